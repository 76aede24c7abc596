"""What a slab must provide. A new slab is one subclass, and every sampler can use it."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from spikeslab.checks import Array
from spikeslab.compiled.dispatch import METHODS, slab_type
from spikeslab.compiled.jit import inline
from spikeslab.compiled.lanes import Lanes, splat
from spikeslab.compiled.stream import Stream

Constants = tuple[float, ...]


class Tilted(NamedTuple):
    """The measure exp(xθ − γθ²/2)·μ(dθ): log g(x), the log of its mass, and its moments."""

    log_mass: Array
    mean: Array
    variance: Array


class Slab(ABC):
    """A law μ with a density that is symmetric about zero.

    `unit_tilted` and the static methods describe θ/`scale`; callers rescale.
    """

    name: ClassVar[str]  # by default, the class's
    label: ClassVar[str]  # in figures; by default, the class's name
    # Whether μ is a scale mixture of centred Gaussians, as it is if the class defines `mixture`.
    scale_mixture: ClassVar[bool] = False
    # Whether `tilt` also takes constants that are lanes, one γ to a lane. That is quicker.
    tilts_by_lane: ClassVar[bool] = False
    sd: float

    @property
    def scale(self) -> float:
        """The unit in which kernels measure θ."""
        return self.sd

    @property
    def support(self) -> float:
        """The greatest value of |θ|."""
        return np.inf

    @property
    def truncated(self) -> bool:
        """Whether `support` cuts off a tail that was too thin to represent."""
        return False

    @classmethod
    @abstractmethod
    def with_sd(cls, sd: float) -> Self:
        """The member of this family with standard deviation `sd`."""

    def rescaled(self, sd: float) -> "Slab":
        """This slab, stretched to the standard deviation `sd`."""
        return self.with_sd(sd)

    @abstractmethod
    def pdf(self, theta: ArrayLike) -> Array:
        """The density of μ."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> Array:
        """Independent draws from μ."""

    def tilted(self, x: ArrayLike, gamma: ArrayLike) -> Tilted:
        """The tilted slab at each x and γ > 0."""
        scale = self.scale
        unit = self.unit_tilted(scale * np.asarray(x, float), scale**2 * np.asarray(gamma))
        return Tilted(unit.log_mass, scale * unit.mean, scale**2 * unit.variance)

    @abstractmethod
    def unit_tilted(self, x: Array, gamma: Array) -> Tilted:
        """The tilted slab, accurate for any x."""

    @staticmethod
    @abstractmethod
    def tail_variance(gamma: Array) -> Array:
        """The limit of the tilted variance as |x| → ∞."""

    # A certificate needs these two bounds. Each holds at every field from x ≥ 0 upward, given the
    # slab tilted `at` x.

    def variance_ceiling(self, gamma: Array, at: Tilted) -> Array:
        """A bound on the tilted variance. With none, nothing is proved."""
        return np.full(np.shape(gamma), np.inf)

    def mean_floor(self, x: Array, gamma: Array, at: Tilted) -> tuple[Array, Array]:
        """A line below the tilted mean: its value at x, and its slope."""
        return at.mean, np.zeros(np.shape(gamma))

    # These are compiled with `compiled.jit.inline`, and only kernels call them.

    @staticmethod
    @abstractmethod
    def prepare(gamma: float) -> Constants:
        """Whatever `tilt` and `draw_tilted` need to know of γ ≥ 0: at most eight numbers."""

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
    @inline
    def try_tilted(*arguments: Any) -> tuple[Lanes, int]:
        """One round of a rejection sampler in eight lanes, for a slab whose draws are slow.

        It takes the arguments of `draw_tilted`, with x as lanes and the constants as `tilt` takes
        them. It returns the proposals, and a bit for each that is an exact draw. By default there
        is none, and `draw_tilted` makes them all.
        """
        return splat(0.0), 0

    # A scale mixture defines these three, the last two compiled. `auto` and `fit` need them.

    @staticmethod
    def mixture() -> tuple[Array, Array]:
        """Variances and weights of a finite Gaussian mixture that stands for μ in quadrature."""
        raise NotImplementedError

    @staticmethod
    def draw_variance(stream: Stream) -> float:
        """The mixing variance v, where θ | v ~ N(0, v)."""
        raise NotImplementedError

    @staticmethod
    def redraw_variance(theta: float, stream: Stream) -> float:
        """The mixing variance given θ."""
        raise NotImplementedError

    _numba_type_: ClassVar[Any]

    def __init_subclass__(cls) -> None:
        own = vars(cls)
        cls.name = own.get("name", getattr(cls, "name", cls.__name__))
        cls.label = own.get("label", cls.__name__)
        cls.scale_mixture = cls.mixture is not Slab.mixture
        if "tilt" in own:
            cls.tilts_by_lane = own.get("tilts_by_lane", False)
        owner = next(base for base in cls.__mro__ if "try_tilted" in vars(base))
        if any(getattr(cls, m) is not getattr(owner, m) for m in ("prepare", "draw_tilted")):
            cls.try_tilted = vars(Slab)["try_tilted"]  # type: ignore[method-assign]  # another law
        parent = cls.__mro__[1]
        if any(getattr(cls, method) is not getattr(parent, method, None) for method in METHODS):
            cls._numba_type_ = slab_type(cls)  # otherwise the parent's kernels serve
