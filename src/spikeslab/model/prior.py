"""The spike-and-slab prior, and the function V that it defines."""

import math
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.model.gaussian import Gaussian
from spikeslab.model.hyperpriors import Beta, refuse_hyperpriors
from spikeslab.model.slab import Slab, Tilted
from spikeslab.model.tilting import UnitPrior, tilted_draws

# The slabs that a config or `fit` can name: one line each.
_SHIPPED = (
    "spikeslab.model.gaussian:Gaussian",
    "spikeslab.model.laplace:Laplace",
)
SLABS: dict[str, type[Slab]] = {cls.name: cls for cls in map(resolve_name, _SHIPPED)}

_POINT_MASS = Tilted(*np.zeros(3))


class TiltedPrior(NamedTuple):
    """exp(xθ − γθ²/2)·π₀(dθ), normalised: a mixture of the tilted spike and the tilted slab."""

    spike: Tilted
    slab: Tilted
    log_odds: Array  # of the slab

    @property
    def mean(self) -> Array:
        return expit(self.log_odds) * self.slab.mean + expit(-self.log_odds) * self.spike.mean

    @property
    def variance(self) -> Array:
        inside, outside = expit(self.log_odds), expit(-self.log_odds)
        between = outside * (self.slab.mean - self.spike.mean) ** 2
        return inside * (self.slab.variance + between) + outside * self.spike.variance


@dataclass(frozen=True)
class SpikeSlab:
    """π₀ = (1 − q)·spike + q·slab: each coefficient comes from the slab with probability `q`.

    The spike is the point mass at zero. A slab object in its place, narrower than `slab`, gives a
    continuous prior, as in the paper's Example 2.2. With a `Beta` for `q`, all the coefficients
    share one draw of it, as in Example 2.1.
    """

    q: float | Beta
    slab: Slab = field(default_factory=Gaussian)
    spike: Slab | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.q, Beta):
            object.__setattr__(self, "q", checks.number("q", self.q))
            if not 0 < self.q <= 1:
                raise ValueError(f"q must be in (0, 1]; got {self.q}")
        if not isinstance(self.slab, Slab):
            raise TypeError(f"slab must be a slab such as Gaussian(sd=1.0); got {self.slab!r}")
        if self.spike is None:
            return
        if not isinstance(self.spike, Slab):
            raise TypeError(
                f"spike must be None or a slab such as Gaussian(sd=0.05); got {self.spike!r}"
            )
        if self.spike.sd > self.slab.sd:
            raise ValueError(
                f"spike must not be wider than the slab; its sd is {self.spike.sd:.3g}, and the "
                f"slab's is {self.slab.sd:.3g}"
            )

    @property
    def fixed_q(self) -> float:
        """`q`, for code that needs the coefficients to be independent."""
        refuse_hyperpriors("the tilted prior", self.q)
        return cast(float, self.q)

    @property
    def mean_q(self) -> float:
        """The probability that a given coefficient is from the slab."""
        return self.q.mean if isinstance(self.q, Beta) else self.q

    @property
    def log_odds(self) -> float:
        """log(q/(1 − q))."""
        q = self.fixed_q
        return math.inf if q == 1 else math.log(q) - math.log1p(-q)

    def log_odds_given(self, d: int) -> Array:
        """Entry k: the log odds of the slab for one of d coefficients, if k others are from it."""
        if not isinstance(self.q, Beta):
            return np.full(d, self.log_odds)
        others = np.arange(d)
        return np.log(self.q.a + others) - np.log(self.q.b + others[::-1])

    @property
    def components(self) -> list[tuple[float, Slab]]:
        """The parts of π₀ that have a density, the slab first, each with its weight."""
        if self.spike is None or self.q == 1:
            return [(self.mean_q, self.slab)]
        return [(self.mean_q, self.slab), (1 - self.mean_q, self.spike)]

    @property
    def tabulated(self) -> bool:
        """Whether a table stands for the density of one of its parts."""
        return any(hasattr(part, "table") for _, part in self.components)

    @property
    def variance(self) -> float:
        """E[θ²]."""
        return sum(weight * part.sd**2 for weight, part in self.components)

    @property
    def unit(self) -> UnitPrior:
        """The form that kernels take."""
        ratio = 0.0 if self.spike is None else self.spike.scale / self.slab.scale
        return UnitPrior(self.fixed_q, self.slab, self.spike, ratio)

    def draw(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> Array:
        """Independent draws from π₀. A `Beta` gives one q to each vector along the last axis."""
        if isinstance(self.q, Beta):
            each = rng.beta(self.q.a, self.q.b, (*np.atleast_1d(size)[:-1], 1))
            included = rng.random(size) < each
        else:
            included = rng.random(size) < self.q
        theta = np.zeros(size)
        theta[included] = self.slab.draw(rng, int(included.sum()))
        if self.spike is not None:
            theta[~included] = self.spike.draw(rng, int((~included).sum()))
        return theta

    def from_slab(self, theta: ArrayLike) -> Array:
        """The probability that a coefficient of this value came from the slab."""
        if self.spike is None:
            return (np.asarray(theta) != 0).astype(float)
        q = self.mean_q
        inside, outside = q * self.slab.pdf(theta), (1 - q) * self.spike.pdf(theta)
        return np.divide(inside, inside + outside, out=np.ones(np.shape(theta)), where=outside > 0)

    def tilted(self, x: ArrayLike, gamma: ArrayLike) -> TiltedPrior:
        """The tilted prior at each x and γ > 0."""
        spike = _POINT_MASS if self.spike is None else self.spike.tilted(x, gamma)
        slab = self.slab.tilted(x, gamma)
        return TiltedPrior(spike, slab, self.log_odds + (slab.log_mass - spike.log_mass))

    def inclusion(self, x: ArrayLike, gamma: ArrayLike) -> Array:
        """p(x), the probability of the slab under the tilted prior exp(xθ − γθ²/2)·π₀(dθ)."""
        return expit(self.tilted(x, gamma).log_odds)

    def V(self, x: ArrayLike, gamma: ArrayLike) -> Array:
        """V(x) = −log ∫ exp(xθ − γθ²/2) π₀(dθ)."""
        spike, slab, _ = self.tilted(x, gamma)
        q = self.fixed_q
        log_weight = math.log1p(-q) if q < 1 else -math.inf
        return -np.logaddexp(log_weight + spike.log_mass, math.log(q) + slab.log_mass)

    def dV(self, x: ArrayLike, gamma: ArrayLike) -> Array:
        """V′(x), minus the mean of the tilted prior."""
        return -self.tilted(x, gamma).mean

    def d2V(self, x: ArrayLike, gamma: ArrayLike) -> Array:
        """V″(x), minus the variance of the tilted prior."""
        return -self.tilted(x, gamma).variance

    def draw_tilted(self, rng: np.random.Generator, x: ArrayLike, gamma: ArrayLike) -> Array:
        """One exact draw from the tilted prior for each x and γ > 0."""
        checks.positive("gamma", np.min(gamma))
        x, gamma = np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(gamma, dtype=float))
        included = rng.random(x.shape) < self.inclusion(x, gamma)
        theta = np.zeros(x.shape)
        for part, chosen in ((self.slab, included), (self.spike, ~included)):
            if part is not None:
                theta[chosen] = tilted_draws(part, x[chosen], gamma[chosen], rng)
        return theta


def check_prior(prior: object) -> SpikeSlab:
    """`prior`, which must be a `SpikeSlab`."""
    if not isinstance(prior, SpikeSlab):
        raise TypeError(f"prior must be a SpikeSlab, such as SpikeSlab(q=0.2); got {prior!r}")
    return prior
