"""How well a fit describes its own rows, and how well it would predict one that was left out."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from spikeslab.checks import Array
from spikeslab.regression.prediction import Mixture
from spikeslab.regression.predictors import Predictors
from spikeslab.tables.table import Indices

# Draws and rows from which leverages are estimated: each to 10%, and their average to 1% or so.
DRAWS, _ROWS = 200, 3000
# Leaving out a row is reckoned to first order, which holds while it changes the fit little: while
# the mean leverage is below the first number and every row's is below the second. A row that
# has a term to itself has no residual to scale up, though its error left out can be the largest.
_MEAN_LEVERAGE, _HIGH_LEVERAGE = 0.25, 0.8
# The plots show this many rows, among them so many from each end of the residuals.
POINTS, _EXTREME = 1000, 25


@dataclass(frozen=True, eq=False)
class Goodness:
    """R², and the rows that the page plots, in order of their fitted values.

    Attributes:
        r_squared: The share of the response's variance that the posterior mean explains.
        r_squared_cv: The same for leave-one-out predictions; None where that is unreliable.
        normal_scores: The normal quantile at the rank of each residual among all the rows'.
    """

    r_squared: float
    r_squared_cv: float | None
    observed: Array
    fitted: Array
    normal_scores: Array


def measure(
    y: Array, fitted: Array, predictors: Predictors, centres: Array, mixture: Mixture
) -> Goodness:
    """A left-out row's residual is e/(1 − h), for its residual e and its leverage h."""
    sigma = mixture.sigma.mean()
    residuals, total = (y - fitted) / sigma, np.sum(((y - y.mean()) / sigma) ** 2)
    unexplained = float(residuals @ residuals / total)
    rows, h = _leverages(predictors, centres, mixture)
    crossed = None
    if len(mixture.sigma) >= DRAWS and h.mean() < _MEAN_LEVERAGE and h.max() < _HIGH_LEVERAGE:
        squares = residuals[rows] ** 2
        inflation = np.sum(squares / (1 - h) ** 2) / squares.sum()
        crossed = float(1 - unexplained * inflation)

    order, count = np.argsort(residuals), len(y)
    places = np.arange(count)
    if count > POINTS:
        middle = np.linspace(_EXTREME, count - 1 - _EXTREME, POINTS - 2 * _EXTREME).astype(int)
        places = np.concatenate([places[:_EXTREME], middle, places[-_EXTREME:]])
    places = places[np.argsort(fitted[order[places]], kind="stable")]
    shown = order[places]
    return Goodness(
        1 - unexplained, crossed, y[shown], fitted[shown], ndtri((places + 0.5) / count)
    )


def _leverages(predictors: Predictors, centres: Array, mixture: Mixture) -> tuple[Indices, Array]:
    """Some rows, and how far each one's fitted value follows its response, from some draws.

    That derivative is the posterior variance of the mean response over σ². Unlike the leverage of
    least squares, it allows for the shrinkage and for the choice of terms.
    """
    count, (beta, baseline, sigma) = predictors.shape[0], mixture
    rows = np.sort(np.random.default_rng(0).choice(count, min(count, _ROWS), replace=False))
    means = predictors.times(beta, centres, rows) + (baseline - baseline.mean())[:, None]
    return rows, np.var(means / sigma.mean(), axis=0) / np.mean((sigma / sigma.mean()) ** 2)
