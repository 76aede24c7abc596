"""The geometry of the page's plots of the rows, in a square of side 250 with y downwards."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from spikeslab.checks import Array
from spikeslab.regression.goodness import Goodness

_SIDE = 250


class Axis(NamedTuple):
    title: str
    low: float
    high: float

    @classmethod
    def around(cls, title: str, *values: Array) -> "Axis":
        low, high = min(x.min() for x in values), max(x.max() for x in values)
        margin = 0.04 * (high - low) or abs(high) or 1.0
        return cls(title, float(low - margin), float(high + margin))

    def place(self, values: Array) -> Array:
        return _SIDE * ((values - self.low) / (self.high - self.low))

    @property
    def ticks(self) -> list[tuple[float, str]]:
        """Two to five round values, each as its place and its label."""
        span = self.high - self.low
        power = 10.0 ** math.floor(math.log10(span / 5))
        step = next(power * k for k in (1, 2, 5, 10) if span / (power * k) <= 5)
        values = step * np.arange(math.ceil(self.low / step), math.floor(self.high / step) + 1.0)
        size = max(abs(self.low), abs(self.high))
        if step >= 1 and size < 1e6:
            labels = [f"{value:,.0f}" for value in values]
        else:
            digits = 2 + math.floor(math.log10(size / step))
            labels = [f"{value:.{digits}g}" for value in values]
        return list(zip(self.place(values).round(1).tolist(), labels, strict=True))


class Plot(NamedTuple):
    x: Axis
    y: Axis
    # SVG paths: the points, and the line that they should follow.
    dots: str
    line: str
    caption: str


def row_plots(goodness: Goodness) -> list[Plot]:
    """Observed against fitted, residuals against fitted, and a normal quantile plot."""
    observed, fitted, scores = goodness.observed, goodness.fitted, goodness.normal_scores
    residuals, order = observed - fitted, np.argsort(scores)
    along, residual = Axis.around("fitted", fitted), Axis.around("residual", residuals, np.zeros(1))
    # As in R, the line goes through the quartiles, so that wild values stand off it.
    quartile = ndtri(0.75)
    lower, upper = np.interp([-quartile, quartile], scores[order], residuals[order])
    return [
        _plot(
            (along, Axis.around("observed", observed)),
            (fitted, observed),
            (0, 1),
            "Observed against fitted. The points should scatter evenly about the line.",
        ),
        _plot(
            (along, residual),
            (fitted, residuals),
            (0, 0),
            "Residuals. A curve or a widening band means that the model is wrong.",
        ),
        _plot(
            (Axis.around("normal quantile", scores), residual),
            (scores, residuals),
            ((lower + upper) / 2, (upper - lower) / (2 * quartile)),
            "Quantile plot. Ends that leave the line are heavy tails or wild values.",
        ),
    ]


def _plot(
    axes: tuple[Axis, Axis], points: tuple[Array, Array], line: tuple[float, float], caption: str
) -> Plot:
    (x, y), (intercept, slope) = axes, line
    places = zip(x.place(points[0]), _SIDE - y.place(points[1]), strict=True)
    dots = "".join(f"M{across:.1f} {down:.1f}h0" for across, down in places)
    left, right = _SIDE - y.place(intercept + slope * np.array([x.low, x.high]))
    return Plot(x, y, dots, f"M0 {left:.1f}L{_SIDE} {right:.1f}", caption)
