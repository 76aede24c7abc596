"""A slab from any symmetric log density."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.compiled.jit import inline, kernel
from spikeslab.compiled.lanes import WIDTH, Lanes, lane, splat, where, with_lane
from spikeslab.compiled.special import exp_minus
from spikeslab.compiled.stream import Stream
from spikeslab.model import panels
from spikeslab.model.quadrature import tilted_draw, tilted_moments
from spikeslab.model.slab import Constants, Slab, Tilted
from spikeslab.model.tilting import tilted_draws

_LEAST_GAMMA = 1e-200


class Density(Slab):
    """The slab whose density is proportional to exp(logpdf(θ)), at that density's own scale.

    `logpdf` is a plain function of a number or a NumPy array, symmetric about zero, and −inf where
    the density is zero. It is tabulated once, to about nine digits, out to where it has fallen by
    10⁶. Kernels read the table, so a new density compiles nothing.

    A subclass may define `logpdf` as a method instead. If it is a dataclass, a config can sweep
    its fields.
    """

    name: ClassVar[str] = "density"
    tilts_by_lane: ClassVar[bool] = True
    logpdf: Callable[..., Any]

    def __init__(self, logpdf: Callable[..., Any] | None = None) -> None:
        if logpdf is not None:
            self.logpdf = logpdf
        self.__post_init__()

    def __post_init__(self) -> None:
        if not callable(logpdf := getattr(self, "logpdf", None)):
            raise TypeError(f"logpdf must be a function such as lambda t: -t**4; got {logpdf!r}")
        table = panels.tabulate(logpdf)
        nodes, log_masses = panels.log_masses(table)
        squares = logsumexp(log_masses + 2 * np.log(nodes), axis=1) + math.log(2)
        # The variance is infinite if the last panels, which lie far out, still add to it.
        heavy = nodes.max() > 1e30 and squares[-3:].max() > logsumexp(squares) - 14
        sd = math.inf if heavy else math.exp(logsumexp(squares) / 2)
        scale = min(sd, 10 * math.exp(2 * (np.exp(log_masses) * np.log(nodes)).sum()))
        vars(self).update(sd=sd, _scale=scale, _table=panels.stretched(table, 1 / scale))

    _scale: float
    _table: Array

    @property
    def table(self) -> Array:
        """The log density of θ/`scale`, as `panels` lays it out."""
        return self._table

    @property
    def scale(self) -> float:
        return self._scale

    @property
    def support(self) -> float:
        return float(self.scale * self.table[-1, panels.RIGHT])

    @property
    def truncated(self) -> bool:
        return bool(self.table[-1, panels.CEILING] < -100)

    def __repr__(self) -> str:
        return f"Density({getattr(self.logpdf, '__name__', 'logpdf')}, sd={self.sd:.4g})"

    @classmethod
    def with_sd(cls, sd: float) -> Self:
        return cls().rescaled(sd)  # type: ignore[return-value]

    def rescaled(self, sd: float) -> "Density":
        if math.isinf(self.sd):
            raise ValueError(f"{self!r} cannot be given an sd, since its variance is infinite")
        factor, other = checks.positive("sd", sd) / self.sd, Density.__new__(Density)
        vars(other).update(sd=float(sd), _scale=factor * self.scale, _table=self.table)
        other.logpdf = lambda theta: self.logpdf(theta / factor)
        return other

    def pdf(self, theta: ArrayLike) -> Array:
        unit = np.asarray(theta, dtype=float) / self.scale
        return np.exp(panels.log_density(self.table, unit)) / self.scale

    def draw(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> Array:
        zeros = np.zeros(size)
        return tilted_draws(self, zeros.ravel(), zeros.ravel(), rng).reshape(size)

    def unit_tilted(self, x: Array, gamma: Array) -> Tilted:
        fields, gammas = np.broadcast_arrays(x, np.maximum(gamma, _LEAST_GAMMA))
        out = np.empty((3, fields.size))
        _each_tilted(self.table, fields.flatten(), gammas.flatten(), out)
        return Tilted(*out.reshape(3, *fields.shape))

    @staticmethod
    def tail_variance(gamma: Array) -> Array:
        return np.zeros_like(gamma)  # the table has an end

    @cached_property
    def _curvature(self) -> float:
        return panels.least_curvature(self.table) / self.scale**2

    def variance_ceiling(self, gamma: Array, at: Tilted) -> Array:
        # The inequalities of Brascamp and Lieb, and of Bhatia and Davis.
        by_curvature = 1 / np.maximum(gamma + self._curvature, 1e-300)
        by_support = (self.support - at.mean) * (self.support + at.mean)
        return np.minimum(by_curvature, np.maximum(by_support, at.variance))

    @staticmethod
    @inline
    def prepare(table: Array, gamma: float) -> Constants:
        return (max(gamma, _LEAST_GAMMA),)

    @staticmethod
    @inline
    def tilt(table: Array, constants: Constants, x: Lanes, rough: bool) -> tuple[Lanes, ...]:
        log_mass, mean, known, moments = splat(0.0), splat(0.0), (np.nan, np.nan), (0.0, 0.0, 0.0)
        for i in range(WIDTH):
            wanted = lane(x, i), lane(constants[0], i)
            if wanted != known:  # a caller with one field puts it in every lane
                known, moments = wanted, tilted_moments(table, wanted[0], wanted[1])
            log_mass, mean = with_lane(log_mass, i, moments[0]), with_lane(mean, i, moments[1])
        shift = where(log_mass > 0.0, log_mass, 0.0)
        mass = exp_minus(shift - log_mass)
        return shift, exp_minus(shift), mass, mass * mean

    @staticmethod
    @inline
    def draw_tilted(table: Array, constants: Constants, x: float, stream: Stream) -> float:
        return tilted_draw(table, x, constants[0], stream)


@kernel(_nrt=False)
def _each_tilted(table: Array, x: Array, gamma: Array, out: Array) -> None:
    for i in range(len(x)):
        out[0, i], out[1, i], out[2, i] = tilted_moments(table, x[i], gamma[i])
