"""The least effective draws per second of each exact sampler over nutpie's, on one core."""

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
METHODS = ("mala", "hmc", "alternating", "adaptive", "gibbs", "auto")
# The same for every method; 1,000 is PyMC's default number of tuning steps.
SIZE = {"draws": 10_000, "burn_in": 1000, "chains": 1, "check": False, "progress": False}


def rate(setting: Any, name: str, seed: int) -> float:
    """The least ESS of any coordinate, per second."""
    laplace = setting.prior.slab.name == "laplace"
    method = ss.HMC(step_size=0.5) if name == "hmc" and laplace else name  # the paper's tuning
    problem = setting.simulate(seed)
    if seed == 0 or name == "auto":  # compile whichever kernel this problem needs
        ss.sample(*problem, method=method, seed=seed, **SIZE)
    seconds, posterior = timed(ss.sample, *problem, method=method, seed=seed, **SIZE)
    return posterior.summary()["ess"].fillna(0).min() / seconds


def rows(methods: list[str], data_sets: int) -> Iterator[tuple[Any, ...]]:
    """The samplers take turns on each data set, and each is divided by nutpie there."""
    for case, setting in CASES.items():
        names = ("pymc", *methods)
        rates = np.array([[rate(setting, name, k) for name in names] for k in range(data_sets)])
        yield case, np.median(rates[:, 0]), *np.median(rates[:, 1:] / rates[:, :1], axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=(*METHODS, "pymc_compound"))
    parser.add_argument("--data-sets", type=int, default=9)
    arguments = parser.parse_args()
    methods = arguments.methods or list(METHODS)
    use_one_core()
    print_table(("case", "nutpie, ESS/s", *methods), rows(methods, arguments.data_sets))


if __name__ == "__main__":
    main()
