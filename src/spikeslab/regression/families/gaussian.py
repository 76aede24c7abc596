"""Normal noise."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from spikeslab.checks import Array
from spikeslab.model.hyperpriors import HalfNormal
from spikeslab.regression.assumptions.residuals import (
    ALARM,
    DrawnResiduals,
    fanning,
    heavy_tails,
    wild_note,
)
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.predictors import Predictors
from spikeslab.regression.estimates.mixture import Mixture
from spikeslab.regression.families.additive import AdditiveFamily
from spikeslab.regression.families.family import Wording, option
from spikeslab.regression.families.intervals import Noise, noise_scales
from spikeslab.regression.priors import Priors, in_units_of
from spikeslab.regression.reduced import IntegratedFlat, Reduced, SampledFlat

if TYPE_CHECKING:
    from spikeslab.samplers.blocked.families.likelihood import Likelihood

# Wild values with this share of the squares triple σ, and the other residuals then show only that.
_SWAMPED = 0.9


class NormalNoise(Noise):
    def cdf(self, z: Array) -> Array:
        return ndtr(z)

    def density(self, z: Array) -> Array:
        return np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi)

    def quantile(self, p: float | Array) -> Array:
        return ndtri(p)

    def normal_scores(self, z: Array) -> Array:
        return z

    def title(self) -> str:
        return "normal quantile"


class GaussianFamily(AdditiveFamily):
    name = "gaussian"
    parameters: ClassVar = {"sigma": "noise sd"}
    quadratic, discounts_rows = True, False
    wording = Wording(
        model="regression",
        units="the data's units",
        remark="",
        noise="The noise has a standard deviation of about {sigma}",
        baseline="",
        forced_prior="",
    )

    def standardise(self, reduced: Reduced, data: Dataset) -> Reduced:
        return on_rows(reduced, data) if reduced.effects.sizes else reduced

    def default_priors(self, reduced: Reduced) -> dict[str, Any]:
        return {"sigma": HalfNormal(reduced.noise_unit)}

    def likelihood(self, reduced: Reduced, priors: Priors) -> "Likelihood":
        from spikeslab.samplers.blocked.families.gaussian_likelihood import GaussianLikelihood

        given = in_units_of(reduced.noise_unit, priors.sigma), reduced.observations
        if not reduced.effects.sizes:
            return GaussianLikelihood(reduced.y, *given, reduced.square)
        from spikeslab.samplers.blocked.families.mixed_likelihood import MixedLikelihood

        return MixedLikelihood(reduced.y, reduced.forced, *given, effects=reduced.effects)

    def noise(self, parameters: dict[str, Array]) -> Noise:
        return NormalNoise()

    def discounts(self, data: Dataset, rows: Predictors, mixture: Mixture) -> Array:
        return np.ones(len(data.y))

    def predictive_sd(self, rows: Predictors, mixture: Mixture) -> Array:
        unit, scales = noise_scales(mixture)
        spread = mixture.by_rows(rows, lambda offsets, _: (offsets / unit).var(axis=1))
        return unit * np.sqrt(np.mean(scales**2) + spread)

    def check_tails(self, residuals: DrawnResiduals) -> list[str]:
        rows, remedy = residuals.noise.shape[1], option("student")
        deviations = np.abs(residuals.noise - np.median(residuals.noise, axis=1, keepdims=True))
        robust_sd = np.median(deviations, axis=1, keepdims=True) / ndtri(0.75)
        robust_sd = np.fmax(robust_sd, deviations.mean(axis=1, keepdims=True) / 10)  # against ties
        # The median deviation is as precise as an sd from 37% as many rows.
        limit = -stdtrit(0.37 * rows, ALARM / (2 * rows))
        distance = np.median(deviations / robust_sd, axis=0)
        wild = np.flatnonzero(distance > limit)
        # One wild value, or a code for missing, says nothing about the tails of the other rows.
        tame = np.flatnonzero(distance <= np.clip(np.partition(distance, -2)[-2], limit, 3 * limit))
        notes = wild_note(residuals, wild[np.argsort(-distance[wild])], remedy)
        if np.sum(distance[wild] ** 2) > _SWAMPED * np.sum(distance**2):
            return notes
        return notes + heavy_tails(residuals, tame, f"use {remedy}") + fanning(residuals)


def on_rows(reduced: Reduced, data: Dataset) -> Reduced:
    """The least-squares problem for a sampler that draws the flat coefficients itself."""
    assert isinstance(reduced.flat, IntegratedFlat)
    shift = np.linalg.solve(reduced.flat.triangle, reduced.flat.overlap)
    return replace(reduced, y=reduced.y / data.root_mass, flat=SampledFlat(shift.astype(float)))
