"""Normal noise."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri

from spikeslab.checks import Array
from spikeslab.model.hyperpriors import HalfNormal
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.predictors import Predictors
from spikeslab.regression.estimates.mixture import Mixture
from spikeslab.regression.families.additive import AdditiveFamily
from spikeslab.regression.families.family import Wording
from spikeslab.regression.families.intervals import Noise, noise_scales
from spikeslab.regression.priors import Priors, in_units_of
from spikeslab.regression.reduced import IntegratedFlat, Reduced, SampledFlat

if TYPE_CHECKING:
    from spikeslab.samplers.blocked.families.likelihood import Likelihood


class NormalNoise(Noise):
    def cdf(self, z: Array) -> Array:
        return ndtr(z)

    def draw(self, shape: tuple[int, ...], rng: Generator) -> Array:
        return rng.standard_normal(shape)

    def quantile(self, p: float | Array) -> Array:
        return ndtri(p)

    def normal_scores(self, z: Array) -> Array:
        return z

    def title(self) -> str:
        return "normal quantile"


class GaussianFamily(AdditiveFamily):
    name = "gaussian"
    parameters: ClassVar = {"sigma": "noise sd"}
    quadratic, discounts_rows, counts_rows = True, False, True
    wording = Wording(
        model="regression",
        units="the data's units",
        remark="",
        noise="The noise has a standard deviation of about {sigma}",
        baseline="",
        forced_prior="",
    )

    def standardise(self, reduced: Reduced, data: Dataset) -> Reduced:
        """With random effects, the sampler draws the flat coefficients itself."""
        if not reduced.effects.sizes:
            return reduced
        assert isinstance(reduced.flat, IntegratedFlat)
        shift = np.linalg.solve(reduced.flat.triangle, reduced.flat.overlap)
        return replace(reduced, y=reduced.y / data.root_mass, flat=SampledFlat(shift.astype(float)))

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

    def predictive_sd(
        self, rows: Predictors, mixture: Mixture, weights: Array | float = 1
    ) -> Array:
        unit, scales = noise_scales(mixture)
        spread = mixture.by_rows(rows, lambda offsets, _: (offsets / unit).var(axis=1))
        return unit * np.sqrt(np.mean(scales**2) / weights + spread)
