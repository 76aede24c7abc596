"""The binomial and Student families beside the Gaussian fit of one table, and beside millipede.

The table is 1,000 × 1,000 independent normals with ten effects. It has a logistic response, and
one with Student's noise. millipede (github.com/BasisResearch/millipede) runs if it can be imported;
its chain is doubled until two seeds agree.
"""

from timing import print_header, print_row, use_one_core  # isort: skip

import argparse
from typing import Any

import numpy as np
import pandas as pd
from cases import largest_gap, quietly

import spikeslab as ss

AGREEMENT = 0.05


def simulate() -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """The predictors, and a response for each family. Effects run from faint to clear."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((1000, 1000))
    signal = X[:, :10] @ (np.linspace(0.2, 1, 10) * rng.choice([-1, 1], 10))
    responses = {
        "binomial": 1.0 * (signal + rng.logistic(size=1000) > 0),
        "student": signal + 1.5 * rng.standard_t(4, 1000),
    }
    return pd.DataFrame(X).add_prefix("x"), responses


def ours(X: pd.DataFrame, y: np.ndarray, family: str, seed: int) -> tuple[float, Any]:
    return quietly(ss.fit, X, y, family=family, seed=seed, threads=1, progress=False)


def beside_gaussian(X: pd.DataFrame, y: np.ndarray, family: str, repeats: int) -> None:
    for name in (family, "gaussian"):
        ours(X, y, name, 0)  # compiles
    runs = [(*ours(X, y, family, s), ours(X, y, "gaussian", s)[0]) for s in range(repeats)]
    times, fits, plain = zip(*runs, strict=True)
    gap, warned = largest_gap([fit.pip for fit in fits]), sum(bool(fit.concerns) for fit in fits)
    own, gaussian = np.median(times), np.median(plain)
    print_row(family, own, f"{gap:.3f}", warned, gaussian, own / gaussian)


def millipede(X: pd.DataFrame, y: np.ndarray, like: Any, steps: int, seed: int) -> pd.Series:
    """Under our prior on q. Its slab's sd is fixed, so it gets our posterior median."""
    from millipede import BernoulliLikelihoodVariableSelector

    selector = BernoulliLikelihoodVariableSelector(
        ((X - X.mean()) / X.std()).assign(y=y),
        "y",
        S=(like.priors.q.a, like.priors.q.b),
        tau=float(np.median(like.slab_sd) ** -2),
    )
    selector.run(T=steps, T_burnin=steps // 5, verbosity=None, seed=seed)
    return selector.pip


def beside_millipede(X: pd.DataFrame, y: np.ndarray, beyond: float) -> None:
    try:
        import millipede as _  # noqa: F401
        import torch
    except ImportError:
        print("\nmillipede was not run: it cannot be imported.")
        return
    torch.set_num_threads(1)
    print_header("its steps", "its CPU s", "its gap", "its gap to us", "our CPU s", "ratio")
    steps = 500
    while True:
        runs = []
        for seed in range(2):
            seconds, fit = ours(X, y, "binomial", seed)
            runs.append((seconds, *quietly(millipede, X, y, fit, steps, seed)))
        own, theirs, pips = zip(*runs, strict=True)
        gap, ratio = largest_gap(list(pips)), np.mean(theirs) / np.mean(own)
        gaps = f"{gap:.3f}", f"{largest_gap([np.mean(pips, axis=0), fit.pip]):.3f}"
        print_row(f"{steps:,}", np.mean(theirs), *gaps, np.mean(own), ratio)
        if gap <= AGREEMENT or ratio > beyond:
            return
        steps *= 2


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--beyond", type=float, default=30, help="the ratio at which to stop")
    options = parser.parse_args()
    use_one_core()
    X, responses = simulate()
    print_header("family", "CPU s", "gap", "warnings", "Gaussian, CPU s", "ratio")
    for family, y in responses.items():
        beside_gaussian(X, y, family, options.repeats)
    beside_millipede(X, responses["binomial"], options.beyond)


if __name__ == "__main__":
    main()
