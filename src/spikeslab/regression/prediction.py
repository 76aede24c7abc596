"""What the posterior says of a new response: its interval, its sd or its probability.

Given one draw, a new response is normal or Student's t, so the predictive distribution is a mixture
over the draws. Its quantiles are solved for, not simulated: no random number is used, and
each row goes through the same arithmetic whatever other rows come with it.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.machine import usable_cores
from spikeslab.regression.matrices import pieces
from spikeslab.regression.noise import Noise
from spikeslab.regression.predictors import Predictors

# The mixture has at most this many components: draws evenly spaced along the chains.
COMPONENTS = 2000
# Rows read at once, which take 32 MB, and rows that a thread solves at once, which fit its cache.
_READ_ROWS, _SOLVED_ROWS = 2048, 64
_MAX_ITERATIONS = 100


class Mixture(NamedTuple):
    """The draws that stand for the posterior: a row of `beta` and an entry of the others each.

    `baseline` is the linear predictor where every term is at its centre. As in a `Fit`, a
    parameter that the family lacks is None.
    """

    beta: csr_array
    baseline: Array
    sigma: Array | None
    df: Array | None = None

    @property
    def unit(self) -> float:
        """The noise's mean scale. Offsets are in this unit, so that no square overflows."""
        return 1.0 if self.sigma is None else float(self.sigma.mean())

    @property
    def noise(self) -> Noise:
        """Each draw's noise, in that unit."""
        assert self.sigma is not None
        return Noise(self.sigma / self.unit, self.df)

    def offsets(self, predictors: Predictors, centres: Array, rows: Indices | slice) -> Array:
        """The linear predictor less the mean baseline, with a row per row and a column per draw."""
        products = np.ascontiguousarray(predictors.times(self.beta, centres, rows).T)
        return (products + (self.baseline - self.baseline.mean())) / self.unit

    def blocks(self, predictors: Predictors, centres: Array) -> Iterator[tuple[slice, Array]]:
        """Some rows at a time, with their offsets."""
        for rows in pieces(predictors.shape[0], _READ_ROWS * COMPONENTS // len(self.baseline)):
            yield rows, self.offsets(predictors, centres, rows)


def predictive_interval(
    predictors: Predictors,
    centres: Array,
    mixture: Mixture,
    level: float,
    weights: Array | None = None,
) -> Array:
    """The central interval of a new response at each row: an array of shape (rows, 2).

    A row whose weight is NaN gets NaN.
    """
    tail, noise = (1 - level) / 2, mixture.noise
    root = np.ones((predictors.shape[0], 1)) if weights is None else np.sqrt(weights)[:, None]
    each = noise.quantile(tail)

    def solve(offsets: Array, rows: slice) -> Array:
        means = offsets * root[rows]  # a weight is only a change of unit
        ends = _quantile(means, noise, tail, each), -_quantile(-means, noise, tail, each)
        return np.column_stack(ends) / root[rows]

    return mixture.baseline.mean() + mixture.unit * _by_rows(solve, 2, predictors, centres, mixture)


def predictive_sd(predictors: Predictors, centres: Array, mixture: Mixture) -> Array:
    """The sd of a new response at each row, under Gaussian noise."""
    noise = np.mean(mixture.noise.scales**2)
    spread = _by_rows(lambda x, _: x.var(axis=1, keepdims=True), 1, predictors, centres, mixture)
    return mixture.unit * np.sqrt(noise + spread[:, 0])


def log_odds(predictors: Predictors, centres: Array, mixture: Mixture) -> Array:
    """The posterior log odds that a new response is 1. They are precise near 0 and near 1."""

    def solve(offsets: Array, _: slice) -> Array:
        odds = np.exp(np.clip(offsets + mixture.baseline.mean(), -700, 700))
        against = 1 / (1 + odds)
        return np.log((odds * against).sum(axis=1) / against.sum(axis=1))[:, None]

    return _by_rows(solve, 1, predictors, centres, mixture)[:, 0]


def probability_interval(
    predictors: Predictors, centres: Array, mixture: Mixture, level: float
) -> Array:
    """The central interval of the probability of a 1 at each row: an array of shape (rows, 2)."""
    tails = [(1 - level) / 2, (1 + level) / 2]
    ends = _by_rows(lambda x, _: np.quantile(x, tails, axis=1).T, 2, predictors, centres, mixture)
    return expit(mixture.baseline.mean() + ends)


def _by_rows(
    solve: Callable[[Array, slice], Array],
    width: int,
    predictors: Predictors,
    centres: Array,
    mixture: Mixture,
) -> Array:
    """`solve` of the offsets of a few rows and of those rows, on every core, joined."""
    results = [np.empty((0, width))]
    size = _SOLVED_ROWS * COMPONENTS // len(mixture.baseline)
    pool = ThreadPoolExecutor(usable_cores())
    try:
        for rows, offsets in mixture.blocks(predictors, centres):
            parts = list(pieces(len(offsets), size))
            places = (slice(rows.start + part.start, rows.start + part.stop) for part in parts)
            results += pool.map(solve, (offsets[part] for part in parts), places)
    finally:
        pool.shutdown(cancel_futures=True)
    return np.concatenate(results)


def _quantile(means: Array, noise: Noise, p: float, standard: Array) -> Array:
    """The p-quantile of the mixture in each row of `means`, by Newton's method in a bracket.

    `standard` is the p-quantile of each component's noise, over its scale.
    """
    sds = noise.scales
    each = means + standard * sds
    low, high = each.min(axis=1), each.max(axis=1)
    spread = np.sqrt(means.var(axis=1) + np.mean(sds**2))
    x = np.clip(means.mean(axis=1) + np.median(standard) * spread, low, high)
    active = np.arange(len(x))
    for _ in range(_MAX_ITERATIONS):
        here = x[active]
        z = (here[:, None] - means[active]) / sds
        excess = noise.cdf(z).mean(axis=1) - p
        density = (noise.density(z) / sds).mean(axis=1)
        low[active] = np.where(excess < 0, here, low[active])
        high[active] = np.where(excess < 0, high[active], here)
        newton = here - excess / np.maximum(density, 1e-200)
        inside = (low[active] <= newton) & (newton <= high[active])
        x[active] = np.where(inside, newton, (low[active] + high[active]) / 2)
        # Newton's error is the square of its last step, so this leaves about 1e-6 sd.
        active = active[np.abs(x[active] - here) > np.where(inside, 1e-3, 1e-7) * sds.min()]
        if len(active) == 0:
            break
    return x
