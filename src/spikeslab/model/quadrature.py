"""Integrate and sample a tabulated density under a tilt, in compiled code.

On a panel, exp(xθ − γθ²/2) times the panel's line is a Gaussian, which lies above the integrand
and within a factor e of it. Pieces are laid out from that Gaussian's highest point, each short
enough for an eight-point Gauss–Legendre rule, until it is negligible. The error is about 10⁻¹⁰.
"""

import math

import numpy as np

from spikeslab.checks import Array
from spikeslab.compiled.jit import helper, inline
from spikeslab.compiled.lanes import WIDTH, Lanes, first, load_like, polynomial, splat, total
from spikeslab.compiled.special import exp_minus
from spikeslab.compiled.stream import Stream, exponential, uniform
from spikeslab.model.panels import CEILING, DEGREE, HEIGHT, LEFT, POLYNOMIAL, RIGHT, SLOPE

_NEGLIGIBLE = 42.0  # in the log of the integrand, under its greatest value
_FALL, _FALL_PER_DEPTH = 2.0, 0.6  # allowed over a piece; one that matters less may fall further
_RULE = np.polynomial.legendre.leggauss(WIDTH)
_NODES, _WEIGHTS = (1 + _RULE[0]) / 2, _RULE[1] / 2
_COEFFICIENTS = (0.0,) * (DEGREE + 1)


@inline
def _highest(panel: Array, x: float, gamma: float) -> float:
    """Where the panel's Gaussian is highest."""
    return min(max((x + panel[SLOPE]) / gamma, panel[LEFT]), panel[RIGHT])


@inline
def _line(panel: Array, size: Lanes) -> Lanes:
    return panel[HEIGHT] + panel[SLOPE] * (size - panel[LEFT])


@inline
def _below_line(panel: Array, size: Lanes) -> Lanes:
    t = (size - panel[LEFT]) * (2 / (panel[RIGHT] - panel[LEFT])) - 1.0
    return polynomial(t, load_like(panel[POLYNOMIAL:], _COEFFICIENTS, 1.0))


@inline
def _tilt_from(centre: float, theta: Lanes, x: float, gamma: float) -> Lanes:
    """xθ − γθ²/2 less its value at `centre`, without the cancellation of two large numbers."""
    return (theta - centre) * (x - gamma * centre - 0.5 * gamma * (theta - centre))


@helper
def _peak(table: Array, x: float, gamma: float) -> tuple[float, float, int]:
    """For x ≥ 0: where the Gaussians are highest, the line there, and how many panels matter."""
    centre, height = 0.0, -np.inf
    for k in range(len(table)):
        panel = table[k]
        free = min(max(x / gamma, panel[LEFT]), table[-1, RIGHT])
        if panel[CEILING] + _tilt_from(centre, free, x, gamma) < height - _NEGLIGIBLE:
            return centre, height, k
        size = _highest(panel, x, gamma)
        if _line(panel, size) + _tilt_from(centre, size, x, gamma) > height:
            centre, height = size, _line(panel, size)
    return centre, height, len(table)


@helper
def _sweep(
    table: Array, x: float, gamma: float, peak: tuple[float, float, int], enough: float
) -> tuple[tuple[float, float, float], int, float, float]:
    """Three moments about the peak, relative to its height, summed until the mass is `enough`.

    Also the last piece: its panel, the θ at its higher end, and its signed length.
    """
    centre, height, count = peak
    (nodes,), (weights,) = (
        load_like(_NODES, (0.0,), splat(0)),
        load_like(_WEIGHTS, (0.0,), splat(0)),
    )
    mass, moment, square, piece = splat(0.0), splat(0.0), splat(0.0), (0, centre, 0.0)
    for k in range(count):
        panel = table[k]
        for side in (1.0, -1.0):
            top = _highest(panel, side * x, gamma)
            for end in (panel[LEFT], panel[RIGHT]):
                size = top
                while size != end:
                    depth = height - _line(panel, size) - _tilt_from(centre, side * size, x, gamma)
                    if not depth < _NEGLIGIBLE:
                        break
                    fall = _FALL + _FALL_PER_DEPTH * max(depth, 0.0)
                    slope = abs(side * x + panel[SLOPE] - gamma * size)
                    length = 2 * fall / (slope + math.sqrt(slope * slope + 2 * gamma * fall))
                    length = max(length, 4e-16 * size)
                    reached = min(size + length, end) if end > size else max(size - length, end)
                    at = size + (reached - size) * nodes
                    exponent = height - _line(panel, at) - _tilt_from(centre, side * at, x, gamma)
                    values = exp_minus(exponent - _below_line(panel, at)) * abs(reached - size)
                    offsets, values = side * at - centre, values * weights
                    mass += values
                    moment += values * offsets
                    square += values * offsets * offsets
                    piece, size = (k, side * size, side * (reached - size)), reached
                    if enough < np.inf and total(mass) >= enough:
                        return ((0.0, 0.0, 0.0), *piece)
    return ((total(mass), total(moment), total(square)), *piece)


@helper
def tilted_moments(table: Array, x: float, gamma: float) -> tuple[float, float, float]:
    """The log mass, mean and variance of the tilted density, for γ > 0."""
    peak = centre, height, _ = _peak(table, abs(x), gamma)
    mass, moment, square = _sweep(table, abs(x), gamma, peak, np.inf)[0]
    log_mass = height + centre * (abs(x) - 0.5 * gamma * centre) + math.log(mass)
    mean = math.copysign(centre + moment / mass, x) if x else 0.0
    return log_mass, mean, square / mass - (moment / mass) ** 2


@helper
def tilted_draw(table: Array, x: float, gamma: float, stream: Stream) -> float:
    """Choose a piece by its mass, and a point in it by rejection. A NaN ends the loop."""
    field, peak = abs(x), _peak(table, abs(x), gamma)
    mass = _sweep(table, field, gamma, peak, np.inf)[0][0]
    _, k, start, length = _sweep(table, field, gamma, peak, uniform(stream) * mass)
    panel = table[k]
    while True:
        theta = start + length * uniform(stream)
        log_ratio = panel[SLOPE] * (abs(theta) - abs(start)) + _tilt_from(
            start, theta, field, gamma
        )
        if not exponential(stream) < -log_ratio - first(_below_line(panel, splat(abs(theta)))):
            return theta if x >= 0 else -theta
