"""What `sample`'s default checks cost, in units of the Setting I MALA chains that they check.

With the path of another checkout, its cost is measured too, in processes that take turns.
"""

from timing import SETTING_1, print_table, timed, use_one_core  # isort: skip

import os
import subprocess
import sys
from pathlib import Path

import numpy as np

import spikeslab as ss


def measure() -> np.ndarray:
    """Milliseconds for a default call without its checks, and for the checks."""
    problem, times = SETTING_1.simulate(0), []
    for seed in range(16):
        options = {"method": "mala", "seed": seed, "threads": 1, "check": False, "progress": False}
        seconds, posterior = timed(ss.sample, *problem, **options)
        times.append((seconds, timed(getattr, posterior, "concerns")[0]))
    return 1e3 * np.median(times[1:], axis=0)


def main() -> None:
    if sys.argv[1:] == ["--once"]:
        print(*measure())
        return
    use_one_core()
    checkouts = dict(
        zip(("this", "other"), (Path(__file__).parents[1], *map(Path, sys.argv[1:])), strict=False)
    )
    times: dict[str, list[np.ndarray]] = {name: [] for name in checkouts}
    for _ in range(3):
        for name, checkout in checkouts.items():
            environment = os.environ | {"PYTHONPATH": str(checkout / "src")}
            out = subprocess.check_output([sys.executable, __file__, "--once"], env=environment)
            times[name].append(np.array(out.split(), dtype=float))
    medians = {name: np.median(values, axis=0) for name, values in times.items()}
    rows = ((name, chains, checks, checks / chains) for name, (chains, checks) in medians.items())
    print_table(("checkout", "chains, ms", "checks, ms", "ratio"), rows)


if __name__ == "__main__":
    main()
