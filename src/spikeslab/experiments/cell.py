"""One point of an experiment's grid, and the data simulated there."""

import hashlib
import json
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spikeslab.checks import Array
from spikeslab.experiments.design import FixedDesign, draw_design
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
    """θ from the prior, X from the design, and y from N(Xθ, σ²I)."""

    n: int
    d: int
    q: float
    slab: str
    sigma: float
    rho: float
    design: str | FixedDesign = "gaussian"

    @property
    def identity(self) -> tuple[object, ...]:
        """What seeds the cell. The default design adds nothing, so published seeds stay valid."""
        design = self.design if isinstance(self.design, str) else self.design.digest
        numbers = (self.n, self.d, self.q, self.slab, self.sigma, self.rho)
        return numbers if design == "gaussian" else (*numbers, design)

    def simulate(self, seed: int, replicate: int) -> Data:
        """The data of one replicate, which every method sees."""
        rng = np.random.default_rng(stream(seed, self.identity, replicate, "data"))
        if isinstance(self.design, str):
            X = draw_design(self.design, self.n, self.d, self.rho, rng)
        else:
            X = self.design.X
        theta = unit_prior(self.q, self.slab).draw(rng, self.d)
        return Data(X, theta, X @ theta + self.sigma * rng.standard_normal(self.n))
