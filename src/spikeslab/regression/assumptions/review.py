"""Run every check of a fit's assumptions."""

import numpy as np

from spikeslab.checks import Array
from spikeslab.regression.assumptions import dependence, influence, residuals, values
from spikeslab.regression.dataset import Dataset
from spikeslab.regression.reduction import Reduced
from spikeslab.regression.result import Fit

# The tests use up to this many draws, and fewer for a long table, whose draws hardly differ.
_DRAWS, _DRAWN_CELLS = 7, 300_000
# Residuals are compared with this many terms. More would only dilute the tests.
_LEADING = 5


def before_sampling(dataset: Dataset) -> list[str]:
    """Notes from the values alone."""
    return values.response_kind(dataset) + values.wild_predictors(dataset)


def after_sampling(fit: Fit, reduced: Reduced, fitted: Array) -> list[str]:
    """Notes from the residuals. `fitted` is the posterior mean response at each row."""
    if fit.rows < values.LEAST_ROWS:
        return []
    dataset, predictors = reduced.dataset, reduced.predictors
    beta, baseline, _ = fit.mixture(int(np.clip(_DRAWN_CELLS // fit.rows, 1, _DRAWS)))
    unit = fit.sigma.mean()
    means = predictors.times(beta, fit.centres, slice(None))
    noise = dataset.y - baseline[:, None] - means

    # Under a σ fixed far too high, a draw's residuals are its own error and not the data's noise.
    if np.mean((noise / unit) ** 2) < 0.25:
        return []

    counts = np.diff(fit.beta.indptr)
    probable = np.flatnonzero(2 * counts > fit.sigma.size)
    size = np.abs(fit.coefficients[probable] / fit.units[probable])
    terms = probable[np.argsort(-size, kind="stable")[:_LEADING]]
    names = [fit.encoding.terms[j] for j in terms]
    leading = dict(zip(names, predictors.subset(terms).dense().T, strict=True))
    drawn = residuals.Residuals(dataset, means / unit, noise / unit, fitted, leading)
    # The residuals of a response of the wrong kind cannot look normal, and it has a note already.
    notes = [] if values.response_kind(dataset) else residuals.shape(drawn)
    spanned = reduced.observations < fit.rows - 1 - len(reduced.triangle)
    notes += influence.few_rows(fit, predictors, drawn)
    return notes + dependence.dependence(drawn, spanned)
