"""Checks of a logistic regression: classes that are separated, and probabilities that are off."""

import numpy as np
from scipy.special import chdtrc, expit, ndtri

from spikeslab.checks import Array
from spikeslab.regression.assumptions.advice import flag
from spikeslab.regression.assumptions.residuals import ALARM, DrawnResiduals
from spikeslab.regression.data.dataset import Dataset
from spikeslab.tables.messages import quoted

# Below this many rows in a class, a strong effect separates them by chance.
_SEPARATED_ROWS = 15
# Rows are compared in at most this many groups. Each has a count with at least this variance,
# which is the usual condition for Pearson's statistic to be χ².
_GROUPS, _VARIANCE = 8, 5
# In a large table a harmless departure is significant, so it must also be this large in log odds.
_OFF = 0.25
# Counts of successes matter from this many times the binomial variance.
_OVERDISPERSED = 1.3


def quantile_residuals(y: Array, log_odds: Array, rng: np.random.Generator) -> Array:
    """Normal scores of a uniform point in each row's step of its distribution function."""
    sign = 2 * y - 1
    tail = expit(sign * log_odds) * rng.random(log_odds.shape)
    return -sign * ndtri(np.fmax(tail, 1e-300))


def separation(residuals: DrawnResiduals) -> list[str]:
    """A note if the leading terms rank every row of one class above every row of the other.

    The whole fit of a wide table does so by chance, since many improbable terms each help a little.
    """
    fitted, rows = residuals.fitted, len(residuals.dataset.y)
    X = np.column_stack([np.ones(rows), *(x - x.mean() for x in residuals.leading.values())])
    X /= np.abs(X).max(axis=0) + 1e-300
    odds = X @ np.linalg.lstsq(X, residuals.means.mean(axis=0))[0]
    zeros, ones = (odds[fitted.data.y == y] for y in (0, 1))
    if min(len(zeros), len(ones)) < _SEPARATED_ROWS or zeros.max() >= ones.min():
        return []
    return [
        f"the fit separates the two values of {quoted(fitted.data.response)} perfectly, so the "
        "prior and not the data limits the odds ratios; check that no predictor was computed from "
        "the response"
    ]


def overdispersion(data: Dataset, log_odds: Array) -> list[str]:
    """Pearson's test of each row's successes, at a few draws, with its exact variance."""
    if not data.averaged or data.sizes is None:
        return []
    p, counts = expit(log_odds), np.ones(len(data.y)) if data.weights is None else data.weights
    variance = data.sizes * p * (1 - p)
    used = counts * (variance > 0.5) * (data.sizes > 1)
    variance, size = np.fmax(variance, 0.5), np.fmax(used.sum(axis=1), 1)
    ratio = np.sum(used * (data.sizes * (data.y - p)) ** 2 / variance, axis=1) / size
    spread = np.sum(used * (2 + (1 - 6 * p * (1 - p)) / variance), axis=1) / size**2
    freedom = 2 / np.fmax(spread, 1e-12)
    if np.median(ratio) < _OVERDISPERSED or np.median(chdtrc(freedom, freedom * ratio)) > ALARM:
        return []
    return [
        f"the successes vary {np.median(ratio):.1f} times as much as independent trials would, so "
        "false terms can look certain; add a column that numbers the rows, and use "
        + flag("random", ["COLUMN"])
    ]


def calibration(residuals: DrawnResiduals) -> list[str]:
    """Pearson's test of the counts of ones, in groups by each leading term and by the fit.

    Given a posterior draw the rows are independent with known probabilities, so no degree of
    freedom is lost.
    """
    y, draws = residuals.dataset.y, residuals.means
    against = {quoted(term): [x] * len(draws) for term, x in residuals.leading.items()}
    against["the fitted probability"] = list(draws)
    tests = {
        name: np.median([_pearson(y, *pair) for pair in zip(draws, xs, strict=True)], axis=0)
        for name, xs in against.items()
    }
    for name, (p, off) in sorted(tests.items(), key=lambda test: test[1][0]):
        if p < ALARM / len(tests) and off > _OFF:
            return [
                f"the probabilities are miscalibrated along {name} (by about {off:.1f} in log "
                "odds), so the log odds are not linear in the terms; add a curve or an "
                "interaction, or look for mislabelled rows"
            ]
    return []


def _pearson(y: Array, log_odds: Array, x: Array) -> tuple[float, float]:
    """The p-value over groups of about equal variance, and the typical error in log odds."""
    p = expit(log_odds)
    variance, values = p * (1 - p), np.unique(x, return_inverse=True)[1]
    shares = np.bincount(values, variance)
    count = min(_GROUPS, int(shares.sum() // _VARIANCE))
    if count < 2:
        return 1.0, 0.0
    middles = (np.cumsum(shares) - shares / 2) / shares.sum()
    groups = np.minimum((count * middles).astype(int), count - 1)[values]
    excess, spread = np.bincount(groups, y - p), np.bincount(groups, variance)
    used = spread > _VARIANCE / 2  # ties in x can leave a group short
    statistic = np.sum(excess[used] ** 2 / spread[used])
    off = np.sqrt(max(statistic - used.sum(), 0) / spread[used].sum())
    return float(chdtrc(used.sum(), statistic)), float(off)
