"""The geometry of the page's plots of the rows, in a square of side 250 with y downwards."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from spikeslab.checks import Array
from spikeslab.regression.goodness import Goodness
from spikeslab.regression.result import Fit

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
    # An SVG path of vertical intervals.
    bars: str = ""


def plots(fit: Fit) -> list[Plot]:
    """The plots that suit the fit's family, if it kept any points."""
    if fit.goodness is None:
        return []
    if fit.family == "binomial":
        return [_calibration(fit.goodness)]
    df = None if fit.df is None else float(np.median(fit.df))
    return _row_plots(fit.goodness, df, "weighted residual" if fit.weighting else "residual")


def _calibration(goodness: Goodness) -> Plot:
    """Each group's share of ones, with Wilson's interval, against its mean probability."""
    share, z = goodness.observed, ndtri(0.975)
    assert goodness.sizes is not None
    pull = z**2 / goodness.sizes
    half = np.sqrt(pull * share * (1 - share) + pull**2 / 4)
    low, high = ((share + pull / 2 + sign * half) / (1 + pull) for sign in (-1, 1))
    x, y = (
        Axis.around(title, goodness.fitted, high, np.zeros(1))
        for title in ("fitted probability", "observed share")
    )
    ends = zip(x.place(goodness.fitted), _SIDE - y.place(low), _SIDE - y.place(high), strict=True)
    caption = (
        "Calibration. Each point is a group of rows with similar probabilities; its 95% interval "
        "should usually reach the line."
    )
    plot = _plot((x, y), (goodness.fitted, share), (0, 1), caption)
    return plot._replace(bars="".join(f"M{at:.1f} {a:.1f}V{b:.1f}" for at, a, b in ends))


def _row_plots(goodness: Goodness, df: float | None, title: str) -> list[Plot]:
    """Observed against fitted, residuals against fitted, and a quantile plot."""
    observed, fitted, residuals = goodness.observed, goodness.fitted, goodness.residuals
    assert residuals is not None and goodness.normal_scores is not None
    scores, quartile, law = goodness.normal_scores, ndtri(0.75), "normal quantile"
    if df is not None:
        scores, quartile = stdtrit(df, ndtr(scores)), stdtrit(df, 0.75)
        law = f"quantile of t with {df:.3g} degrees of freedom"
    along, residual = Axis.around("fitted", fitted), Axis.around(title, residuals, np.zeros(1))
    # As in R, the line goes through the quartiles, so that wild values stand off it.
    order = np.argsort(scores)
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
            (Axis.around(law, scores), residual),
            (scores, residuals),
            ((lower + upper) / 2, (upper - lower) / (2 * quartile)),
            "Quantile plot. Ends steeper than the line are heavier tails than the model's.",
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
