"""One point of an experiment's grid, and the data simulated there."""

import hashlib
import json
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spikeslab.checks import Array
from spikeslab.experiments.own_design import FixedDesign, draw_design
from spikeslab.experiments.slabs import make_prior
from spikeslab.model.prior import SpikeSlab


def digest(*parts: object) -> str:
    """Sixteen hex digits that identify JSON-like values, on any machine."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def stream(seed: int, *labels: object) -> np.random.SeedSequence:
    """A random stream that depends on the seed and the labels alone."""
    return np.random.SeedSequence([seed, int(digest(*labels), 16)])


def unit_prior(q: float, slab: str) -> SpikeSlab:
    """The prior whose slab has variance one: N(0, 1) or Laplace(√2)."""
    return make_prior(q, slab)


class Data(NamedTuple):
    X: Array
    theta: Array
    y: Array


@dataclass(frozen=True)
class Cell:
    """θ from the prior, X from the design, and y from N(Xθ, σ²I)."""

    n: int
    d: int
    q: float
    slab: str
    sigma: float
    rho: float
    design: str | FixedDesign = "gaussian"
    slab_sd: float = 1.0
    spike_sd: float = 0.0  # the point mass

    @property
    def identity(self) -> tuple[object, ...]:
        """What seeds the cell. A default adds nothing, so published seeds stay valid."""
        design = self.design if isinstance(self.design, str) else self.design.digest
        numbers = (self.n, self.d, self.q, self.slab, self.sigma, self.rho)
        scales = (self.slab_sd, self.spike_sd)
        return (*numbers, *[design] * (design != "gaussian"), *scales * (scales != (1, 0)))

    def prior(self, slab: str | None = None) -> SpikeSlab:
        """The prior of θ; or, given another `slab`, the one that a method assumes."""
        return make_prior(self.q, slab or self.slab, self.slab_sd, self.spike_sd)

    @property
    def r_squared(self) -> float:
        """The share of y's expected square that is signal."""
        size = self.d if isinstance(self.design, str) else np.square(self.design.X).sum() / self.n
        signal = size * (self.q * self.slab_sd**2 + (1 - self.q) * self.spike_sd**2)
        return float(signal / (signal + self.sigma**2))

    def simulate(self, seed: int, replicate: int) -> Data:
        """The data of one replicate, which every method sees."""
        rng = np.random.default_rng(stream(seed, self.identity, replicate, "data"))
        if isinstance(self.design, str):
            X = draw_design(self.design, self.n, self.d, self.rho, rng)
        else:
            X = self.design.X
        theta = self.prior().draw(rng, self.d)
        return Data(X, theta, X @ theta + self.sigma * rng.standard_normal(self.n))
