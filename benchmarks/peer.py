"""How soon `auto` and millipede get every inclusion probability right, set-up included.

The problems are `wide` and `many` of `make benchmark`. `auto` runs afresh at twice the length until
two runs in a row arrive. millipede gets `--patience` times as long as the first of them, and if it
arrives, half of that, and so on. One lucky run can thus count for millipede, and not for `auto`.
"""

from timing import print_header, print_row, use_one_core  # isort: skip

import argparse
import math
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import yaml

import spikeslab as ss
from spikeslab.experiments.cell import CELL_KEYS, Cell
from spikeslab.model.problem import Problem
from spikeslab.sampling import make_plan

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "examples"))
from with_millipede import Millipede  # noqa: E402

LEVEL = 0.02
SWEPT = {"wide": "snr", "many": "slab_sd"}
SETTINGS = {
    "whole": Millipede(),
    "explore": Millipede(explore=25),
    "subset": Millipede(precompute=False, subset=512),
}


def cells(problems: list[str], values: list[float] | None) -> Iterator[tuple[str, Cell]]:
    experiments = yaml.safe_load((ROOT / "config.yaml").read_text("utf-8"))["experiments"]
    for name in problems:
        swept = SWEPT[name]
        keys = {key: value for key, value in experiments[name].items() if key in CELL_KEYS}
        for value in values or keys[swept]:
            yield f"{name}, {swept} {value}", Cell(**keys | {swept: value})


def run(method: ss.Method, problem: Problem, steps: int, seed: int) -> tuple[float, np.ndarray]:
    """The CPU seconds of one chain, and its inclusion probabilities."""
    thin = math.ceil(steps / 8192)
    sizes = {"draws": steps // thin, "burn_in": steps // 4, "thin": thin, "chains": 1}
    plan, start = make_plan(**sizes, seed=seed, threads=1, progress=False), time.process_time()
    inclusion = method.run(replace(problem), plan).inclusion[0]
    return time.process_time() - start, inclusion


def reference(problem: Problem) -> np.ndarray:
    """The mean of two long chains of `auto`, which go on until they agree to within the level."""
    for steps in (2**power for power in range(14, 22)):
        one, other = (run(ss.Auto(), problem, steps, seed)[1] for seed in (1000, 1001))
        if np.abs(one - other).max() < LEVEL:
            return (one + other) / 2
    raise SystemExit("the reference chains disagree")


def our_arrival(problem: Problem, exact: np.ndarray, seed: int) -> float:
    """The seconds of the first run that is under the level, as the next one is too."""
    arrived, steps = math.inf, 256
    while True:
        seconds, inclusion = run(ss.Auto(), problem, steps, seed)
        if np.abs(inclusion - exact).max() >= LEVEL:
            arrived = math.inf
        elif arrived < math.inf:
            return arrived
        else:
            arrived = seconds
        steps *= 2


def their_arrival(
    method: ss.Method, problem: Problem, exact: np.ndarray, seed: int, limit: float
) -> tuple[float, float]:
    """The seconds and error of a run of about `limit`, or of the shortest half that arrives."""
    _, short, longer = (run(method, problem, steps, seed)[0] for steps in (4, 4, 68))
    steps, best = int(64 * (limit - short) / (longer - short)), None
    while True:
        seconds, inclusion = run(method, problem, steps, seed)
        if (error := float(np.abs(inclusion - exact).max())) >= LEVEL:
            return best or (seconds, error)
        best, steps = (seconds, error), steps // 2


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", nargs="+", choices=SWEPT, default=SWEPT)
    parser.add_argument("--values", nargs="+", type=float, help="of what a problem sweeps")
    parser.add_argument("--settings", nargs="+", choices=SETTINGS, default=SETTINGS)
    parser.add_argument("--data-sets", type=int, default=3)
    parser.add_argument("--patience", type=float, default=45)
    options = parser.parse_args()
    use_one_core()
    print_header("problem", "data set", "auto, s", "setting", "millipede, s", "its error", "ratio")
    for name, cell in cells(options.problems, options.values):
        for seed in range(options.data_sets):
            problem = cell.problem(cell.simulate(1, seed))
            exact = reference(problem)
            ours = our_arrival(problem, exact, seed)
            for setting in options.settings:
                asked = problem, exact, seed, options.patience * ours
                theirs, error = their_arrival(SETTINGS[setting], *asked)
                ratio = f"{'' if error < LEVEL else 'over '}{theirs / ours:.0f}"
                print_row(name, seed, ours, setting, theirs, error, ratio)


if __name__ == "__main__":
    main()
