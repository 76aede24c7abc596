"""Turn a user's log density into a table of polynomials, on panels that cover θ ≥ 0.

The table is the slab from then on. Within a panel the log density also stays close to a line, so
that a tilted slab is nearly a truncated Gaussian there.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, legendre, polynomial
from scipy.special import logsumexp

from spikeslab.checks import Array

DEGREE = 11
# The columns. The line is HEIGHT + SLOPE·(θ − LEFT), and lies above the log density. That less the
# line is the polynomial, in a variable that runs from −1 to 1 over the panel. CEILING bounds the
# lines from this panel outward.
LEFT, RIGHT, HEIGHT, SLOPE, CEILING, POLYNOMIAL = range(6)

DEPTH = 1e6  # the table ends where the log density has fallen by this much
_ERROR = 1e-9  # allowed in the log density
_BEND = 0.5  # the most that it may stray from a line
_NARROWEST = 1e-13  # relative; a panel that holds a jump or a pole is dropped at this width
_MOST_FITS = 20_000
_SCAN = 2.0 ** np.arange(-120, 120.1, 0.125)

_CHECKED = np.cos(np.pi * (np.arange(48)[::-1] + 0.5) / 48)
_CHECKED[[0, -1]] = -1 + 1e-9, 1 - 1e-9  # just inside, as an end may be a pole or a jump
_TO_CHEBYSHEV = np.linalg.pinv(chebyshev.chebvander(_CHECKED, DEGREE))
_TO_POWERS = np.transpose(
    [np.pad(chebyshev.cheb2poly(np.eye(k + 1)[k]), (0, DEGREE - k)) for k in range(DEGREE + 1)]
)
_POWERS = polynomial.polyvander(_CHECKED, DEGREE)
_NODES, _WEIGHTS = legendre.leggauss(48)

_STABLE = (
    "Write it so that it keeps its digits: np.log1p(c / t**2) for log(1 + c/t²), and for the "
    "horseshoe's exp(u)·E₁(u), scipy.special.hyperu(1, 1, u)"
)

LogDensity = Callable[[Array], Array]


def _vectorised(logpdf: Callable[[Any], Any]) -> LogDensity:
    """`logpdf` for arrays, even if it was written for one number. Overflow stands for −∞."""

    def one(theta: float) -> float:
        try:
            return float(logpdf(theta))
        except OverflowError:
            return -math.inf

    def many(theta: Array) -> Array:
        with np.errstate(all="ignore"):
            try:
                values = np.asarray(logpdf(theta.copy()), dtype=float)
            except (TypeError, ValueError):
                values = np.empty(0)
            return values if values.shape == theta.shape else np.array([*map(one, theta.tolist())])

    return many


def _symmetric(function: LogDensity) -> LogDensity:
    """`function` for θ > 0, which checks each value against that at −θ."""

    def checked(theta: Array) -> Array:
        right, left = function(np.r_[theta, -theta]).reshape(2, -1)
        for sign, values in ((1, right), (-1, left)):
            if not (valid := values < math.inf).all():
                at = valid.argmin()
                raise ValueError(
                    f"logpdf is {values[at]} at {sign * theta[at]:.6g}; it must be a number, or "
                    "-inf where the density is zero"
                )
        if not (same := np.isclose(right, left, rtol=1e-7, atol=1e-7)).all():
            at = np.flatnonzero(~same)[np.abs(np.log(theta[~same])).argmin()]
            raise ValueError(
                f"logpdf must be symmetric about zero; it is {right[at]:.6g} at {theta[at]:.6g} "
                f"and {left[at]:.6g} at {-theta[at]:.6g}"
            )
        return right

    return checked


def _extent(function: LogDensity) -> tuple[float, float, float]:
    """A typical |θ|, the log density there, and where the table should end."""
    # A formula such as log(cosh(θ)) breaks down far out, perhaps on one side, and that is harmless.
    both = function(np.r_[_SCAN, -_SCAN]).reshape(2, -1)
    values = np.where(both < math.inf, both, -math.inf).min(axis=0)
    if not np.isfinite(values).any():
        _symmetric(function)(_SCAN)
        raise ValueError("logpdf cannot be normalised: it is -inf wherever it was tried")
    mass = values + np.log(_SCAN)  # per unit of log θ
    top = int(mass.argmax())
    for end, where in ((-1, "far from zero"), (0, "near zero")):
        if mass[end] >= mass[top] - 20:
            raise ValueError(
                f"logpdf cannot be normalised: the integral of its exponential does not converge "
                f"{where}. Is it the log of the density, with the right sign?"
            )
    last = np.flatnonzero(values > values[top] - DEPTH)[-1]
    if np.isposinf(both[:, last + 1 : last + 2]).any():
        at = f"{_SCAN[last + 1]:.6g}"
        if values[last] < values[top]:  # it was falling
            raise ValueError(f"logpdf overflows or is lost in rounding at {at}. {_STABLE}")
        raise ValueError(f"logpdf cannot be normalised: it is inf at {at}")
    # Deep in a tail, a value that is not finite means that the formula has underflowed.
    broken = np.isneginf(values[last + 1 : last + 2]).any() and values[last] < values[top] - 100
    return _SCAN[top], values[top], _SCAN[last - 1 if broken else min(last + 1, len(_SCAN) - 1)]


def _fit(values: Array, left: float, right: float, noise: float) -> Array | None:
    """A panel's row from the log density at its checked points; None if it must be split."""
    if not np.isfinite(values).all():
        return None
    middle = values[len(values) // 2]
    series = _TO_CHEBYSHEV @ (values - middle)
    bend = np.abs(series[2:]).sum()
    powers = _TO_POWERS @ series
    error = np.abs(_POWERS @ powers - (values - middle)).max()
    noise += 1e-14 * (abs(middle) + right / (right - left))  # rounding, in the values and in θ
    if bend > _BEND or error > _ERROR + noise:
        return None
    powers[:2] -= series[0] + bend, series[1]
    height = middle + series[0] + bend - series[1]
    return np.r_[left, right, height, 2 * series[1] / (right - left), 0.0, powers]


def tabulate(logpdf: Callable[[Any], Any]) -> Array:
    """The table of `logpdf`, normalised. Raises if it is not a symmetric density."""
    function = _vectorised(logpdf)
    core, level, end = _extent(function)
    function = _symmetric(function)

    def sampled(left: float, right: float) -> Array:
        return function(left + (right - left) * (1 + _CHECKED) / 2) - level

    edges = [0.0, *core * 2.0 ** np.arange(math.ceil(math.log2(end / core))), end]
    pending, rows = list(zip(edges[-2::-1], edges[:0:-1], strict=True)), list[Array]()
    noise, fits = 1e-14 * abs(level), 0
    while pending:
        left, right = pending.pop()
        values = sampled(left, right)
        if (fits := fits + 1) > _MOST_FITS:
            cause = f"If it is smooth there, rounding is the cause. {_STABLE}"
            raise ValueError(f"logpdf is too rough to tabulate, near {left:.6g}. {cause}")
        if values.max() < -DEPTH:
            continue
        if (row := _fit(values, left, right, noise)) is None:
            if right - left > _NARROWEST * max(core, right):
                pending += [((left + right) / 2, right), (left, (left + right) / 2)]
            continue
        # Halving leaves a train of small panels before a kink or a jump.
        if rows and rows[-1][RIGHT] == left and right <= 2 * max(core, start := rows[-1][LEFT]):
            joined = _fit(sampled(start, right), start, right, noise)
            if joined is not None and right - left < left - start:
                row, _ = joined, rows.pop()
        rows.append(row)
    if not rows:
        raise ValueError("logpdf cannot be normalised: it is finite on no interval")
    table = np.array(rows)
    table[:, HEIGHT] -= logsumexp(log_masses(table)[1]) + math.log(2)
    peaks = table[:, HEIGHT] + np.maximum(table[:, SLOPE], 0) * (table[:, RIGHT] - table[:, LEFT])
    table[:, CEILING] = np.maximum.accumulate(peaks[::-1])[::-1]
    return table


def log_density(table: Array, theta: Array) -> Array:
    """The table's value at each θ."""
    size = np.abs(theta)
    index = np.maximum(np.searchsorted(table[:, LEFT], size, "right") - 1, 0)
    left, right, height, slope = (column[index] for column in table.T[:CEILING])
    offset = np.clip(size, left, right) - left
    value, t = 0.0, 2 * offset / (right - left) - 1
    for powers in table.T[POLYNOMIAL:][::-1]:
        value = value * t + powers[index]
    inside = np.abs(size - left - offset) <= 4 * _NARROWEST * np.maximum(right, table[0, RIGHT])
    return np.where(inside, height + slope * offset + value, -np.inf)


def log_masses(table: Array) -> tuple[Array, Array]:
    """Quadrature nodes on θ > 0, a row per panel, and the logs of their masses."""
    half = (table[:, [RIGHT]] - table[:, [LEFT]]) / 2
    nodes = table[:, [LEFT]] + half * (1 + _NODES)
    return nodes, log_density(table, nodes) + np.log(half * _WEIGHTS)


def stretched(table: Array, factor: float) -> Array:
    """The table of `factor`·θ."""
    table = table.copy()
    table[:, [LEFT, RIGHT]] *= factor
    table[:, [HEIGHT, CEILING]] -= math.log(factor)
    table[:, SLOPE] /= factor
    return table


def least_curvature(table: Array) -> float:
    """The least second derivative of minus the log density; −∞ at a gap, jump or convex kink.

    Differences within the table's own error count as none.
    """
    half, powers = (table[:, RIGHT] - table[:, LEFT]) / 2, table[:, POLYNOMIAL:].T
    error = 10 * (_ERROR + 1e-14 * (np.abs(table[:, HEIGHT]) + table[:, RIGHT] / half))
    values = table[:, HEIGHT] + np.outer([0, 2], half * table[:, SLOPE])
    values += polynomial.polyval([-1.0, 1.0], powers).T
    slopes = table[:, SLOPE] + polynomial.polyval([-1.0, 1.0], polynomial.polyder(powers)).T / half
    slope_error = DEGREE**2 * error / half
    if (
        np.any(table[:, LEFT] - np.r_[0, table[:-1, RIGHT]] > 4 * _NARROWEST * table[:, RIGHT])
        or np.any(np.abs(values[0, 1:] - values[1, :-1]) > error[1:] + error[:-1])
        or np.any(slopes[0] - np.r_[0, slopes[1, :-1]] > slope_error + np.r_[0, slope_error[:-1]])
    ):
        return -math.inf
    least = math.inf
    for second, width, noise in zip(polynomial.polyder(powers, 2).T, half, error, strict=True):
        turns = polynomial.polyroots(polynomial.polytrim(polynomial.polyder(second), 1e-300))
        greatest = polynomial.polyval(np.r_[-1, 1, turns.real.clip(-1, 1)], second).max()
        least = min(least, 0.0 if abs(greatest) < DEGREE**2 * noise else -greatest / width**2)
    return least
