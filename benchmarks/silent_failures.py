"""Search seeded random designs for a wrong answer that a method gives without a warning.

A design is one block, or several mutually orthogonal ones, so its exact posterior is known. The
noise, q and the size of the effects vary widely, and are often at odds with the prior. With
`--large` the blocks hide among hundreds of effects, and σ, q and the slab's sd are learned.
"""

from timing import print_table  # isort: skip

import argparse
import sys
from collections import Counter
from pathlib import Path

import numpy as np

import spikeslab as ss
from spikeslab.samplers.diagnostics import mixing_concerns
from spikeslab.samplers.draw_table import DrawTable
from spikeslab.sampling import make_plan

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from designs import LEARNED, crowd, learned_blocks, random_design, sample_gaussian, traps

TOLERANCE = 0.03


def trial(seed: int, method: str) -> tuple[str, float, bool]:
    """The sampler, its largest error in an inclusion probability, and whether it warned."""
    problem, exact = random_design(seed)
    posterior = ss.sample(*problem, method=method, seed=seed, check=False, progress=False)
    error = np.abs(posterior.summary()["pip"] - exact.inclusion).max()
    return posterior.sampler, error, bool(posterior.concerns)


def large_trial(seed: int) -> tuple[str, float, bool]:
    """The same for traps among 100 to 400 effects and up to 500 columns without one."""
    rng = np.random.default_rng(seed)
    slab = ss.Laplace if rng.random() < 0.25 else ss.Gaussian
    sigma, strength = 10 ** rng.uniform(-3.5, -0.5), 10 ** rng.uniform(-0.7, 0.4)
    count, largest = (rng.choice([1, 2]), 3) if slab is ss.Laplace else (rng.choice([2, 4, 8]), 10)
    blocks = traps(rng, count, largest, sigma, strength)
    blocks += crowd(rng, rng.integers(100, 401), rng.integers(50, 501))
    X, y, exact = learned_blocks(rng, blocks, slab, sigma, spare_rows=100)
    plan = make_plan(draws=5000, burn_in=2000, chains=4, seed=seed, progress=False)
    draws = sample_gaussian(X, y, observations=len(y), slab=slab, plan=plan, **LEARNED)
    table = DrawTable(draws.theta, plan.chains)
    warned = draws.concerns or mixing_concerns(table, [""] * X.shape[1], draws.traces)
    return draws.sampler, np.abs(table.inclusion - exact.inclusion).max(), bool(warned)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--designs", type=int, default=300)
    parser.add_argument("--large", action="store_true", help="hide the traps in a large model")
    parser.add_argument("--method", default="auto", help="for the designs that are not large")
    arguments = parser.parse_args()
    counts, worst, refusals = Counter(), Counter(), Counter()
    for seed in range(arguments.first, arguments.first + arguments.designs):
        try:
            found = large_trial(seed) if arguments.large else trial(seed, arguments.method)
        except ValueError as refusal:
            refusals[str(refusal).partition("(")[0]] += 1
            continue
        sampler, error, warned = found
        counts[sampler, error > TOLERANCE, warned] += 1
        worst[sampler] = max(worst[sampler], 0.0 if warned else error)
        if warned or error > TOLERANCE:
            print(f"seed {seed}: {sampler}, error {error:.3f}, warned: {warned}", flush=True)
    for reason, count in refusals.items():
        print(f"{count} refused: {reason}")
    outcomes = ((False, False), (False, True), (True, True), (True, False))
    print_table(
        (
            "sampler",
            "right",
            "right, warned",
            "wrong, warned",
            "wrong, silent",
            "worst silent error",
        ),
        ((name, *(counts[name, *outcome] for outcome in outcomes), worst[name]) for name in worst),
    )


if __name__ == "__main__":
    main()
