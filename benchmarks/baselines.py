"""Time the baselines on Setting I, and print their speed ratios as Markdown.

    python benchmarks/baselines.py [--rounds 3] [--draws 10000]

Times are CPU time on one core, R's included, and the median over rounds. Every method sees the
same data in a round. A first call is timed apart, because it imports and compiles.
"""

import argparse
import math
import platform
import resource
import statistics
import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

import spikeslab as ss
from spikeslab.methods import method_class

N, D = 100, 50
PRIOR, SIGMA = ss.SpikeSlab(q=0.2, slab=ss.Gaussian(sd=1.0)), 3 * math.sqrt(D)

# Label: method, options, and the burn-in as a share of the draws.
CASES = {
    "pymc": ("pymc", {}, 0.1),
    "pymc_compound": ("pymc_compound", {}, 0.1),
    "ssvs": ("ssvs", {}, 1.0),
    "r_ssvs": ("r_ssvs", {}, 1.0),
    "wbb, fixed": ("wbb", {"prior_weight": "fixed"}, 0.0),
    "r_wbb, fixed": ("r_wbb", {"prior_weight": "fixed"}, 0.0),
    "wbb, random": ("wbb", {"prior_weight": "random"}, 0.0),
    "r_wbb, random": ("r_wbb", {"prior_weight": "random"}, 0.0),
    "bbssl": ("bbssl", {}, 0.0),
    "r_bbssl": ("r_bbssl", {}, 0.0),
    "r_susie": ("r_susie", {}, 0.0),
}

# The fast method and the slow one. A pair takes equally many steps.
RATIOS = [
    ("pymc", "pymc_compound"),
    ("ssvs", "r_ssvs"),
    ("wbb, fixed", "r_wbb, fixed"),
    ("wbb, random", "r_wbb, random"),
    ("bbssl", "r_bbssl"),
]


def cpu_seconds() -> float:
    """CPU time of this process and of its finished children, such as a C compiler."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def replicate(label: str, draws: int, seed: int) -> float:
    """CPU seconds to sample one simulated data set."""
    name, options, share = CASES[label]
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((N, D))
    y = X @ PRIOR.draw(rng, D) + SIGMA * rng.standard_normal(N)
    size = {"draws": draws, "burn_in": math.ceil(share * draws), "chains": 1}
    started = cpu_seconds()
    method = method_class(name)(**options)
    post = ss.sample(X, y, PRIOR, SIGMA, method=method, seed=seed, check=False, **size)
    return cpu_seconds() - started + float(np.sum(post.stats.get("r_seconds", 0.0)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=3, help="data sets timed per method")
    parser.add_argument("--draws", type=int, default=10_000, help="draws per replicate")
    args = parser.parse_args()
    if min(args.rounds, args.draws) < 1:
        parser.error("--rounds and --draws must be at least 1")

    missing = {label: method_class(name).unavailable() for label, (name, _, _) in CASES.items()}
    labels = [label for label in CASES if not missing[label]]
    with threadpool_limits(1):
        first = {label: replicate(label, 20, seed=0) for label in labels}
        rounds = [
            {label: replicate(label, args.draws, seed) for label in labels}
            for seed in range(1, args.rounds + 1)
        ]
    seconds = {label: statistics.median(times[label] for times in rounds) for label in labels}

    print(f"Setting I, {args.draws:,} draws, {args.rounds} rounds, {platform.platform()}\n")
    print("| method | burn-in | first call, s | replicate, s | step, µs |")
    print("|---|--:|--:|--:|--:|")
    for label, (_, _, share) in CASES.items():
        if missing[label]:
            print(f"| {label} | | | not run | |")
            continue
        burn_in = math.ceil(share * args.draws)
        step = 1e6 * seconds[label] / (burn_in + args.draws)
        print(
            f"| {label} | {burn_in:,} | {first[label]:.1f} | {seconds[label]:.3f} | {step:,.1f} |"
        )

    print("\n| method | against | times faster | range over rounds |")
    print("|---|---|--:|--:|")
    for fast, slow in RATIOS:
        if missing[fast] or missing[slow]:
            print(f"| {fast} | {slow} | not run | |")
            continue
        ratios = [times[slow] / times[fast] for times in rounds]
        ratio, spread = statistics.median(ratios), f"{min(ratios):,.0f}–{max(ratios):,.0f}"
        print(f"| {fast} | {slow} | {ratio:,.0f} | {spread} |")

    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    print(f"\nPeak memory of the Python process: {peak / 1e6:,.0f} MB.")
    for reason in dict.fromkeys(filter(None, missing.values())):
        print(f"\n{reason}")


if __name__ == "__main__":
    main()
