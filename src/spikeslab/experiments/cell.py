"""One point of an experiment's grid, and the data simulated there."""

import hashlib
import json
import math
from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np

from spikeslab.checks import Array
from spikeslab.model.prior import SLABS, SpikeSlab


def digest(*parts: object) -> str:
    """Sixteen hex digits that identify JSON-like values, on any machine."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def stream(seed: int, *labels: object) -> np.random.SeedSequence:
    """A random stream that depends on the seed and the labels alone."""
    return np.random.SeedSequence([seed, int(digest(*labels), 16)])


def unit_prior(q: float, slab: str) -> SpikeSlab:
    """The prior whose slab has variance one: N(0, 1) or Laplace(√2)."""
    return SpikeSlab(q=q, slab=SLABS[slab].with_sd(1.0))


class Data(NamedTuple):
    X: Array
    theta: Array
    y: Array


@dataclass(frozen=True)
class Cell:
    """θ from the prior, rows of X from N(0, Σ) with Σᵢⱼ = ρ^|i−j|, y from N(Xθ, σ²I)."""

    n: int
    d: int
    q: float
    slab: str
    sigma: float
    rho: float

    def simulate(self, seed: int, replicate: int) -> Data:
        """The data of one replicate, which every method sees."""
        rng = np.random.default_rng(stream(seed, astuple(self), replicate, "data"))
        X = rng.standard_normal((self.n, self.d))
        for j in range(1, self.d):
            X[:, j] = self.rho * X[:, j - 1] + math.sqrt(1 - self.rho**2) * X[:, j]
        theta = unit_prior(self.q, self.slab).draw(rng, self.d)
        return Data(X, theta, X @ theta + self.sigma * rng.standard_normal(self.n))
