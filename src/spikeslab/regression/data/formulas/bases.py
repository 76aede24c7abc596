"""Functions of a column that learn constants from the fitted rows: polynomials and splines.

They give the columns that R's functions of the same names give.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from spikeslab.checks import Array

Constants = dict[str, Any]


class Basis(NamedTuple):
    # The arguments after the column, with their defaults.
    arguments: dict[str, Any]
    # From the column, each row's count and the arguments.
    learn: Callable[..., Constants]
    # From the column and the constants, with a column for each function.
    values: Callable[..., Array]


def width(options: Constants) -> int:
    """At most how many columns a basis with these arguments has."""
    degree = options.get("degree", 1)
    return int(max(options.get("df") or 0, degree + np.size(options.get("knots", ()))))


def quantiles(x: Array, counts: Array, shares: Array) -> Array:
    """As `np.quantile` would give them if row i were repeated counts[i] times."""
    order = np.argsort(x)
    ends = np.cumsum(counts[order])
    places = shares * (ends[-1] - 1)
    low, high = (
        x[order][np.searchsorted(ends, rounded(places), "right").clip(max=len(x) - 1)]
        for rounded in (np.floor, np.ceil)
    )
    return low + places % 1 * (high - low)


def _learn_poly(x: Array, counts: Array, degree: int, raw: bool) -> Constants:
    """The three-term recurrence of the polynomials that are orthonormal over the rows."""
    if len(np.unique(x)) <= degree:
        raise ValueError(
            f"a degree of {degree} needs more than {len(np.unique(x))} distinct values"
        )
    if raw:
        return {"centres": [0.0] * degree, "lengths": None}
    centres, lengths = [], [float(np.sqrt(counts.sum()))]
    before, now = np.zeros(len(x)), np.full(len(x), 1 / lengths[0])
    for _ in range(degree):
        centres.append(float(counts @ (x * now**2)))
        after = (x - centres[-1]) * now - lengths[-1] * before
        lengths.append(float(np.sqrt(counts @ after**2)))
        before, now = now, after / lengths[-1]
    return {"centres": centres, "lengths": lengths}


def _poly(x: Array, centres: list[float], lengths: list[float] | None) -> Array:
    if lengths is None:
        return x[:, None] ** np.arange(1, len(centres) + 1)
    columns = [np.zeros(len(x)), np.full(len(x), 1 / lengths[0])]
    for centre, last, length in zip(centres, lengths, lengths[1:], strict=False):
        columns.append(((x - centre) * columns[-1] - last * columns[-2]) / length)
    return np.column_stack(columns[2:])


def _learn_knots(x: Array, counts: Array, count: int, given: Any) -> list[float]:
    """The ends, and between them the `given` knots or so many quantiles."""
    if count < 0:
        raise ValueError("df is less than the degree")
    inner = (
        np.ravel(given) if np.size(given) else quantiles(x, counts, np.linspace(0, 1, count + 2))
    )
    if np.size(given) and not x.min() < inner.min() <= inner.max() < x.max():
        raise ValueError(f"the knots must lie between {x.min():g} and {x.max():g}")
    return [float(knot) for knot in np.unique(np.r_[x.min(), inner, x.max()])]


def _learn_bs(x: Array, counts: Array, df: int | None, knots: Any, degree: int) -> Constants:
    return {"knots": _learn_knots(x, counts, (df or degree) - degree, knots), "degree": degree}


def _learn_ns(x: Array, counts: Array, df: int | None, knots: Any) -> Constants:
    return {"knots": _learn_knots(x, counts, (df or 1) - 1, knots)}


def _bs(x: Array, knots: list[float], degree: int, derivative: int = 0) -> Array:
    """B-splines without the first. Beyond the ends they go on as polynomials."""
    from scipy.interpolate import BSpline

    padded = np.pad(knots, degree, mode="edge")
    return BSpline(padded, np.eye(len(padded) - degree - 1), degree)(x, derivative)[:, 1:]


def _ns(x: Array, knots: list[float]) -> Array:
    """Cubic splines that have no curvature at the ends, and are straight beyond them."""
    inside = x.clip(knots[0], knots[-1])
    values = _bs(inside, knots, 3) + (x - inside)[:, None] * _bs(inside, knots, 3, 1)
    curvature = _bs(np.array([knots[0], knots[-1]]), knots, 3, 2)
    return values @ np.linalg.qr(curvature.T, mode="complete")[0][:, 2:]


def _learn_scale(x: Array, counts: Array, divided: bool = True) -> Constants:
    mean = float(np.average(x, weights=counts))
    sd = float(np.sqrt(counts @ (x - mean) ** 2 / (counts.sum() - 1)))
    return {"mean": mean, "sd": sd if divided else 1.0}


def _scale(x: Array, mean: float, sd: float) -> Array:
    return (x[:, None] - mean) / sd


BASES = {
    "poly": Basis({"degree": 1, "raw": False}, _learn_poly, _poly),
    "bs": Basis({"df": None, "knots": (), "degree": 3}, _learn_bs, _bs),
    "ns": Basis({"df": None, "knots": ()}, _learn_ns, _ns),
    "scale": Basis({}, _learn_scale, _scale),
    "center": Basis({}, lambda x, counts: _learn_scale(x, counts, divided=False), _scale),
}
BASES["cr"] = BASES["ns"]  # formulaic's name for a basis of the same curves
