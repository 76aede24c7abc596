"""Posterior predictive intervals and sds.

Given one draw, a new response is normal, so the predictive distribution is a mixture of normals
over the draws. Its quantiles are solved for, not simulated: no random number is used, and
each row goes through the same arithmetic whatever other rows come with it.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtr, ndtri

from spikeslab.checks import Array
from spikeslab.machine import usable_cores
from spikeslab.regression.matrices import pieces
from spikeslab.regression.predictors import Predictors

# The mixture has at most this many components: draws evenly spaced along the chains.
COMPONENTS = 2000
# Rows read at once, which take 32 MB, and rows that a thread solves at once, which fit its cache.
_READ_ROWS, _SOLVED_ROWS = 2048, 64
_MAX_ITERATIONS = 100


class Mixture(NamedTuple):
    """The draws that stand for the posterior: a row of `beta` and an entry of the others each.

    `baseline` is the mean response where every term is at its centre.
    """

    beta: csr_array
    baseline: Array
    sigma: Array


def predictive_interval(
    predictors: Predictors, centres: Array, mixture: Mixture, level: float
) -> Array:
    """The central interval of a new response at each row: an array of shape (rows, 2)."""
    tail, sds = (1 - level) / 2, mixture.sigma / mixture.sigma.mean()

    def solve(means: Array) -> Array:
        return np.column_stack([_quantile(means, sds, tail), -_quantile(-means, sds, tail)])

    ends = [np.empty((0, 2))]
    pool = ThreadPoolExecutor(usable_cores())
    try:
        for means in _means(predictors, centres, mixture):
            ends += pool.map(solve, (means[rows] for rows in pieces(len(means), _SOLVED_ROWS)))
    finally:
        pool.shutdown(cancel_futures=True)
    return mixture.baseline.mean() + mixture.sigma.mean() * np.concatenate(ends)


def predictive_sd(predictors: Predictors, centres: Array, mixture: Mixture) -> Array:
    """The sd of a new response at each row."""
    noise = np.mean((mixture.sigma / mixture.sigma.mean()) ** 2)
    spread = [means.var(axis=1) for means in _means(predictors, centres, mixture)]
    return mixture.sigma.mean() * np.sqrt(noise + np.concatenate([np.empty(0), *spread]))


def _means(predictors: Predictors, centres: Array, mixture: Mixture) -> Iterator[Array]:
    """For some rows at a time, each draw's mean response, from the mean baseline in noise sds."""
    offsets = mixture.baseline - mixture.baseline.mean()
    for rows in pieces(predictors.shape[0], _READ_ROWS):
        means = np.ascontiguousarray(predictors.times(mixture.beta, centres, rows).T)
        yield (means + offsets) / mixture.sigma.mean()


def _quantile(means: Array, sds: Array, p: float) -> Array:
    """The p-quantile of the mixture in each row of `means`, by Newton's method in a bracket."""
    each = means + ndtri(p) * sds
    low, high = each.min(axis=1), each.max(axis=1)
    spread = np.sqrt(means.var(axis=1) + np.mean(sds**2))
    x = np.clip(means.mean(axis=1) + ndtri(p) * spread, low, high)
    active = np.arange(len(x))
    for _ in range(_MAX_ITERATIONS):
        here = x[active]
        z = (here[:, None] - means[active]) / sds
        excess = ndtr(z).mean(axis=1) - p
        density = (np.exp(-0.5 * z * z) / sds).mean(axis=1) / np.sqrt(2 * np.pi)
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
