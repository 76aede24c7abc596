"""A small effect of every term, reduced to as many effects as the design has rank.

With the d standardised columns X and b ~ N(0, τ²/d·I), Xb has variance about τ². For the singular
value decomposition √w·X/√d = USVᵀ, it equals Zu with Z = US/√w and u = √d·Vᵀb ~ N(0, τ²·I).
"""

from typing import NamedTuple

import numpy as np

from spikeslab import checks
from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.data.dataset import Dataset

_EMPTY = 1e-10  # of the largest eigenvalue


class Background(NamedTuple):
    columns: Array  # Z
    directions: Array  # V

    @classmethod
    def of(cls, data: Dataset, terms: Indices) -> "Background":
        (n, d), (centres, scales) = (len(data.y), len(terms)), data.moments
        what = f"a background of {d:,} terms on {n:,} rows"
        checks.fits_in_memory(what, 40 * n * d, "use fewer columns, or no background")
        A = data.predictors.subset(terms).dense()
        A -= centres[terms]
        A /= scales[terms] * np.sqrt(d)
        A *= (root := data.root_mass[:, None])
        values, vectors = np.linalg.eigh(A @ A.T if n < d else A.T @ A)
        kept = values > _EMPTY * values[-1]
        V = A.T @ (vectors[:, kept] / np.sqrt(values[kept])) if n < d else vectors[:, kept]
        return cls(A @ V / root, V)

    def by_term(self, u: Array, sds: Array, rng: np.random.Generator) -> Array:
        """Draws of b. In the directions that the rows do not reach, they are from the prior."""
        V = self.directions
        noise = sds[:, None] * rng.standard_normal((len(u), len(V)))
        noise -= noise.mean(axis=0)  # its mean is known, and predictions need no error in it
        return ((u - noise @ V) @ V.T + noise) / np.sqrt(len(V))
