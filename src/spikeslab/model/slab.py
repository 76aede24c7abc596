"""What a slab must provide. A new slab is one subclass, and every sampler can use it."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from spikeslab.checks import Array
from spikeslab.compiled.dispatch import slab_type
from spikeslab.compiled.lanes import Lanes
from spikeslab.compiled.stream import Stream

Constants = tuple[float, ...]


class Tilted(NamedTuple):
    """The measure exp(xθ − γθ²/2)·μ(dθ): log g(x), the log of its mass, and its moments."""

    log_mass: Array
    mean: Array
    variance: Array


class Slab(ABC):
    """A scale mixture of centred Gaussians, μ.

    The static methods describe the member of the family with variance 1; callers rescale.
    """

    name: ClassVar[str]
    sd: float

    @classmethod
    @abstractmethod
    def with_sd(cls, sd: float) -> Self:
        """The member of this family with standard deviation `sd`."""

    @abstractmethod
    def pdf(self, theta: ArrayLike) -> Array:
        """The density of μ."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> Array:
        """Independent draws from μ."""

    def tilted(self, x: ArrayLike, gamma: ArrayLike) -> Tilted:
        """The tilted slab at each x and γ > 0."""
        unit = self.unit_tilted(self.sd * np.asarray(x, float), self.sd**2 * np.asarray(gamma))
        return Tilted(unit.log_mass, self.sd * unit.mean, self.sd**2 * unit.variance)

    @staticmethod
    @abstractmethod
    def unit_tilted(x: Array, gamma: Array) -> Tilted:
        """The tilted slab, accurate for any x."""

    @staticmethod
    @abstractmethod
    def tail_variance(gamma: Array) -> Array:
        """The limit of the tilted variance as |x| → ∞."""

    @staticmethod
    @abstractmethod
    def mixture() -> tuple[Array, Array]:
        """Variances and weights of a finite Gaussian mixture that stands for μ in quadrature."""

    # The rest are compiled with `compiled.jit.inline`, and only kernels call them.

    @staticmethod
    @abstractmethod
    def prepare(gamma: float) -> Constants:
        """Whatever `tilt` and `draw_tilted` need to know of γ ≥ 0."""

    @staticmethod
    @abstractmethod
    def tilt(constants: Constants, x: Lanes, rough: bool) -> tuple[Lanes, Lanes, Lanes, Lanes]:
        """s, exp(−s), g(x)·exp(−s) and g′(x)·exp(−s), for an s ≥ 0 that avoids overflow.

        If `rough`, five digits are enough, and x is in singles. A result that does not vary with
        x may be a plain number.
        """

    @staticmethod
    @abstractmethod
    def draw_tilted(constants: Constants, x: float, stream: Stream) -> float:
        """An exact draw from the tilted slab."""

    @staticmethod
    @abstractmethod
    def draw_variance(stream: Stream) -> float:
        """The mixing variance v, where θ | v ~ N(0, v)."""

    @staticmethod
    @abstractmethod
    def redraw_variance(theta: float, stream: Stream) -> float:
        """The mixing variance given θ."""

    _numba_type_: ClassVar[Any]

    def __init_subclass__(cls) -> None:
        cls._numba_type_ = slab_type(cls)
