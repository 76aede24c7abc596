"""The point-mass spike-and-slab prior, and the function V that it defines."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.compiled.jit import kernel
from spikeslab.compiled.stream import Stream, new_stream
from spikeslab.model.gaussian import Gaussian
from spikeslab.model.laplace import Laplace
from spikeslab.model.slab import Slab

SLABS: dict[str, type[Slab]] = {"gaussian": Gaussian, "laplace": Laplace}


@dataclass(frozen=True)
class SpikeSlab:
    """π₀ = (1 − q)·δ₀ + q·slab: each coefficient is nonzero with probability `q`."""

    q: float
    slab: Slab = field(default_factory=Gaussian)

    def __post_init__(self) -> None:
        object.__setattr__(self, "q", checks.number("q", self.q))
        if not 0 < self.q <= 1:
            raise ValueError(f"q must be in (0, 1]; got {self.q}")
        if not isinstance(self.slab, Slab):
            raise TypeError(f"slab must be a slab such as Gaussian(sd=1.0); got {self.slab!r}")

    @property
    def log_odds(self) -> float:
        """log(q/(1 − q))."""
        return math.inf if self.q == 1 else math.log(self.q) - math.log1p(-self.q)

    def draw(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> Array:
        """Independent draws from π₀."""
        included = rng.random(size) < self.q
        theta = np.zeros(size)
        theta[included] = self.slab.draw(rng, int(included.sum()))
        return theta

    def inclusion(self, x: ArrayLike, gamma: ArrayLike) -> Array:
        """p(x), the probability of θ ≠ 0 under the tilted prior exp(xθ − γθ²/2)·π₀(dθ)."""
        return expit(self.log_odds + self.slab.tilted(x, gamma).log_mass)

    def V(self, x: ArrayLike, gamma: ArrayLike) -> Array:
        """V(x) = −log ∫ exp(xθ − γθ²/2) π₀(dθ)."""
        spike = math.log1p(-self.q) if self.q < 1 else -math.inf
        return -np.logaddexp(spike, math.log(self.q) + self.slab.tilted(x, gamma).log_mass)

    def dV(self, x: ArrayLike, gamma: ArrayLike) -> Array:
        """V′(x), minus the mean of the tilted prior."""
        slab = self.slab.tilted(x, gamma)
        return -expit(self.log_odds + slab.log_mass) * slab.mean

    def d2V(self, x: ArrayLike, gamma: ArrayLike) -> Array:
        """V″(x), minus the variance of the tilted prior."""
        slab = self.slab.tilted(x, gamma)
        log_odds = self.log_odds + slab.log_mass
        return -expit(log_odds) * (slab.variance + expit(-log_odds) * slab.mean**2)

    def draw_tilted(self, rng: np.random.Generator, x: ArrayLike, gamma: float) -> Array:
        """One exact draw from the tilted prior for each x."""
        x, sd = np.asarray(x, dtype=float), self.slab.sd
        included = rng.random(x.shape) < self.inclusion(x, checks.positive("gamma", gamma))
        values = sd * x[included]
        _replace_by_draws(self.slab, values, gamma * sd**2, new_stream(rng))
        theta = np.zeros(x.shape)
        theta[included] = sd * values
        return theta


@kernel
def _replace_by_draws(slab: Slab, x: Array, gamma: float, stream: Stream) -> None:
    constants = slab.prepare(gamma)
    for i in range(len(x)):
        x[i] = slab.draw_tilted(constants, x[i], stream)


def check_prior(prior: object) -> SpikeSlab:
    """`prior`, which must be a `SpikeSlab`."""
    if not isinstance(prior, SpikeSlab):
        raise TypeError(f"prior must be a SpikeSlab, such as SpikeSlab(q=0.2); got {prior!r}")
    return prior
