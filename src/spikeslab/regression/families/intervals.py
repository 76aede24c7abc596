"""The interval of a new response that is its linear predictor plus noise.

Its law is a mixture over the draws, whose quantiles are solved for: no random number is used.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyvander
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import comb, ndtri

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.data.matrices import pieces
from spikeslab.regression.data.predictors import Predictors
from spikeslab.regression.estimates.mixture import Mixture

_NEWTON_STEPS = 5
_ACCURACY = 3e-6  # in units of σ
_CACHED = 2**17  # numbers that stay in a core's cache
# The reach, in σ, and the degree of each expansion that is tried before the draws themselves.
_TIERS = ((0.8, 9), (1.5, 14), (3.5, 26))


class Noise(ABC):
    """A symmetric law of scale 1 for each of some draws, which are on the last axis of z."""

    @abstractmethod
    def cdf(self, z: Array) -> Array: ...

    @abstractmethod
    def draw(self, shape: tuple[int, ...], rng: Generator) -> Array: ...

    @abstractmethod
    def quantile(self, p: float | Array) -> Array: ...

    @abstractmethod
    def normal_scores(self, z: Array) -> Array:
        """The standard normal values that are as far into their tails."""

    @abstractmethod
    def title(self) -> str:
        """For an axis of the quantiles of one draw."""


def noise_scales(mixture: Mixture) -> tuple[float, Array]:
    """The mean of σ, and each draw's σ in that unit, in which no square overflows."""
    unit = float(mixture.parameters["sigma"].mean())
    return unit, mixture.parameters["sigma"] / unit


def predictive_interval(
    predictors: Predictors, mixture: Mixture, noise: Noise, level: float, weights: Array | None
) -> Array:
    """The central interval at each row, of shape (rows, 2). A weight of NaN gives NaN."""
    tail, (unit, scales) = (1 - level) / 2, noise_scales(mixture)
    root = np.ones((predictors.shape[0], 1)) if weights is None else np.sqrt(weights)[:, None]
    given = noise, scales, tail, noise.quantile(tail)
    centre = _quantile(np.zeros((1, len(scales))), *given)[0]
    tiers = [fit for tier in _TIERS if (fit := _expand(noise, scales, centre, *tier))]

    def solve(offsets: Array, rows: slice) -> Array:
        means = np.multiply(offsets, root[rows] / unit, out=offsets)  # a weight changes the unit
        middle, ends = means.mean(axis=1, keepdims=True), np.full((len(means), 2), np.nan)
        with np.errstate(over="ignore"):  # such a row is solved in full
            rough = np.subtract(means, middle, out=np.empty(means.shape, np.float32))
        farthest = np.maximum(rough.max(axis=1), -rough.min(axis=1))
        for tier in tiers:
            some = np.flatnonzero(np.isnan(ends).any(axis=1) & (farthest < tier.reach))
            if len(some):
                room = tier.reach - farthest[some]
                ends[some] = centre + _shifts(tier, rough[some], tail, room)
        for side, sign in enumerate((1, -1)):
            if len(rest := np.flatnonzero(np.isnan(ends[:, side]) & ~np.isnan(farthest))):
                ends[rest, side] = _quantile(sign * (means[rest] - middle[rest]), *given)
        return (middle + ends * [1, -1]) / root[rows]

    return mixture.baseline.mean() + unit * mixture.by_rows(predictors, solve, 2)


class _Expansion(NamedTuple):
    """Each draw's distribution function near the mixture's quantile, as a polynomial.

    Rows differ only in where each draw is centred, so one expansion serves them all.
    """

    reach: float  # how far from that quantile it holds
    # The coefficients of the powers of distance/reach, a column per draw, are `mixing` @ `basis`.
    # The draws' laws are much alike, so `basis` has few rows.
    mixing: Array
    basis: NDArray[np.float32]


def _expand(
    noise: Noise, sds: Array, centre: float, reach: float, degree: int
) -> _Expansion | None:
    """Interpolate at Chebyshev's points. None if the error between them is too large."""
    points = np.cos(np.linspace(0, np.pi, 2 * degree + 1))
    values = noise.cdf((centre + reach * points[:, None]) / sds)
    coefficients = np.linalg.solve(polyvander(points[::2], degree), values[::2])
    left, sizes, basis = np.linalg.svd(coefficients, full_matrices=False)
    allowed = _ACCURACY * coefficients[1].mean() / reach  # the slope turns a distance into this
    for rank in range(1, len(sizes) + 1):
        mixing = left[:, :rank] * sizes[:rank]
        errors = np.abs(polyvander(points, degree) @ mixing @ basis[:rank] - values)
        rounding = 1e-7 * np.abs(coefficients[1:]).mean(axis=1).max()  # in float32
        if errors.mean(axis=1).max() + rounding < allowed:
            return _Expansion(reach, mixing / len(sds), basis[:rank].astype(np.float32))
    return None


def _shifts(tier: _Expansion, means: Array, p: float, room: Array) -> Array:
    """For `means` and for −`means`: the t at which draws at t − mean have p below the quantile.

    It is NaN where t is beyond the `room` that the expansion has left.
    """
    size, rank = tier.mixing.shape
    sums = np.empty((len(means), size, rank))
    powers = np.ones((size, max(1, _CACHED // size // means.shape[1]), means.shape[1]), np.float32)
    for rows in pieces(len(means), powers.shape[1]):
        own = powers[:, : rows.stop - rows.start]
        np.multiply(means[rows], -1 / tier.reach, out=own[1])
        for k in range(2, size):
            np.multiply(own[k - 1], own[1], out=own[k])
        sums[rows] = np.vecdot(own[:, :, None], tier.basis).swapaxes(0, 1)
    moments = sums @ tier.mixing.T  # a product for each row, so that no row affects another
    # By the binomial theorem, these are the coefficients of the powers of t/reach.
    order, high = np.triu_indices(size)
    low = high - order
    terms = (moments[:, low, high] * comb(high, low))[..., None] * ((-1.0) ** np.outer(low, [0, 1]))
    series = np.add.reduceat(np.moveaxis(terms, 1, 0), np.flatnonzero(low == 0))
    t, slopes = np.zeros((len(means), 2)), series[1:] * np.arange(1, size)[:, None, None]
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            rising = np.cumprod(np.broadcast_to(t, slopes.shape), axis=0)
            value = series[0] + (series[1:] * rising).sum(axis=0)
            step = (value - p) / (slopes[0] + (slopes[1:] * rising[:-1]).sum(axis=0))
            t -= step
    found = (np.abs(step) < _ACCURACY) & (np.abs(t) * tier.reach < room[:, None])
    return np.where(found, t * tier.reach, np.nan)


def _quantile(means: Array, noise: Noise, sds: Array, p: float, standard: Array) -> Array:
    """The p-quantile of the mixture in each row of `means`.

    `standard` is the p-quantile of each component's noise, over its scale.
    """
    from scipy.optimize.elementwise import find_root  # slow to import, and `fit` does not need it

    def excess(x: Array, rows: Indices) -> Array:
        """In normal scores, where it is nearly linear."""
        below = noise.cdf((x[:, None] - means[rows]) / sds).mean(axis=1)
        return ndtri(np.clip(below, p / 1e6, 1 - 1e-9)) - ndtri(p)

    each, accuracy = means + standard * sds, _ACCURACY * sds.min()
    margin = accuracy + 1e-9 * np.abs(each).max(axis=1)  # against rounding, if the ends are equal
    bracket = each.min(axis=1) - margin, each.max(axis=1) + margin
    found = find_root(excess, bracket, args=(np.arange(len(each)),), tolerances={"xatol": accuracy})
    return np.asarray(found.x)
