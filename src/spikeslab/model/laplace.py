"""The Laplace slab.

With z = √γ·θ and x ≥ 0, the tilted density is proportional to exp(−az − z²/2) for z > 0 and to
exp(bz − z²/2) for z < 0, where a = (λ − x)/√γ and b = (λ + x)/√γ. The two halves have masses
M(a) and M(b), M being Mills' ratio.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfcx, expit, log_ndtr

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.compiled.jit import inline
from spikeslab.compiled.lanes import Lanes, bitmask, where
from spikeslab.compiled.special import exp_minus, log, mills_ratios
from spikeslab.compiled.stream import Stream, exponential, normal, uniform, uniform_lanes
from spikeslab.model.slab import Constants, Slab, Tilted

_RATE = math.sqrt(2)  # λ at variance 1
_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_FAR = 12.0  # beyond it, moments of a half cancel and come from a continued fraction instead


def _half(t: Array) -> Tilted:
    """The measure exp(−tz − z²/2) dz on z > 0."""
    log_mass = np.where(
        t > -5,
        np.log(_ROOT_TWO_PI / 2 * erfcx(np.maximum(t, -5) / math.sqrt(2))),
        t * t / 2 + math.log(_ROOT_TWO_PI) + log_ndtr(-t),
    )
    hazard = np.exp(-log_mass)
    far, rest = np.maximum(t, _FAR), np.zeros_like(t)
    for k in range(14, 1, -1):
        rest = k / (far + rest)
    mean = np.where(t < _FAR, hazard - t, 1 / (far + rest))
    return Tilted(log_mass, mean, np.where(t < _FAR, 1 - mean * hazard, mean * (rest - mean)))


@dataclass(frozen=True)
class Laplace(Slab):
    """The density (rate/2)·exp(−rate·|θ|), whose variance is 2/rate²."""

    name: ClassVar[str] = "laplace"
    tilts_by_lane: ClassVar[bool] = True
    rate: float = _RATE

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate", checks.positive("rate", self.rate))
        object.__setattr__(self, "sd", _RATE / self.rate)

    @classmethod
    def with_sd(cls, sd: float) -> Self:
        return cls(_RATE / checks.positive("sd", sd))

    def pdf(self, theta: ArrayLike) -> Array:
        return self.rate / 2 * np.exp(-self.rate * np.abs(theta))

    def draw(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> Array:
        return rng.laplace(0.0, 1 / self.rate, size)

    @staticmethod
    def unit_tilted(x: Array, gamma: Array) -> Tilted:
        root = np.sqrt(gamma)
        right, left = _half((_RATE - x) / root), _half((_RATE + x) / root)
        log_odds = right.log_mass - left.log_mass
        up, down = expit(log_odds), expit(-log_odds)
        between = up * down * (right.mean + left.mean) ** 2
        return Tilted(
            np.logaddexp(right.log_mass, left.log_mass) + np.log(_RATE / 2 / root),
            (up * right.mean - down * left.mean) / root,
            (up * right.variance + down * left.variance + between) / gamma,
        )

    @staticmethod
    def tail_variance(gamma: Array) -> Array:
        return 1 / gamma

    def variance_ceiling(self, gamma: Array, at: Tilted) -> Array:
        return 1 / gamma  # by Brascamp and Lieb's inequality

    def mean_floor(self, x: Array, gamma: Array, at: Tilted) -> tuple[Array, Array]:
        return (x - self.rate) / gamma, 1 / gamma  # the mean is (x − rate·E[sign θ])/γ

    @staticmethod
    def mixture() -> tuple[Array, Array]:
        # v ~ Exp(1), by the trapezoid rule after the double-exponential change of variable.
        t, step = np.linspace(-2.8, 5.2, 41, retstep=True)
        v = np.exp(t - np.exp(-t))
        return v, step * v * (1 + np.exp(-t)) * np.exp(-v)

    @staticmethod
    @inline
    def prepare(gamma: float) -> Constants:
        return (1 / math.sqrt(max(gamma, 1e-100)),)

    @staticmethod
    @inline
    def tilt(constants: Constants, x: Lanes, rough: bool) -> tuple[Lanes, Lanes, Lanes, Lanes]:
        (unit,) = constants
        a, b = (_RATE - abs(x)) * unit, (_RATE + abs(x)) * unit
        shift = where(a < 0.0, 0.5 * a * a, 0.0)
        damp = exp_minus(shift, rough)
        right, left = mills_ratios(abs(a), b, rough)
        # M(a) = √(2π)·exp(a²/2) − M(−a)
        right, left = where(a < 0.0, _ROOT_TWO_PI - damp * right, right), damp * left
        weight = _RATE / 2 * unit
        slope = where(x < 0.0, -weight * unit, weight * unit)
        return shift, damp, weight * (right + left), slope * (b * left - a * right)

    @staticmethod
    @inline
    def draw_tilted(constants: Constants, x: float, stream: Stream) -> float:
        # Rejection sampling; each envelope accepts at least half its proposals. The tests are
        # written so that a NaN ends the loop.
        (unit,) = constants
        a, b = (_RATE - abs(x)) * unit, (_RATE + abs(x)) * unit
        if a < 0.0:  # envelope: the right half's Gaussian, over the whole line
            while True:
                z = normal(stream) - a
                if not (z < 0.0 and exponential(stream) < -(a + b) * z):
                    return z * math.copysign(unit, x)
        touch = 1 / (1 + a)  # envelope: −z²/2 replaced by its tangents at ±touch
        right, left = a + touch, b + touch
        while True:
            rate = right if uniform(stream) * (right + left) < left else -left
            z = exponential(stream) / rate
            if not 2 * exponential(stream) < (abs(z) - touch) ** 2:
                return z * math.copysign(unit, x)

    @staticmethod
    @inline
    def try_tilted(constants: Constants, x: Lanes, stream: Stream) -> tuple[Lanes, int]:
        # One envelope for all lanes: two exponential tails, joined at the density's mode. Where
        # a ≥ 0 it is the second envelope above.
        (unit,) = constants
        a, b = (_RATE - abs(x)) * unit, (_RATE + abs(x)) * unit
        mode = where(a < 0.0, -a, 0.0)
        touch = 1.0 / (1.0 + a + mode)
        right, left = a + mode + touch, where(a < 0.0, 0.0, b) + touch
        rate = where(uniform_lanes(stream) * (right + left) < left, -right, left)
        step = log(uniform_lanes(stream)) / rate
        z, miss = mode + step, abs(step) - touch
        gap = 0.5 * miss * miss - where((a < 0.0) & (z < 0.0), (a + b) * z, 0.0)
        return z * where(x < 0.0, -unit, unit), bitmask(uniform_lanes(stream) < exp_minus(gap))

    @staticmethod
    @inline
    def draw_variance(stream: Stream) -> float:
        return exponential(stream)

    @staticmethod
    @inline
    def redraw_variance(theta: float, stream: Stream) -> float:
        # 1/v is inverse Gaussian. These are the two roots of Michael, Schucany and Haas's
        # method, in a form that survives θ = 0.
        centre, spread = abs(theta) / _RATE, normal(stream) ** 2 / 4
        large = centre + spread + math.sqrt(spread * (spread + 2 * centre))
        return large if uniform(stream) * (large + centre) < large else centre * centre / large
