"""A fit's data as rows."""

from dataclasses import replace

import numpy as np

from spikeslab.checks import Array
from spikeslab.regression.assumptions.dependence import dependence
from spikeslab.regression.assumptions.influence import few_rows
from spikeslab.regression.assumptions.values import CHECKED_ROWS, wild_predictors
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.estimates.in_sample import DRAWS, InSample
from spikeslab.regression.families.family import Family
from spikeslab.regression.result import Fit
from spikeslab.regression.sources import span
from spikeslab.regression.sources.projection import compressed, project
from spikeslab.regression.sources.repeats import arranged
from spikeslab.regression.sources.source import Source

# The tests use up to this many draws, and fewer for a long table, whose draws hardly differ.
_DRAWS, _DRAWN_CELLS = 7, 300_000
# Residuals are compared with this many terms. More would only dilute the tests.
_LEADING = 5


class RowSource(Source):
    name = "rows"
    if_noiseless = ", so sigma is only an upper bound; check that none of them was computed from it"

    def __init__(self, dataset: Dataset, family: Family) -> None:
        if dataset.weighting and not family.additive:
            raise ValueError(
                f"weights cannot be used with the {family.name} family: they divide the variance "
                "of the noise, and it has none to set; if they count repeats, repeat the rows"
            )
        self.family, self._dataset, data = family, dataset, arranged(dataset, family)
        on_rows = project(data)
        reduced = compressed(on_rows) if family.quadratic else on_rows
        notes, observations = dataset.notes + reduced.notes, reduced.observations
        shorter = min(on_rows, reduced, key=lambda form: len(form.y))
        # Empty directions would pass for observations without noise.
        self._spanned = span.dimensions(shorter, data) if family.additive else None
        if self._spanned is not None:
            found = dataset, self._spanned, observations
            if not family.quadratic:
                why = f"which the {family.name} family cannot allow for"
                raise ValueError(span.describe(*found, why))
            observations = self._spanned
            notes.append(span.describe(*found, f"so the fit counts {observations:,} observations"))
        notes += family.check_response(dataset) + wild_predictors(dataset)
        reduced = replace(reduced, rows=len(dataset.y), observations=observations, notes=notes)
        self.reduced = family.standardise(reduced, data)

    def review(self, fit: Fit, noiseless: bool, rng: np.random.Generator) -> tuple[Fit, list[str]]:
        data = self._dataset
        # Rows that stand for unequal numbers of observations are no sample of the noise.
        if data.repeats and data.mass is not None:
            return fit, []
        rows, mixture = fit.encoding.predictors(data.values, data.columns), fit.mixture(DRAWS)
        fitted = self.family.in_sample(data, rows, mixture)
        notes = [] if noiseless or fit.rows < CHECKED_ROWS else self._checked(fit, fitted, rng)
        goodness = self.family.goodness(fitted, mixture)
        return replace(fit, goodness=goodness, discounted=fitted.discounted()), notes

    def _checked(self, fit: Fit, fitted: InSample, rng: np.random.Generator) -> list[str]:
        mixture = fit.mixture(int(np.clip(_DRAWN_CELLS // fit.rows, 1, _DRAWS)))
        residuals, notes = self.family.check_residuals(fitted, mixture, _leading(fit, fitted), rng)
        if residuals is None:
            return notes
        notes += few_rows(fitted, fit.beta, fit.encoding, fit.centres)
        return notes + dependence(residuals, self._spanned is not None, self.family.additive)


def _leading(fit: Fit, fitted: InSample) -> dict[str, Array]:
    probable = np.flatnonzero(2 * np.diff(fit.beta.indptr) > fit.beta.shape[0])
    size = np.abs(fit.coefficients[probable] / fit.units[probable])
    terms = probable[np.argsort(-size, kind="stable")[:_LEADING]]
    names = [fit.encoding.terms[j] for j in terms]
    return dict(zip(names, fitted.predictors.subset(terms).dense().T, strict=True))
