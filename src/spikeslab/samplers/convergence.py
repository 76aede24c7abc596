"""ArviZ's R-hat and ESS for arrays of shape (quantities, chains, draws), in any units."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikeslab.checks import Array

LEAST_DRAWS = 8


def _arviz(statistic: str, values: NDArray[Any], method: str) -> Array:
    from arviz_stats.base import array_stats  # takes a second to import

    quantities, chains, draws = values.shape
    if draws < LEAST_DRAWS:
        return np.full(quantities, np.nan)
    if chains == 1 and statistic == "rhat":  # ArviZ wants two chains
        values = values[..., draws % 2 :].reshape(quantities, 2, -1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return getattr(array_stats, statistic)(np.asarray(values, dtype=float), method=method)


def r_hat(values: NDArray[Any]) -> Array:
    """Rank-normalised split R-hat."""
    return _arviz("rhat", values, "rank")


def split_r_hat(values: NDArray[Any]) -> Array:
    """Split R-hat without ranks, which is far cheaper. NaN for a quantity that never varies."""
    return _arviz("rhat", values, "split")


def ess(values: NDArray[Any]) -> Array:
    """Bulk effective sample size."""
    return _arviz("ess", values, "bulk")


def mean_ess(values: NDArray[Any]) -> Array:
    """The effective sample size for the mean."""
    spread = values.std(axis=(1, 2), keepdims=True)
    return _arviz("ess", values / np.where(spread > 0, spread, 1.0), "mean")
