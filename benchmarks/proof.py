"""The sampler with a proof beside Gibbs and MALA, and what its certificate costs, on one core."""

from timing import SETTING_1, SETTING_2, print_table, timed, use_one_core  # isort: skip

from collections.abc import Iterator
from typing import Any

import numpy as np

import spikeslab as ss

METHODS = ("alternating", "gibbs", "mala")
SIZE = {"draws": 10_000, "burn_in": 1000, "chains": 1, "check": False, "progress": False}
DATA_SETS, TURNS = 9, 7


def spread(ratios: np.ndarray) -> str:
    return f"{np.median(ratios):.2f} ({ratios.min():.2f} to {ratios.max():.2f})"


def rates(setting: Any, seed: int) -> np.ndarray:
    """A row per method, of the least and the median ESS per second. The methods take turns."""
    problem = setting.simulate(seed)
    ess = [ss.sample(*problem, method=m, seed=seed, **SIZE).summary()["ess"] for m in METHODS]
    seconds = [
        [timed(ss.sample, *problem, method=method, seed=seed, **SIZE)[0] for method in METHODS]
        for _ in range(TURNS)
    ]
    return np.array([[each.min(), each.median()] for each in ess]) / np.median(seconds, 0)[:, None]


def sampling() -> Iterator[tuple[str, ...]]:
    for name, setting in (("I", SETTING_1), ("II", SETTING_2)):
        for rho in (0.0, 0.9):
            found = [rates(setting._replace(rho=rho), seed) for seed in range(DATA_SETS)]
            ours, gibbs, mala = np.transpose(found, (1, 2, 0))
            ratios = ours[1] / gibbs[1], ours[0] / gibbs[0], ours[0] / mala[0]
            yield f"{name}, ρ = {rho:g}", *map(spread, ratios)


def certifying(d: int = 2000) -> Iterator[tuple[Any, ...]]:
    for setting in (SETTING_1, SETTING_2):
        problem = setting._replace(n=2 * d, d=d, sigma=3 * d**0.5).simulate(0)
        gram = problem[0].T @ problem[0]
        turns = [
            (timed(ss.certificate, *problem)[0], timed(np.linalg.eigh, gram)[0]) for _ in range(5)
        ]
        ours, theirs = np.transpose(turns)
        yield setting.prior.slab.label, float(np.median(ours)), spread(ours / theirs)


def main() -> None:
    use_one_core()
    print_table(("case", "median / Gibbs's", "least / Gibbs's", "least / MALA's"), sampling())
    print_table(("slab", "certificate, seconds", "over an eigendecomposition"), certifying())


if __name__ == "__main__":
    main()
