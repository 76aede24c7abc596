"""R-hat and ESS for arrays of shape (quantities, chains, draws), in any units.

These are the definitions of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), and the tests
hold them to ArviZ's values. Importing ArviZ would take longer than a small fit does.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from spikeslab.checks import Array

LEAST_DRAWS = 8


def _halves(values: NDArray[Any]) -> Array:
    """Each chain as two. Chains that are too short to judge become NaN."""
    quantities, chains, draws = values.shape
    if draws < LEAST_DRAWS:
        return np.full((quantities, 2 * chains, LEAST_DRAWS), np.nan)
    ends = values[..., : draws // 2], values[..., -(draws // 2) :]
    return np.concatenate(ends, axis=1, dtype=float)


def _r_hat_halves(values: NDArray[Any]) -> Array:
    """As `_halves`, but a lone chain counts as two from the start."""
    quantities, chains, draws = values.shape
    if chains > 1 or draws < LEAST_DRAWS:
        return _halves(values)
    quarter = draws // 4
    two = values[..., draws % 2 :].reshape(quantities, 2, draws // 2)
    return np.concatenate([two[..., :quarter], two[..., -quarter:]], axis=1, dtype=float)


def _normal_scores(values: Array) -> Array:
    """Each quantity's draws replaced by the normal quantiles of their ranks; ties share one."""
    scores = np.full(values.shape, np.nan)
    for out, draws in zip(scores, values, strict=True):
        if not np.isnan(draws).any():
            _, which, counts = np.unique(draws, return_inverse=True, return_counts=True)
            ranks = np.cumsum(counts) - (counts - 1) / 2
            out[:] = ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))[which]
    return scores


def r_hat_of_moments(means: Array, variances: Array, length: int) -> Array:
    """R-hat of runs of `length` draws, from moments whose last axes are (run, quantity)."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = means.var(axis=-2, ddof=1) / variances.mean(axis=-2)
    return np.sqrt((1 + ratio) * (length - 1) / length)


def _r_hat(runs: Array) -> Array:
    return r_hat_of_moments(runs.mean(axis=2).T, runs.var(axis=2).T, runs.shape[2])


def _ess(runs: Array) -> float:
    """For one quantity's (runs, draws), by Geyer's initial monotone sequence."""
    length = runs.shape[1]
    if not np.ptp(runs) >= 1e-15:
        return np.nan if np.isnan(runs).any() else runs.size
    means = runs.mean(axis=1)
    power = np.abs(np.fft.rfft(runs - means[:, None], 2 * length)) ** 2
    covariance = np.fft.irfft(power.mean(axis=0))[:length] / length
    within, pooled = covariance[0] * length / (length - 1), covariance[0] + means.var(ddof=1)
    correlation = np.append(1.0, 1 - (within - covariance[1:]) / pooled)
    pairs = correlation[: 2 * ((length - 1) // 2)].reshape(-1, 2).sum(axis=1)
    last = int(np.argmax(np.append(pairs[:-1] <= 0, True)))
    rest = correlation[2 * last] if pairs[last] >= 0 else max(correlation[2 * last], 0)
    time = 2 * np.minimum.accumulate(pairs[:last]).sum() - 1 + rest
    return runs.size / max(time, 1 / np.log10(runs.size))


def r_hat(values: NDArray[Any]) -> Array:
    """Rank-normalised split R-hat: the larger of that of the draws and of their deviations."""
    runs = _r_hat_halves(values)
    deviations = np.abs(runs - np.median(runs, axis=(1, 2), keepdims=True))
    return np.fmax(_r_hat(_normal_scores(runs)), _r_hat(_normal_scores(deviations)))


def split_r_hat(values: NDArray[Any]) -> Array:
    """Split R-hat without ranks, which is far cheaper. NaN for a quantity that never varies."""
    return _r_hat(_r_hat_halves(values))


def ess(values: NDArray[Any]) -> Array:
    """Bulk effective sample size."""
    return np.array([_ess(runs) for runs in _normal_scores(_halves(values))], dtype=float)


def mean_ess(values: NDArray[Any]) -> Array:
    """The effective sample size for the mean."""
    spread = values.std(axis=(1, 2), keepdims=True)
    scaled = _halves(values / np.where(spread > 0, spread, 1.0))
    return np.array([_ess(runs) for runs in scaled], dtype=float)
