"""A fit's data as rows."""

from dataclasses import replace

import numpy as np

from spikeslab.checks import Array
from spikeslab.model.random_effects import RandomEffects
from spikeslab.regression.assumptions import table_kinds
from spikeslab.regression.assumptions.dependence import absorbed_groups, dependence
from spikeslab.regression.assumptions.influence import few_events, few_rows
from spikeslab.regression.assumptions.shapes import Terms, missing_shapes
from spikeslab.regression.assumptions.values import CHECKED_ROWS, missing_codes, wild_predictors
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.estimates.goodness import DRAWS, InSample
from spikeslab.regression.families.family import Family
from spikeslab.regression.reduced import Reduced
from spikeslab.regression.result import Fit
from spikeslab.regression.sources import demeaning, span
from spikeslab.regression.sources.background import Background
from spikeslab.regression.sources.projection import compressed, project
from spikeslab.regression.sources.repeats import arranged, unpacked
from spikeslab.regression.sources.source import Source
from spikeslab.tables.messages import quoted

# The tests use up to this many draws, and fewer for a long table, whose draws hardly differ.
_DRAWS, _DRAWN_CELLS = 7, 100_000
# Residuals are compared with this many terms. More would only dilute the tests.
_LEADING = 5


class RowSource(Source):
    name = "rows"
    if_noiseless = ", so sigma is only an upper bound; check that none of them was computed from it"

    def __init__(self, dataset: Dataset, family: Family, background: bool = False) -> None:
        _refuse_unsuited(dataset, family, background)
        self.family, self._dataset, data = family, dataset, arranged(dataset, family)
        reduced = on_rows = project(data)
        if background:
            used = ~np.isin(data.encoding.terms, reduced.encoding.redundant) & ~data.encoding.always
            small = Background.of(data, np.flatnonzero(used))
            effects = RandomEffects(data.groups, small.columns)
            reduced = replace(reduced, effects=effects, background=small.by_term)
        elif data.groups:
            reduced = replace(reduced, effects=RandomEffects(data.groups))
        elif family.quadratic:
            reduced = compressed(on_rows)

        shorter = min(on_rows, reduced, key=lambda form: len(form.y))
        observations, self._fewer = self._observations(shorter, data)
        # A table of another kind fails further checks, whose causes would mislead.
        self._misread = table_kinds.frequency_table(dataset)
        self._misread += table_kinds.censored_times(dataset) if family.additive else []
        notes = dataset.notes + reduced.notes + self._fewer
        notes += self._misread or family.check_response(dataset)
        self._coded = missing_codes(dataset)
        notes += self._coded or wild_predictors(dataset)
        notes += [] if family.additive else table_kinds.forced_sets(dataset)
        reduced = replace(reduced, rows=len(dataset.y), observations=observations, notes=notes)
        self.reduced = family.standardise(reduced, data)

    def _observations(self, reduced: Reduced, data: Dataset) -> tuple[float, list[str]]:
        """Empty directions would pass for observations without noise, so they are not counted."""
        family, expected, self._demeaned = self.family, reduced.observations, False
        cannot = f"which the {family.name} family cannot allow for"
        if family.additive and (groups := demeaning.demeaned_groups(data)):
            found, self._demeaned = expected + 1 - groups, True
            if not family.quadratic:
                raise ValueError(demeaning.describe(data, groups, cannot))
            counts = f"so the fit counts {len(data.y) - groups:,} observations"
            return found, [demeaning.describe(data, groups, counts)]
        if family.additive and (spanned := span.dimensions(reduced, data)) is not None:
            if not family.quadratic:
                raise ValueError(span.describe(self._dataset, spanned, expected, cannot))
            counts = f"so the fit counts {spanned:,} observations"
            return spanned, [span.describe(self._dataset, spanned, expected, counts)]
        return expected, []

    def review(self, fit: Fit, noiseless: bool, rng: np.random.Generator) -> tuple[Fit, list[str]]:
        given, family = self._dataset, self.family
        if (data := unpacked(given, rng)) is None:
            return fit, []
        rows = fit.encoding.predictors(data.values, data.columns, data.groups)
        fitted = family.in_sample(data, rows, mixture := fit.mixture(DRAWS))
        notes, remarks = list[str](), list[str]()
        if fit.priors.learns("q"):
            notes += few_events(given, family.events(given), int(np.sum(~fit.encoding.always)))
        if not (noiseless or self._misread or self._demeaned or len(data.y) < CHECKED_ROWS):
            few, remarks = few_rows(fitted, fit.beta, fit.encoding, fit.centres)
            notes += self._checked(fit, fitted, rng, few)
        goodness = family.goodness(fitted, mixture)
        fit = replace(fit, goodness=goodness, discounted=fitted.discounted(), remarks=(*remarks,))
        return fit, notes

    def _checked(
        self, fit: Fit, fitted: InSample, rng: np.random.Generator, few: list[str]
    ) -> list[str]:
        given, family = self._dataset, self.family
        mixture = fit.mixture(int(np.clip(_DRAWN_CELLS // len(fitted.values), 1, _DRAWS)))
        residuals, notes = family.check_residuals(fitted, mixture, _leading(fit, fitted), rng)
        if residuals is None:
            return notes
        terms = Terms(fit.encoding, fit.centres, self.reduced.scales, fit.pip.to_numpy())
        explained = self._coded or family.check_response(given)
        shapes = [] if explained else missing_shapes(residuals, terms)
        notes = shapes + notes + few
        if fitted.data is not given:  # an unpacked row lies beside its own copies
            rows = fit.encoding.predictors(given.values, given.columns, given.groups)
            return notes + ([] if shapes else family.check_counted(given, rows, mixture))
        return notes + (
            absorbed_groups(fitted, fit.encoding, terms.pip)
            or dependence(residuals, bool(self._fewer), family.additive, bool(shapes))
        )


def _refuse_unsuited(data: Dataset, family: Family, background: bool) -> None:
    if data.weighting and not family.additive:
        raise ValueError(
            f"weights cannot be used with the {family.name} family: they divide the variance "
            "of the noise, and it has none to set; if they count repeats, give them as frequency"
        )
    if background and not family.quadratic:
        raise ValueError(f"background needs Gaussian noise, and the family is {family.name}")
    for factor in data.encoding.random:
        name, levels = quoted(factor.name), len(factor.levels or ())
        if levels < 2:
            raise ValueError(f"random: {name} has one level, which is the intercept")
        if levels == data.total and family.additive:
            raise ValueError(f"random: {name} has a level for every row, which is the noise")


def _leading(fit: Fit, fitted: InSample) -> dict[str, Array]:
    probable = np.flatnonzero(2 * np.diff(fit.beta.indptr) > fit.beta.shape[0])
    size = np.abs(fit.coefficients[probable] / fit.units[probable])
    terms = probable[np.argsort(-size, kind="stable")[:_LEADING]]
    names = [fit.encoding.terms[j] for j in terms]
    return dict(zip(names, fitted.predictors.subset(terms).dense().T, strict=True))
