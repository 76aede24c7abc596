"""The Gaussian slab."""

import math
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.compiled.jit import inline
from spikeslab.compiled.lanes import Lanes
from spikeslab.compiled.special import exp_minus
from spikeslab.compiled.stream import Stream, normal
from spikeslab.model.slab import Constants, Slab, Tilted


@dataclass(frozen=True)
class Gaussian(Slab):
    """N(0, sd²). At sd = 1 its tilted form is N(x/(1 + γ), 1/(1 + γ))."""

    name: ClassVar[str] = "gaussian"
    tilts_by_lane: ClassVar[bool] = True
    sd: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "sd", checks.positive("sd", self.sd))

    @classmethod
    def with_sd(cls, sd: float) -> Self:
        return cls(sd)

    def pdf(self, theta: ArrayLike) -> Array:
        return np.exp(-0.5 * (np.asarray(theta) / self.sd) ** 2) / (self.sd * np.sqrt(2 * np.pi))

    def draw(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> Array:
        return rng.normal(0.0, self.sd, size)

    @staticmethod
    def unit_tilted(x: Array, gamma: Array) -> Tilted:
        mean = x / (1 + gamma)
        return Tilted(0.5 * (x * mean - np.log1p(gamma)), mean, np.ones_like(mean) / (1 + gamma))

    @staticmethod
    def tail_variance(gamma: Array) -> Array:
        return 1 / (1 + gamma)

    def variance_ceiling(self, gamma: Array, at: Tilted) -> Array:
        return 1 / (gamma + self.sd**-2)

    def mean_floor(self, x: Array, gamma: Array, at: Tilted) -> tuple[Array, Array]:
        return at.mean, self.variance_ceiling(gamma, at)

    @staticmethod
    def mixture() -> tuple[Array, Array]:
        return np.ones(1), np.ones(1)

    @staticmethod
    @inline
    def prepare(gamma: float) -> Constants:
        variance = 1 / (1 + gamma)
        return variance, math.sqrt(variance)

    @staticmethod
    @inline
    def tilt(constants: Constants, x: Lanes, rough: bool) -> tuple[Lanes, Lanes, Lanes, Lanes]:
        variance, sd = constants
        shift = 0.5 * variance * x * x
        return shift, exp_minus(shift, rough), sd, sd * variance * x

    @staticmethod
    @inline
    def draw_tilted(constants: Constants, x: float, stream: Stream) -> float:
        variance, sd = constants
        return variance * x + sd * normal(stream)

    @staticmethod
    @inline
    def draw_variance(stream: Stream) -> float:
        return 1.0

    @staticmethod
    @inline
    def redraw_variance(theta: float, stream: Stream) -> float:
        return 1.0
