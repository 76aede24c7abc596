"""Posterior predictive means and intervals.

Given one draw, a new response is normal, so the predictive distribution is a mixture of normals
over the draws. Its quantiles are solved for, not simulated: no random number is used, and
each row goes through the same arithmetic whatever other rows come with it.
"""

from concurrent.futures import ThreadPoolExecutor
from os import cpu_count

import numpy as np
from scipy.sparse import csc_array
from scipy.special import ndtr, ndtri

from spikeslab.checks import Array

# The mixture has at most this many components: draws evenly spaced along the chains.
COMPONENTS = 2000
_BLOCK_ROWS = 64
_MAX_ITERATIONS = 100


def predictive_mean(centred: Array, beta: csc_array, baseline: Array) -> Array:
    """The mean response at each row of a centred design, over all draws."""
    total = np.zeros(len(centred))
    for column, coefficient in zip(centred.T, beta.mean(axis=0), strict=True):
        total += coefficient * column
    return baseline.mean() + total


def predictive_interval(
    centred: Array, beta: csc_array, baseline: Array, sigma: Array, level: float
) -> Array:
    """The central interval of a new response at each row: an array of shape (rows, 2).

    `beta` has a row per draw, and `baseline` is each draw's mean response at the centre.
    """
    picks = np.linspace(0, len(sigma) - 1, min(len(sigma), COMPONENTS)).astype(int)
    origin, unit = baseline.mean(), sigma.mean()
    slopes = beta[picks].tocsr() / unit
    offsets, sds = (baseline[picks] - origin) / unit, sigma[picks] / unit
    tail = (1 - level) / 2

    def solve(start: int) -> Array:
        means = np.ascontiguousarray((slopes @ centred[start : start + _BLOCK_ROWS].T).T) + offsets
        return np.column_stack([_quantile(means, sds, tail), -_quantile(-means, sds, tail)])

    pool = ThreadPoolExecutor(cpu_count())
    try:
        blocks = list(pool.map(solve, range(0, len(centred), _BLOCK_ROWS)))
    finally:
        pool.shutdown(cancel_futures=True)
    return origin + unit * np.concatenate([np.empty((0, 2)), *blocks])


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
