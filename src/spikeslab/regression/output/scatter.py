"""The geometry of the page's plots of the rows, in a square of side 250 with y downwards."""

import math
from typing import NamedTuple

import numpy as np

from spikeslab.checks import Array
from spikeslab.regression.estimates.goodness import Scatter

_SIDE = 250


class Axis(NamedTuple):
    title: str
    low: float
    high: float

    @classmethod
    def around(cls, title: str, values: Array) -> "Axis":
        low, high = values.min(), values.max()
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


class Drawing(NamedTuple):
    x: Axis
    y: Axis
    # SVG paths: the points, the line that they should follow, and any vertical intervals.
    dots: str
    line: str
    bars: str
    caption: str


def place(scatter: Scatter) -> Drawing:
    sides = zip(scatter.titles, scatter.points, scatter.shown, strict=True)
    x, y = (Axis.around(title, np.append(points, shown)) for title, points, shown in sides)

    def down(values: Array) -> Array:
        return _SIDE - y.place(values)

    across, (intercept, slope) = x.place(scatter.points[0]), scatter.line
    places = zip(across, down(scatter.points[1]), strict=True)
    dots = "".join(f"M{a:.1f} {b:.1f}h0" for a, b in places)
    left, right = down(intercept + slope * np.array([x.low, x.high]))
    ends = zip(across, *map(down, scatter.bars), strict=True) if scatter.bars else ()
    bars = "".join(f"M{at:.1f} {a:.1f}V{b:.1f}" for at, a, b in ends)
    return Drawing(x, y, dots, f"M0 {left:.1f}L{_SIDE} {right:.1f}", bars, scatter.caption)
