"""Theorems 2 and 3: how many random designs of a finite size are feasible."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from spikeslab.checks import Array
from spikeslab.experiments.cell import stream, unit_prior
from spikeslab.experiments.problems.designs import ENTRIES
from spikeslab.experiments.settings import INSIDE
from spikeslab.model.feasibility import critical_noise, extreme_eigenvalues, spectrum_feasibility
from spikeslab.model.prior import SpikeSlab

_GROWING_DELTA = (1, 2, 4, 8, 16, 32, 64, 128, 256, 1024)
_GROWING_D, _GROWING_SIGMA0 = 20, 1.0
_BOUNDARY_DELTA = 2
_BOUNDARY_RATIOS = (0.7, 0.8, 0.9, 0.95, 1.0, 1.05, 1.1, 1.2)


def _spectra(seed: int, family: str, n: int, d: int, replicates: int) -> Array:
    """λ_min and λ_max of XᵀX/d, a row per design. Dividing by σ₀² gives those of XᵀX/σ²."""
    rng = np.random.default_rng(stream(seed, "designs", family, n, d))
    drawn = (ENTRIES[family](n=n, d=d).draw(rng) for _ in range(replicates))
    return np.array([extreme_eigenvalues(X, math.sqrt(d)) for X in drawn])


def count_feasible(spectra: Array, prior: SpikeSlab) -> int:
    """How many rows (λ_min, λ_max) are feasible.

    A range that is feasible stays so when it shrinks, so two checks can settle many rows.
    """
    low, high = spectra.T
    if spectrum_feasibility(low.min(), high.max(), prior).feasible:
        return len(spectra)
    shared = min(low.max(), high.min()), high.min()
    if len(spectra) == 1 or not spectrum_feasibility(*shared, prior).feasible:
        return 0
    halves = np.array_split(spectra[np.argsort(high)], 2)
    return sum(count_feasible(half, prior) for half in halves)


def designs(seed: int, d: Sequence[int], replicates: int) -> pd.DataFrame:
    """Feasible counts under each setting's prior: as n/d grows, around the boundary, and in it."""
    sizes = [("delta", _GROWING_D, delta * _GROWING_D) for delta in _GROWING_DELTA]
    sizes += [("sigma0", size, _BOUNDARY_DELTA * size) for size in d]
    cases = [(family, *size, INSIDE) for family, size in itertools.product(ENTRIES, sizes)]
    cases += [("gaussian", "setting", setting.d, setting.n, (setting,)) for setting in INSIDE]
    table = []
    for family, along, size, n, settings in cases:
        spectra = _spectra(seed, family, n, size, replicates)
        for setting in settings:
            prior = unit_prior(setting.q, setting.slab)
            if along == "sigma0":
                boundary = critical_noise(_BOUNDARY_DELTA, prior)
                levels = [(ratio * boundary, ratio) for ratio in _BOUNDARY_RATIOS]
            else:
                own = setting.sigma / math.sqrt(size)
                levels = [(_GROWING_SIGMA0 if along == "delta" else own, np.nan)]
            where = {"along": along, "design": family, "slab": setting.slab, "q": setting.q}
            where |= {"d": size, "delta": n / size, "replicates": replicates}
            for sigma0, ratio in levels:
                count = count_feasible(spectra / sigma0**2, prior)
                table.append(where | {"sigma0": sigma0, "ratio": ratio, "feasible": count})
    return pd.DataFrame(table)
