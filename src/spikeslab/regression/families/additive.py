"""What the families share whose response is the linear predictor plus noise of scale σ/√w."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.predictors import Predictors
from spikeslab.regression.data.response import Response, from_levels
from spikeslab.regression.estimates.goodness import (
    DISCOUNTED,
    Goodness,
    InSample,
    Scatter,
    r_squared,
)
from spikeslab.regression.estimates.mixture import Mixture
from spikeslab.regression.families.family import Family, Parameters, option
from spikeslab.regression.families.intervals import Noise, noise_scales, predictive_interval
from spikeslab.regression.reduced import Reduced, SampledFlat
from spikeslab.tables import cells
from spikeslab.tables.messages import named, quoted
from spikeslab.tables.table import NotNumericError, Table

# The plots show this many rows, among them so many from each end of the residuals.
POINTS, _EXTREME = 1000, 25


class AdditiveFamily(Family):
    size, additive, in_log_odds = "", True, False

    @abstractmethod
    def noise(self, parameters: dict[str, Array]) -> Noise:
        """The law of the noise over σ."""

    @abstractmethod
    def discounts(self, data: Dataset, rows: Predictors, mixture: Mixture) -> Array:
        """Each row's weight in the fit: about 1, or near 0 for one that is all but ignored."""

    @abstractmethod
    def predictive_sd(self, rows: Predictors, mixture: Mixture) -> Array:
        """The sd of a new response at each row."""

    def read(self, table: Table, position: int, reference: Any, sizes: Array | None) -> Response:
        """Numbers, or two words as 0 and 1."""
        name = table.names[position]
        try:
            numbers = table.numbers(position)
        except NotNumericError as error:
            codes, levels = table.levels(position)
            words = not any(map(cells.looks_numeric, levels))
            if words and len(levels) <= 2:
                return from_levels(name, codes, levels, reference)
            found = f"; it has {named(levels, 5)}" if words else ""
            raise NotNumericError(
                f"the response must be numeric, or have two levels: {error}{found}"
            ) from None
        if reference is not None:
            raise ValueError(
                f"reference: the response {quoted(name)} is numeric, so it has levels only "
                f"with {option('binomial')}"
            )
        return Response(name, numbers)

    def events(self, data: Dataset) -> float:
        return data.total

    def simulate(
        self, linear: Array, parameters: Parameters, sizes: Array, rng: Generator
    ) -> Array:
        noise = self.noise(parameters).draw(linear.shape, rng)
        return linear + parameters["sigma"] / np.sqrt(sizes) * noise

    def normal_scores(
        self, y: Array, linear: Array, parameters: Parameters, sizes: Array, rng: Generator
    ) -> Array:
        z = (y - linear) / parameters["sigma"] * np.sqrt(sizes)
        return self.noise(parameters).normal_scores(z)

    def predict(
        self, rows: Predictors, mixture: Mixture, level: float | None, sizes: Array | None
    ) -> Array:
        means, noise = mixture.linear(rows)[:, None], self.noise(mixture.parameters)
        if level is None:
            return means
        return np.hstack([means, predictive_interval(rows, mixture, noise, level, sizes)])

    def in_sample(self, data: Dataset, rows: Predictors, mixture: Mixture) -> InSample:
        linear, discounts = mixture.linear(rows), self.discounts(data, rows, mixture)
        root = data.root_weights * np.sqrt(discounts) / noise_scales(mixture)[0]
        return InSample(data, rows, linear, root, (data.y - linear) * root, discounts)

    def plotted_residuals(self, fitted: InSample, mixture: Mixture) -> Array:
        """They have the law of the noise, in a row of the mean weight."""
        mass = fitted.data.mass
        return (fitted.data.y - fitted.values) * (1.0 if mass is None else np.sqrt(mass))

    def goodness(self, fitted: InSample, mixture: Mixture) -> Goodness:
        (unit, scales), y = noise_scales(mixture), fitted.data.y

        def leverage(rows: Indices, offsets: Array) -> Array:
            return np.var(offsets * fitted.root[rows, None], axis=1) / np.mean(scales**2)

        scaled = self.plotted_residuals(fitted, mixture)
        order = np.argsort(scaled)
        places = _thinned(np.flatnonzero(fitted.discounts[order] >= DISCOUNTED))
        places = places[np.argsort(fitted.values[order[places]], kind="stable")]
        shown = order[places]
        return Goodness(
            *r_squared(fitted, mixture, unit, leverage),
            y[shown],
            fitted.values[shown],
            residuals=scaled[shown],
            normal_scores=ndtri((places + 0.5) / len(y)),
        )

    def plots(self, goodness: Goodness, medians: dict[str, Any], weighted: bool) -> list[Scatter]:
        fitted, residuals, noise = goodness.fitted, goodness.residuals, self.noise(medians)
        assert residuals is not None and goodness.normal_scores is not None
        scores, quartile = noise.quantile(ndtr(goodness.normal_scores)), float(noise.quantile(0.75))
        # As in R, the line goes through the quartiles, so that wild values stand off it.
        order, title = np.argsort(scores), "weighted residual" if weighted else "residual"
        lower, upper = np.interp([-quartile, quartile], scores[order], residuals[order])
        return [
            Scatter(
                "Observed against fitted. The points should scatter evenly about the line.",
                ("fitted", "observed"),
                (fitted, goodness.observed),
                line=(0, 1),
            ),
            Scatter(
                "Residuals. A curve or a widening band means that the model is wrong.",
                ("fitted", title),
                (fitted, residuals),
                line=(0, 0),
                shown=((), [0]),
            ),
            Scatter(
                "Quantile plot. Ends steeper than the line are heavier tails than the model's.",
                (noise.title(), title),
                (scores, residuals),
                line=((lower + upper) / 2, (upper - lower) / (2 * quartile)),
                shown=((), [0]),
            ),
        ]


def on_scale(
    reduced: Reduced, data: Dataset, coefficients: Array, unit: float, spread: float
) -> Reduced:
    """The problem for a family that has its own estimates in place of least squares'.

    They are the intercept and the forced slopes, the scale that those leave, and the scale of y.
    """
    origin, shift = float(coefficients[0]), coefficients[1:] / unit
    y = (data.y - origin) / unit - reduced.forced @ shift
    return replace(reduced, y=y, origin=origin, spread=spread, unit=unit, flat=SampledFlat(shift))


def _thinned(places: Indices) -> Indices:
    if len(places) <= POINTS:
        return places
    middle = np.linspace(_EXTREME, len(places) - 1 - _EXTREME, POINTS - 2 * _EXTREME).astype(int)
    return np.concatenate([places[:_EXTREME], places[middle], places[-_EXTREME:]])
