"""Effective draws per second of every exact method, on one core."""

from timing import OUTSIDE, SETTING_1, SETTING_2, print_table, timed, use_one_core  # isort: skip

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np

import spikeslab as ss

CASES = {
    "I, ρ = 0": SETTING_1,
    "I, ρ = 0.9": SETTING_1._replace(rho=0.9),
    "II, ρ = 0": SETTING_2,
    "II, ρ = 0.9": SETTING_2._replace(rho=0.9),
    "n = 5, Gaussian": OUTSIDE,
    "n = 5, Laplace": OUTSIDE._replace(prior=ss.SpikeSlab(0.2, ss.Laplace())),
}
METHODS = ("pymc", "pymc_compound", "mala", "hmc", "alternating", "adaptive", "gibbs", "auto")
# The same for every method; 1,000 is PyMC's default number of tuning steps.
SIZE = {"burn_in": 1000, "chains": 1, "check": False, "progress": False}


def rates(setting: Any, name: str, data_sets: int) -> np.ndarray:
    """The least and the median ESS per second over coordinates, a row per data set."""
    laplace = setting.prior.slab.name == "laplace"
    method = ss.HMC(step_size=0.5) if name == "hmc" and laplace else name  # the paper's tuning
    draws, data_sets = (2000, 1) if name == "pymc_compound" else (10_000, data_sets)
    rows = []
    for seed in range(data_sets):
        problem = setting.simulate(seed)
        if seed == 0 or name == "auto":  # compile whichever kernel this problem needs
            ss.sample(
                *problem, method=method, seed=seed, draws=10 if name != "auto" else draws, **SIZE
            )
        seconds, posterior = timed(
            ss.sample, *problem, method=method, seed=seed, draws=draws, **SIZE
        )
        ess = posterior.summary()["ess"].fillna(0).to_numpy()
        rows.append([ess.min() / seconds, np.median(ess) / seconds])
    return np.array(rows)


def rows(methods: list[str], data_sets: int) -> Iterator[tuple[Any, ...]]:
    for case, setting in CASES.items():
        reference = rates(setting, "pymc", data_sets)
        for name in methods:
            own = reference if name == "pymc" else rates(setting, name, data_sets)
            ratios = own / reference[: len(own)]
            yield case, name, *np.median(own, axis=0), *np.median(ratios, axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--data-sets", type=int, default=9)
    arguments = parser.parse_args()
    use_one_core()
    header = ("case", "method", "least ESS/s", "median ESS/s", "least / pymc", "median / pymc")
    print_table(header, rows(arguments.methods, arguments.data_sets))


if __name__ == "__main__":
    main()
