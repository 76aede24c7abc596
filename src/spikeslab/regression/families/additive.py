"""What the families share whose response is the linear predictor plus noise of scale σ/√w."""

from abc import abstractmethod
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.assumptions.residuals import DrawnResiduals
from spikeslab.regression.assumptions.values import CHECKED_ROWS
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
from spikeslab.regression.families.family import Family, option
from spikeslab.regression.families.intervals import Noise, noise_scales, predictive_interval
from spikeslab.tables import cells
from spikeslab.tables.messages import named, quoted
from spikeslab.tables.table import NotNumericError, Table

# A Poisson count with a median above this is close enough to normal.
_SMALL_COUNT = 5
# A normal response puts this share on one value only if it is rounded to more than its sd.
_HEAPED = 0.4
# A heap at one end matters from this share, and must tower over the values beside it.
_AT_LIMIT = 0.03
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
    def check_tails(self, residuals: DrawnResiduals) -> list[str]:
        """Notes on wild responses, heavy tails and a changing spread."""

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

    def check_response(self, data: Dataset) -> list[str]:
        """A note if the response has two values, is a small count, or is heaped on one value."""
        y, name = data.y, quoted(data.response)
        low, high = y.min(), y.max()
        if len(y) < CHECKED_ROWS:
            return []
        law = self.name.capitalize()
        if ((y == low) | (y == high)).all():
            return [
                f"the response {name} is binary ({low:g}/{high:g}), but the noise is taken as "
                f"{law}: predictions can leave that range and intervals are unreliable; for a "
                f"logistic regression use {option('binomial')}"
            ]
        if 0 <= low <= 1 and not (y % 1).any() and np.median(y) <= _SMALL_COUNT:
            return [
                f"the response {name} is a small count ({low:g} to {high:g}), but the noise is "
                f"taken as {law} with one scale for all rows; use {option('negative_binomial')}"
            ]
        distinct, counts = np.unique(y, return_counts=True)
        for end, inner in ((0, slice(1, 6)), (-1, slice(-6, -1))) if len(distinct) > 10 else ():
            # A value far from all the others is no limit but a wild one.
            near = np.abs(distinct[inner] - distinct[end]).min() < (high - low) / 3
            if near and counts[end] > max(_AT_LIMIT * len(y), 3 * counts[inner].max() + 4):
                return [
                    f"the response {name} is heaped at its {'maximum' if end else 'minimum'}, "
                    f"{distinct[end]:g}, in {counts[end] / len(y):.0%} of the rows, which shrinks "
                    f"every effect; if that is a limit of the measurement use {option('tobit')}, "
                    "and if it is a code for missing, empty those cells"
                ]
        if counts.max() > max(CHECKED_ROWS, _HEAPED * len(y)):
            return [
                f"the response {name} is {distinct[counts.argmax()] + 0:g} in "
                f"{counts.max() / len(y):.0%} of the rows, which {law} noise cannot give; empty "
                "those cells if it is a code for missing, or model those rows apart"
            ]
        return []

    def events(self, data: Dataset) -> float:
        return data.total

    def normal_scores(
        self, data: Dataset, z: Array, mixture: Mixture, rng: np.random.Generator
    ) -> Array:
        """Of the residuals over their scales, which have a column per draw."""
        return self.noise(mixture.parameters).normal_scores(z)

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

    def check_residuals(
        self,
        fitted: InSample,
        mixture: Mixture,
        leading: dict[str, Array],
        rng: np.random.Generator,
    ) -> tuple[DrawnResiduals | None, list[str]]:
        offsets = mixture.offsets(fitted.predictors)
        z = standard_noise(fitted.data, slice(None), offsets, mixture)
        scores = self.normal_scores(fitted.data, z, mixture, rng).T
        # Under a σ fixed far too high, a draw's residuals are its own error and not the noise.
        if np.mean(scores**2) < 0.25:
            return None, []
        residuals = DrawnResiduals(fitted, offsets.T, scores, leading)
        # The residuals of a response of the wrong kind cannot look right, and it has a note.
        return residuals, [] if self.check_response(fitted.data) else self.check_tails(residuals)

    def check_counted(self, data: Dataset, rows: Predictors, mixture: Mixture) -> list[str]:
        return []

    def goodness(self, fitted: InSample, mixture: Mixture) -> Goodness:
        (unit, scales), y, mass = noise_scales(mixture), fitted.data.y, fitted.data.mass

        def leverage(rows: Indices, offsets: Array) -> Array:
            return np.var(offsets * fitted.root[rows, None], axis=1) / np.mean(scales**2)

        scaled = (y - fitted.values) * (1.0 if mass is None else np.sqrt(mass))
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


def standard_noise(data: Dataset, rows: slice, offsets: Array, mixture: Mixture) -> Array:
    """Some rows' residuals over their scales, with a column per draw."""
    errors = (data.y[rows] - mixture.baseline.mean())[:, None] - offsets
    return errors / mixture.parameters["sigma"] * data.root_weights[rows, None]


def _thinned(places: Indices) -> Indices:
    if len(places) <= POINTS:
        return places
    middle = np.linspace(_EXTREME, len(places) - 1 - _EXTREME, POINTS - 2 * _EXTREME).astype(int)
    return np.concatenate([places[:_EXTREME], places[middle], places[-_EXTREME:]])
