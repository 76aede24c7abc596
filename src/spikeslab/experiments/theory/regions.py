"""Figures 2 and 3, and Theorems 2 and 3: where the decomposition is feasible."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from spikeslab.experiments.cell import Cell, unit_prior
from spikeslab.model.feasibility import critical_noise, feasibility

NEARLY = 1e-3  # the hatched region of Figure 3: the condition fails by less than this, relative

_FIXED_Q = (0.1, 0.3, 0.5, 0.7, 0.9)
_FIXED_DELTA = {"gaussian": (10, 5, 2, 1, 0.5), "laplace": (2, 1, 0.5, 0.25)}
_PRIORS = ((0.2, "gaussian"), (0.7, "laplace"))  # those of Settings I and II
_GROWING_DELTA = (1, 2, 4, 8, 16, 32, 64, 128, 256, 1024)
_GROWING_D, _GROWING_SIGMA0 = 20, 1.0
_BOUNDARY_DELTA = 2
_BOUNDARY_RATIOS = (0.7, 0.8, 0.9, 0.95, 1.0, 1.05, 1.1, 1.2)


def regions(points: int) -> pd.DataFrame:
    """The least σ₀ that is asymptotically feasible, along the curves of both figures."""
    # The Laplace boundary jumps to infinity at δ = 1, so the grid has points on both sides of it.
    deltas = np.union1d(np.geomspace(0.1, 20, points), [1.0, 1.001, 1.01])
    table = []
    for slab, fixed_delta in _FIXED_DELTA.items():
        curves = {
            "delta": itertools.product(_FIXED_Q, deltas),
            "q": itertools.product(np.linspace(0.02, 0.98, points), fixed_delta),
        }
        for along, grid in curves.items():
            for q, delta in grid:
                prior = unit_prior(float(q), slab)
                strict = critical_noise(delta, prior)
                nearly = critical_noise(delta, prior, NEARLY) if slab == "laplace" else np.nan
                where = {"slab": slab, "along": along, "q": q, "delta": delta}
                table.append(where | {"sigma0": strict, "sigma0_nearly": nearly})
    return pd.DataFrame(table)


def _feasible(cell: Cell, seed: int, replicates: int, sigmas: Sequence[float]) -> list[int]:
    """How many of a cell's designs are feasible, at each noise level."""
    prior = unit_prior(cell.q, cell.slab)
    counts = np.zeros(len(sigmas), dtype=int)
    for replicate in range(replicates):
        X = cell.simulate(seed, replicate).X
        counts += [feasibility(X, prior, sigma).feasible for sigma in sigmas]
    return counts.tolist()


def designs(seed: int, d: Sequence[int], replicates: int) -> pd.DataFrame:
    """Feasible counts of i.i.d. Gaussian designs: as n/d grows, and around the boundary."""
    table = []
    for q, slab in _PRIORS:
        cases = [("delta", _GROWING_D, delta, [_GROWING_SIGMA0]) for delta in _GROWING_DELTA]
        boundary = critical_noise(_BOUNDARY_DELTA, unit_prior(q, slab))
        around = [ratio * boundary for ratio in _BOUNDARY_RATIOS]
        cases += [("sigma0", size, _BOUNDARY_DELTA, around) for size in d]
        for along, size, delta, levels in cases:
            cell = Cell(delta * size, size, q, slab, 1.0, 0.0)
            sigmas = [level * math.sqrt(size) for level in levels]
            for level, count in zip(levels, _feasible(cell, seed, replicates, sigmas), strict=True):
                where = {"along": along, "slab": slab, "q": q, "d": size, "delta": delta}
                ratio = round(level / boundary, 6) if along == "sigma0" else np.nan
                noise = {"sigma0": level, "ratio": ratio}
                table.append(where | noise | {"feasible": count, "replicates": replicates})
    return pd.DataFrame(table)
