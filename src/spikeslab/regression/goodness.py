"""How well a fit describes its own rows, and how well it would predict one that was left out."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, ndtri

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.fitted import DISCOUNTED, DRAWS, Fitted
from spikeslab.regression.prediction import Mixture

# Rows whose leverages are estimated: each to 10%, and their average to 1% or so.
_ROWS = 3000
# Leaving out a row is reckoned to first order, which holds while it changes the fit little: while
# the mean leverage is below the first number and every row's is below the second. A row that
# has a term to itself has no residual to scale up, though its error left out can be the largest.
_MEAN_LEVERAGE, _HIGH_LEVERAGE = 0.25, 0.8
# The plots show this many rows, among them so many from each end of the residuals.
POINTS, _EXTREME = 1000, 25
# A calibration plot has at most this many groups, of about this many rows or more.
_GROUPS, _GROUP_ROWS = 10, 10


@dataclass(frozen=True, eq=False)
class Goodness:
    """R², and the points that the page plots, in order of their fitted values.

    A point is a row or, for the binomial family, a group of rows with similar probabilities.
    Discounted rows are left out of both.

    Attributes:
        r_squared: The share of the response's weighted variance that the posterior mean explains.
        r_squared_cv: The same for leave-one-out predictions; None where that is unreliable.
        auc: For the binomial family, the area under the ROC curve.
        residuals: Each row's residual, scaled to a row of the mean weight.
        normal_scores: The normal quantile at the rank of that residual among all the rows'.
        sizes: The number of rows in each group.
    """

    r_squared: float
    r_squared_cv: float | None
    observed: Array
    fitted: Array
    auc: float | None = None
    residuals: Array | None = None
    normal_scores: Array | None = None
    sizes: Indices | None = None


def measure(fitted: Fitted, centres: Array, mixture: Mixture) -> Goodness:
    """A left-out row's residual is e/(1 − h), for its residual e and its leverage h."""
    y, counted = fitted.data.y, fitted.discounts >= DISCOUNTED
    root = fitted.data.root_weights / mixture.unit * counted
    residuals = (y - fitted.values) * root
    centre = np.average(y, weights=(root / root.max()) ** 2)
    unexplained = float(residuals @ residuals / np.sum(((y - centre) * root) ** 2))
    rows, h = _leverages(fitted, centres, mixture)
    crossed = None
    if len(mixture.baseline) >= DRAWS and h.mean() < _MEAN_LEVERAGE and h.max() < _HIGH_LEVERAGE:
        squares = residuals[rows] ** 2
        inflation = np.sum(squares / (1 - h) ** 2) / squares.sum()
        crossed = float(1 - unexplained * inflation)
    if mixture.sigma is None:
        observed, expected, sizes = _calibration(y, fitted.values)
        return Goodness(
            1 - unexplained, crossed, observed, expected, _auc(y, fitted.values), sizes=sizes
        )

    mass = fitted.data.mass
    scaled = (y - fitted.values) * (1.0 if mass is None else np.sqrt(mass))
    order = np.argsort(scaled)
    places = _thinned(np.flatnonzero(counted[order]))
    places = places[np.argsort(fitted.values[order[places]], kind="stable")]
    shown = order[places]
    return Goodness(
        1 - unexplained,
        crossed,
        y[shown],
        fitted.values[shown],
        residuals=scaled[shown],
        normal_scores=ndtri((places + 0.5) / len(y)),
    )


def _thinned(places: Indices) -> Indices:
    if len(places) <= POINTS:
        return places
    middle = np.linspace(_EXTREME, len(places) - 1 - _EXTREME, POINTS - 2 * _EXTREME).astype(int)
    return np.concatenate([places[:_EXTREME], places[middle], places[-_EXTREME:]])


def _leverages(fitted: Fitted, centres: Array, mixture: Mixture) -> tuple[Indices, Array]:
    """Some rows, and how far each one's fitted value follows its response, from some draws.

    That derivative is the posterior covariance of the mean response and the linear predictor,
    over σ² if there is one. Unlike the leverage of least squares, it allows for the shrinkage and
    for the choice of terms.
    """
    count = len(fitted.values)
    rows = np.sort(np.random.default_rng(0).choice(count, min(count, _ROWS), replace=False))
    offsets = mixture.offsets(fitted.predictors, centres, rows)
    spread = offsets - offsets.mean(axis=1, keepdims=True)
    if mixture.sigma is None:
        return rows, np.mean(spread * expit(offsets + mixture.baseline.mean()), axis=1)
    spread *= (fitted.root[rows] * mixture.unit)[:, None]
    return rows, np.mean(spread**2, axis=1) / np.mean(mixture.noise.scales**2)


def _calibration(y: Array, p: Array) -> tuple[Array, Array, Indices]:
    """Each group's share of ones, mean probability and size. Equal probabilities stay together."""
    count = int(np.clip(len(y) // _GROUP_ROWS, 1, _GROUPS))
    edges = np.quantile(p, np.arange(1, count) / count, method="lower")
    groups = np.unique(np.searchsorted(edges, p), return_inverse=True)[1]
    sizes = np.bincount(groups)
    return np.bincount(groups, y) / sizes, np.bincount(groups, p) / sizes, sizes


def _auc(y: Array, p: Array) -> float:
    """How often a row with 1 has a higher probability than a row with 0. Ties count a half."""
    zeros, ones = np.sort(p[y == 0]), p[y == 1]
    below = sum(np.searchsorted(zeros, ones, side).sum() for side in ("left", "right"))
    return float(below / (2 * len(zeros) * len(ones)))
