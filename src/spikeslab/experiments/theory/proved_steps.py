"""The steps that `Alternating` is proved to need, beside those estimated; and what γⱼ gains."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from spikeslab.experiments.cell import Cell, stream, unit_prior
from spikeslab.experiments.settings import SETTING_1
from spikeslab.experiments.theory.coupling import estimated_steps
from spikeslab.model.certificate import Splitting
from spikeslab.model.feasibility import extreme_eigenvalues, least_noise
from spikeslab.model.problem import Problem
from spikeslab.samplers.alternating import AlternatingTransition

TOLERANCE = 0.01
_PRIOR = unit_prior(SETTING_1.q, SETTING_1.slab)
_SIGMA0 = SETTING_1.sigma / math.sqrt(SETTING_1.d)
# σ over that at the edge of the feasible region.
_NOISE = (3.0, 2.0, 1.5, 1.2, 1.1, 1.03, 1.01, 0.97, 0.85, 0.7, 0.5, 0.35, 0.25)
_SCALED_D, _SCALED_ROWS = 15, (60, 600)
_SPREADS = (0.0, 0.125, 0.25, 0.5, 0.75, 1.0, 1.5)


def _splitting(seed: int, d: int, sigma: float) -> Splitting:
    """One design for each d, and one θ and noise vector, whatever σ is."""
    X, theta, y = Cell(2 * d, d, SETTING_1.q, SETTING_1.slab, 1.0, 0.0).simulate(seed, 0)
    return Splitting(Problem.of(X, X @ theta + sigma * (y - X @ theta), _PRIOR, sigma))


def proved_steps(seed: int, d: Sequence[int], pairs: int) -> pd.DataFrame:
    """In Setting I with n = 2d: as d grows, and at its own d as the noise falls."""
    edge = _splitting(seed, SETTING_1.d, 1.0).least_sigma()
    cases = [("d", size, _SIGMA0 * math.sqrt(size)) for size in d]
    cases += [("sigma", SETTING_1.d, ratio * edge) for ratio in _NOISE]
    table = []
    for along, size, sigma in cases:
        splitting = _splitting(seed, size, sigma)
        proof, rng = (
            splitting.certificate,
            np.random.default_rng(stream(seed, "coupling", size, sigma)),
        )
        found = estimated_steps(AlternatingTransition(splitting), TOLERANCE, pairs, rng)
        table.append(
            {
                "along": along,
                "d": size,
                "sigma": sigma,
                "edge": edge if along == "sigma" else np.nan,
            }
            | {"rate": proof.rate, "proved": proof.steps(TOLERANCE) if proof.holds else np.inf}
            | dict(zip(("estimated", "low", "high"), found, strict=True))
            | {"pairs": pairs, "tolerance": TOLERANCE}
        )
    return pd.DataFrame(table)


def column_scales(seed: int, replicates: int) -> pd.DataFrame:
    """The least σ with a proof, for one γ and for ours, when columns have log-normal scales.

    `spread` is the sd of their logarithms. Their mean square is one.
    """
    table = []
    for n, replicate in itertools.product(_SCALED_ROWS, range(replicates)):
        rng = np.random.default_rng(stream(seed, "column scales", n, replicate))
        equal, logs = rng.standard_normal((n, _SCALED_D)), rng.standard_normal(_SCALED_D)
        for spread in _SPREADS:
            scales = np.exp(spread * logs)
            X = equal * scales / np.sqrt(np.mean(scales**2))
            each = Splitting(Problem.of(X, np.zeros(n), _PRIOR, 0.01)).least_sigma()
            one = least_noise(*extreme_eigenvalues(X, 1.0), _PRIOR)
            where = {"n": n, "d": _SCALED_D, "spread": spread, "replicate": replicate}
            table.append(where | {"one_gamma": one, "gamma_each": each})
    return pd.DataFrame(table)
