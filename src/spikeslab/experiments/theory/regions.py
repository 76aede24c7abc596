"""Figures 2 and 3: where the decomposition is asymptotically feasible."""

import itertools

import numpy as np
import pandas as pd

from spikeslab.experiments.cell import unit_prior
from spikeslab.model.feasibility import critical_noise

NEARLY = 1e-3  # the hatched region of Figure 3: the condition fails by less than this, relative

_FIXED_Q = (0.1, 0.3, 0.5, 0.7, 0.9)
_FIXED_DELTA = {"gaussian": (10, 5, 2, 1, 0.5), "laplace": (2, 1, 0.5, 0.25)}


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
