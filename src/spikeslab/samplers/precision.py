"""A quick measure of Monte Carlo error by batch means, with which `auto` steers itself."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from spikeslab.checks import Array
from spikeslab.compiled.jit import kernel

_BATCHES = 64  # over all chains
# Aims, as asymptotic variances. At 20,000 draws the first is a standard error of 0.008 in an
# inclusion probability; the second, relative to the posterior variance, is 800 effective draws.
_INDICATOR_AIM, _COEFFICIENT_AIM = 1.25, 25.0
_TOLERABLE_ERROR = 0.011


class Precision(NamedTuple):
    inclusion: Array
    shortfall: float  # how many times more steps per draw would meet both aims
    concerns: tuple[str, ...]


@kernel
def _dense_sums(theta: Array, edges: Array, sums: Array) -> None:
    for batch in range(len(edges) - 1):
        included, values, squares = sums[0, batch], sums[1, batch], sums[2, batch]
        for row in theta[edges[batch] : edges[batch + 1]]:
            for j in range(len(row)):
                included[j] += row[j] != 0
                values[j] += row[j]
                squares[j] += row[j] * row[j]


def precision_of(theta: Array | csr_array, chains: int) -> Precision:
    """Judge draws of shape (chains * draws, d). Chains that disagree count as slow mixing."""
    size, d = theta.shape
    batches = min(chains * math.ceil(_BATCHES / chains), size)
    edges = np.arange(batches + 1) * size // batches
    sums = np.zeros((3, batches, d))
    if isinstance(theta, np.ndarray):
        _dense_sums(theta, edges, sums)
    else:
        grouping = csr_array((np.ones(size), np.arange(size), edges))
        for out, values in zip(sums, (theta != 0, theta, theta**2), strict=True):
            out[:] = (grouping @ values).toarray()
    inclusion, mean, square = sums.sum(axis=1) / size
    indicator, coefficient = (sums[:2] / np.diff(edges)[:, None]).var(axis=1) * size / batches
    common = inclusion > 0.05  # one visit by a rare coefficient says nothing of mixing
    variance = np.maximum(square - mean**2, 1e-15 * square)
    slowest = np.max(coefficient[common] / variance[common], initial=0.0)
    shortfall = max(indicator.max() / _INDICATOR_AIM, slowest / _COEFFICIENT_AIM)

    error = math.sqrt(indicator.max() / size)
    if indicator.max() > _INDICATOR_AIM and error > _TOLERABLE_ERROR:
        concern = f"an inclusion probability has a Monte Carlo error of {error:.3f} or more"
        return Precision(inclusion, shortfall, (concern,))
    return Precision(inclusion, shortfall, ())
