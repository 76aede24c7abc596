"""The interval of a new response that is its linear predictor plus noise.

Its law is a mixture over the draws, whose quantiles are solved for: no random number is used.
"""

from abc import ABC, abstractmethod

import numpy as np

from spikeslab.checks import Array
from spikeslab.regression.data.predictors import Predictors
from spikeslab.regression.estimates.mixture import Mixture

_MAX_ITERATIONS = 100


class Noise(ABC):
    """A symmetric law of scale 1 for each of some draws, which are on the last axis of z."""

    @abstractmethod
    def cdf(self, z: Array) -> Array: ...

    @abstractmethod
    def density(self, z: Array) -> Array: ...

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

    def solve(offsets: Array, rows: slice) -> Array:
        means = offsets / unit * root[rows]  # a weight is only a change of unit
        return np.column_stack([_quantile(means, *given), -_quantile(-means, *given)]) / root[rows]

    return mixture.baseline.mean() + unit * mixture.by_rows(predictors, solve, 2)


def _quantile(means: Array, noise: Noise, sds: Array, p: float, standard: Array) -> Array:
    """The p-quantile of the mixture in each row of `means`, by Newton's method in a bracket.

    `standard` is the p-quantile of each component's noise, over its scale.
    """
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
