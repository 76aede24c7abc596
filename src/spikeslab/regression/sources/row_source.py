"""A fit's data as rows."""

from dataclasses import replace

import numpy as np

from spikeslab.model.random_effects import RandomEffects
from spikeslab.regression.assumptions import table_kinds
from spikeslab.regression.assumptions.dependence import absorbed_groups
from spikeslab.regression.assumptions.influence import few_events, few_rows
from spikeslab.regression.assumptions.review import model_checks
from spikeslab.regression.assumptions.simulation import Replicas
from spikeslab.regression.assumptions.values import (
    CHECKED_ROWS,
    missing_codes,
    response_kind,
    wild_predictors,
)
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.estimates.goodness import DRAWS, InSample
from spikeslab.regression.estimates.mixture import Mixture
from spikeslab.regression.families.family import Family, Limits
from spikeslab.regression.reduced import Reduced
from spikeslab.regression.result import Fit
from spikeslab.regression.sources import demeaning, span
from spikeslab.regression.sources.background import Background
from spikeslab.regression.sources.projection import compressed, project
from spikeslab.regression.sources.repeats import arranged, unpacked
from spikeslab.tables.messages import counted, quoted


class RowSource:
    name = "rows"
    if_noiseless = ", so sigma is only an upper bound; check that none of them was computed from it"

    def __init__(
        self,
        dataset: Dataset,
        family: Family,
        background: bool = False,
        limits: Limits | None = None,
    ) -> None:
        _refuse_unsuited(dataset, family, background)
        family, dataset = family.limited(dataset, limits)
        self.family, self._dataset, data = family, dataset, arranged(dataset, family)
        reduced = on_rows = project(data)
        if background:
            used = ~np.isin(data.encoding.terms, reduced.encoding.redundant) & ~data.encoding.always
            if not used.any():
                raise ValueError("background needs terms that are not always included")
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
        notes += self._misread or (response_kind(dataset, family) if family.additive else [])
        coded, self._coded = missing_codes(dataset)
        notes += coded + wild_predictors(dataset, self._coded)
        notes += [] if family.additive else table_kinds.forced_sets(dataset)
        reduced = replace(reduced, rows=len(dataset.y), observations=observations, notes=notes)
        self.reduced = family.standardise(reduced, data)

    def _observations(self, reduced: Reduced, data: Dataset) -> tuple[float, list[str]]:
        """Empty directions would pass for observations without noise, so they are not counted."""
        family, expected, self._demeaned = self.family, reduced.observations, False
        if family.additive and (groups := demeaning.demeaned_groups(data)):
            left, count, self._demeaned = expected + 1 - groups, len(data.y) - groups, True
            finding = f"the {len(data.y):,} rows were demeaned within {groups:,} groups"
            remedy = "it is better to give the raw rows, with random intercepts for their groups"
        elif family.additive and (spanned := span.dimensions(reduced, data)) is not None:
            left = count = spanned
            finding = (
                f"the {self._dataset.total:,.0f} rows span only {counted(spanned, 'dimension')} "
                f"instead of {expected:,.0f}"
            )
            remedy = span.remedy(self._dataset)
        else:
            return expected, []
        if not family.quadratic:
            raise ValueError(
                f"{finding}, which the {family.name} family cannot allow for; {remedy}"
            )
        return left, [f"{finding}, so the fit counts {count:,} observations; {remedy}"]

    def review(self, fit: Fit, noiseless: bool, rng: np.random.Generator) -> tuple[Fit, list[str]]:
        given, family = self._dataset, self.family
        if (data := unpacked(given, rng)) is None:
            return fit, []
        fitted = self._in_sample(fit, data, mixture := fit.mixture(DRAWS))
        notes, remarks = list[str](), list[str]()
        if fit.priors.learns("q") and not fit.encoding.always.all():
            notes += few_events(given, family.events(given), int(np.sum(~fit.encoding.always)))
        if not (noiseless or self._misread or self._demeaned or len(data.y) < CHECKED_ROWS):
            few, remarks = few_rows(fitted, fit.beta, fit.encoding, fit.centres)
            notes += self._checked(fit, mixture, fitted, rng) + few
        goodness = family.goodness(fitted, mixture)
        fit = replace(fit, goodness=goodness, discounted=fitted.discounted(), remarks=(*remarks,))
        return fit, notes

    def _checked(
        self, fit: Fit, mixture: Mixture, fitted: InSample, rng: np.random.Generator
    ) -> list[str]:
        given, family = self._dataset, self.family
        if given.averaged:  # these checks keep each row's trials together
            data = unpacked(replace(given, averaged=False), rng)
            assert data is not None
            fitted = self._in_sample(fit, replace(data, averaged=True), mixture)
        notes = absorbed_groups(fitted, fit.encoding, fit.pip.to_numpy())
        copies = bool(given.repeats and given.weights is not None and (given.weights != 1).any())
        if self._fewer and given.named_copies():  # that note has named them
            copies = True
        elif family.additive and not copies:
            notes += (copied := table_kinds.copied_rows(fitted))
            copies = bool(copied)
        replicas = Replicas.of(fit, mixture, family, fitted, self.reduced.scales, rng)
        return model_checks(replicas, copies, self._coded) + notes

    def _in_sample(self, fit: Fit, data: Dataset, mixture: Mixture) -> InSample:
        rows = fit.encoding.predictors(data.values, data.columns, data.groups)
        return self.family.in_sample(data, rows, mixture)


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
