"""Functions of a column that learn constants from the fitted rows: polynomials and splines.

They give the columns that R's functions of the same names give.
"""

import math
from collections.abc import Callable
from itertools import combinations_with_replacement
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


def width(options: Constants, columns: int = 1) -> int:
    """At most how many columns a basis of so many columns has, with these arguments."""
    monomials = math.comb(options.get("degree", 1) + columns, columns) - 1
    return int(max(options.get("df") or 0, monomials + np.size(options.get("knots", ()))))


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


def _learn_polym(x: Array, counts: Array, **options: Any) -> Constants:
    return {"each": [_learn_poly(column, counts, **options) for column in x.T]}


def _polym(x: Array, each: list[Constants]) -> Array:
    """The products of the columns' polynomials, up to their degree in all, in R's order."""
    curves = [np.c_[np.ones(len(x)), _poly(x[:, j], **own)] for j, own in enumerate(each)]
    # Each choice of a column raises its power by one. One more choice stands for none.
    choices = combinations_with_replacement(range(len(each) + 1), curves[0].shape[1] - 1)
    powers = sorted([chosen.count(j) for j in reversed(range(len(each)))] for chosen in choices)
    products = ([own[:, k] for own, k in zip(curves, ks[::-1], strict=True)] for ks in powers[1:])
    return np.column_stack([np.prod(factors, axis=0) for factors in products])


def _learn_knots(x: Array, counts: Array, count: int, given: Any) -> list[float]:
    """The ends, and those of the `given` knots, or of so many quantiles, that lie between them."""
    if count < 0 and not np.size(given):
        raise ValueError("df is less than the degree")
    shares = np.linspace(0, 1, max(count, 0) + 2)
    inner = np.sort(np.ravel(given)) if np.size(given) else quantiles(x, counts, shares)
    inside = (x.min() < inner) & (inner < x.max())
    return np.r_[x.min(), inner[inside], x.max()].tolist()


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


def natural_spline(x: Array, df: int) -> Array:
    """The columns of ns(x, df). With a constant, they span x itself."""
    return _ns(x, **_learn_ns(x, np.ones(len(x)), df, ()))


def _learn_scale(x: Array, counts: Array, divided: bool = True) -> Constants:
    mean = float(np.average(x, weights=counts))
    sd = float(np.sqrt(counts @ (x - mean) ** 2 / (counts.sum() - 1)))
    return {"mean": mean, "sd": sd if divided else 1.0}


def _scale(x: Array, mean: float, sd: float) -> Array:
    return (x[:, None] - mean) / sd


BASES = {
    "poly": Basis({"degree": 1, "raw": False}, _learn_poly, _poly),
    "polym": Basis({"degree": 1, "raw": False}, _learn_polym, _polym),
    "bs": Basis({"df": None, "knots": (), "degree": 3}, _learn_bs, _bs),
    "ns": Basis({"df": None, "knots": ()}, _learn_ns, _ns),
    "scale": Basis({}, _learn_scale, _scale),
    "center": Basis({}, lambda x, counts: _learn_scale(x, counts, divided=False), _scale),
}
BASES["cr"] = BASES["ns"]  # formulaic's name for a basis of the same curves
