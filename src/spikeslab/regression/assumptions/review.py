"""Run every check of a fit's assumptions."""

import numpy as np
from scipy.special import expit, ndtri

from spikeslab.checks import Array
from spikeslab.regression.assumptions import binary, dependence, influence, residuals, values
from spikeslab.regression.dataset import Dataset
from spikeslab.regression.fitted import Fitted
from spikeslab.regression.result import Fit

# The tests use up to this many draws, and fewer for a long table, whose draws hardly differ.
_DRAWS, _DRAWN_CELLS = 7, 300_000
# Residuals are compared with this many terms. More would only dilute the tests.
_LEADING = 5


def before_sampling(dataset: Dataset) -> list[str]:
    """Notes from the values alone."""
    return values.response_kind(dataset) + values.wild_predictors(dataset)


def after_sampling(fit: Fit, fitted: Fitted, spanned: bool, rng: np.random.Generator) -> list[str]:
    """Notes from the residuals. `spanned` says that there is a note on the rows' span already."""
    if fit.rows < values.LEAST_ROWS:
        return []
    data, mixture = fitted.data, fit.mixture(int(np.clip(_DRAWN_CELLS // fit.rows, 1, _DRAWS)))
    offsets = mixture.offsets(fitted.predictors, fit.centres, slice(None))
    if fit.family == "binomial":
        means = offsets.T + mixture.baseline.mean()
        drawn = residuals.Residuals(
            fitted, means, _jittered(data.y, means, rng), _leading(fit, fitted)
        )
        notes = binary.separation(fitted) or binary.calibration(drawn)
    else:
        y, noise = (data.y - mixture.baseline.mean()) / mixture.unit, mixture.noise
        z = (y[:, None] - offsets) * data.root_weights[:, None] / noise.scales
        scores = noise.normal_scores(z).T
        # Under a σ fixed far too high, a draw's residuals are its own error and not the noise.
        if np.mean(scores**2) < 0.25:
            return []
        drawn = residuals.Residuals(fitted, offsets.T, scores, _leading(fit, fitted))
        # The residuals of a response of the wrong kind cannot look right, and it has a note.
        notes = [] if values.response_kind(data) else residuals.shape(drawn)
    return notes + influence.few_rows(fit, fitted) + dependence.dependence(drawn, spanned)


def _jittered(y: Array, log_odds: Array, rng: np.random.Generator) -> Array:
    """Normal scores of a uniform point in each row's step of its distribution function."""
    sign = 2 * y - 1
    tail = expit(sign * log_odds) * rng.random(log_odds.shape)
    return -sign * ndtri(np.fmax(tail, 1e-300))


def _leading(fit: Fit, fitted: Fitted) -> dict[str, Array]:
    probable = np.flatnonzero(2 * np.diff(fit.beta.indptr) > fit.beta.shape[0])
    size = np.abs(fit.coefficients[probable] / fit.units[probable])
    terms = probable[np.argsort(-size, kind="stable")[:_LEADING]]
    names = [fit.encoding.terms[j] for j in terms]
    return dict(zip(names, fitted.predictors.subset(terms).dense().T, strict=True))
