"""Normal noise, for a response that is cut off at a floor or a ceiling (Tobin, 1958)."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtri_exp

from spikeslab.checks import Array
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.predictors import Predictors
from spikeslab.regression.estimates.goodness import InSample
from spikeslab.regression.estimates.mixture import Mixture
from spikeslab.regression.families.gaussian import GaussianFamily, on_rows
from spikeslab.regression.priors import Priors, in_units_of
from spikeslab.regression.reduced import Reduced
from spikeslab.tables.messages import quoted

if TYPE_CHECKING:
    from spikeslab.samplers.blocked.families.likelihood import Likelihood

# With fewer rows between the limits, nothing holds the scale of the coefficients.
_LEAST_INSIDE = 3


class TobitFamily(GaussianFamily):
    name, quadratic = "tobit", False
    wording = GaussianFamily.wording._replace(
        model="censored regression",
        remark="censored: coefficients and predictions are of the response without its limits",
    )

    def check_response(self, data: Dataset) -> list[str]:
        return []

    def standardise(self, reduced: Reduced, data: Dataset) -> Reduced:
        sides, name = _sides(data.y), quoted(data.response)
        if data.counts is not None:
            raise ValueError(f"the {self.name} family cannot count a row twice; repeat the rows")
        if not sides.any() or np.sum(sides == 0) < _LEAST_INSIDE + reduced.forced.shape[1]:
            raise ValueError(
                f"the {self.name} family needs several rows at the least or the greatest value of "
                f"{name}, and more between them"
            )
        remarks = [
            f"took {name} to be {data.y[at][0]:g} or {beyond} in {at.sum():,} rows"
            for at, beyond in ((sides < 0, "less"), (sides > 0, "more"))
            if at.any()
        ]
        return replace(on_rows(reduced, data), by_row=sides, remarks=reduced.remarks + remarks)

    def likelihood(self, reduced: Reduced, priors: Priors) -> "Likelihood":
        from spikeslab.samplers.blocked.families.tobit_likelihood import TobitLikelihood

        given = in_units_of(reduced.noise_unit, priors.sigma), reduced.observations, reduced.by_row
        return TobitLikelihood(reduced.y, reduced.forced, *given, effects=reduced.effects)

    def in_sample(self, data: Dataset, rows: Predictors, mixture: Mixture) -> InSample:
        """A censored row's residual is the mean of those that it could have."""
        plain, sides = super().in_sample(data, rows, mixture), _sides(data.y)
        beyond = sides * np.sqrt(2 / np.pi) / erfcx(sides * plain.standardised / np.sqrt(2))
        limits = np.where(
            [sides.min(), sides.max()], [data.y.min(), data.y.max()], [-np.inf, np.inf]
        )
        residuals = np.where(sides, beyond, plain.standardised)
        return replace(plain, values=plain.values.clip(*limits), standardised=residuals)

    def normal_scores(
        self, data: Dataset, z: Array, mixture: Mixture, rng: np.random.Generator
    ) -> Array:
        """A censored row's is drawn from beyond its limit."""
        sides = _sides(data.y)[:, None]
        drawn = -sides * ndtri_exp(log_ndtr(-sides * z) - rng.standard_exponential(z.shape))
        return np.where(sides, drawn, z)


def _sides(y: Array) -> Array:
    """1 at the greatest value and −1 at the least, each if several rows have it; else 0."""
    low, high = y == y.min(), y == y.max()
    return 1.0 * high * (high.sum() > 1) - low * (low.sum() > 1)
