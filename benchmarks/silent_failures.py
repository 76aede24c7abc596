"""Search seeded random designs for a wrong answer that `auto` gives without a warning.

A design is one block, or several mutually orthogonal ones, so its exact posterior is known. The
noise, q and the size of the effects vary widely, and are often at odds with the prior.
"""

from timing import print_table  # isort: skip

import argparse
import sys
from collections import Counter
from pathlib import Path

import numpy as np

import spikeslab as ss

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from designs import KINDS, orthogonal_blocks

TOLERANCE = 0.03


def trial(seed: int) -> tuple[str, float, bool]:
    """The sampler, its largest error in an inclusion probability, and whether it warned."""
    rng = np.random.default_rng(seed)
    slab = ss.Laplace() if rng.random() < 0.35 else ss.Gaussian()
    prior = ss.SpikeSlab(10 ** rng.uniform(-4, -0.1) if seed % 2 else rng.uniform(0.05, 0.6), slab)
    sigma, strength = 10 ** rng.uniform(-3.5, 0.5), 10 ** rng.uniform(-0.7, 0.7)
    blocks = []
    for _ in range(rng.choice([1, 1, 2, 4])):
        size = rng.integers(2, 4 if slab.name == "laplace" else 13)
        jitter = rng.choice([0, sigma * 10 ** rng.uniform(-1, 1), 0.3])
        X, theta = KINDS[rng.integers(len(KINDS))](rng, size, jitter)
        units = 10 ** rng.uniform(-0.5, 0.5, size) if rng.random() < 0.3 else 1.0
        blocks.append((X * units, strength * theta / units))
    X, y, exact = orthogonal_blocks(rng, blocks, prior, sigma)
    posterior = ss.sample(X, y, prior, sigma, seed=seed, check=False, progress=False)
    error = np.abs(posterior.table.inclusion - exact.inclusion).max()
    return posterior.sampler, error, bool(posterior.concerns)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--designs", type=int, default=300)
    arguments = parser.parse_args()
    counts, worst = Counter(), Counter()
    for seed in range(arguments.first, arguments.first + arguments.designs):
        sampler, error, warned = trial(seed)
        counts[sampler, error > TOLERANCE, warned] += 1
        worst[sampler] = max(worst[sampler], 0.0 if warned else error)
        if warned or error > TOLERANCE:
            print(f"seed {seed}: {sampler}, error {error:.3f}, warned: {warned}", flush=True)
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
