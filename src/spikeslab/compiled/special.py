"""Elementary and special functions of lanes, accurate to about 1e-15 unless stated.

Where a function takes `rough`, True keeps only five or six digits, for speed.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import erfcx

from spikeslab.checks import Array
from spikeslab.compiled.jit import inline
from spikeslab.compiled.lanes import (
    Lanes,
    add_to_exponent,
    by_precision,
    polynomial,
    reinterpret,
    where,
)

_LOG2_HIGH, _LOG2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_ONE_BITS, _MANTISSA = 1023 << 52, (1 << 52) - 1
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))

_EXP = tuple(1 / math.factorial(k) for k in range(13))
_ATANH = tuple(2 / (2 * k + 1) for k in range(10))
_SINE = tuple((-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(10))
_COSINE = tuple((-1) ** k * math.pi ** (2 * k) / math.factorial(2 * k) for k in range(11))


def _interpolate(
    function: Callable[[Array], Array], degree: int, reach: float = 1.0
) -> tuple[float, ...]:
    series = Chebyshev.interpolate(function, degree, domain=[-reach, reach])
    return tuple(map(float, series.convert(kind=Polynomial).coef))


_ROUGH_EXP = _interpolate(np.exp, 5, reach=math.log(2) / 2)

# (t + K)·M(t) is smooth in w = (t − K)/(t + K), which maps [0, ∞] to [−1, 1].
_K = 5.0


def _scaled_mills(w: Array) -> Array:
    t = _K * (1 + w) / (1 - w)
    return (t + _K) * math.sqrt(math.pi / 2) * erfcx(t / math.sqrt(2))


_MILLS, _ROUGH_MILLS = _interpolate(_scaled_mills, 19), _interpolate(_scaled_mills, 7)


@inline
def exp_minus(x: Lanes, rough: bool = False) -> Lanes:
    """exp(−x) for x ≥ 0. It levels off at x = 600, or 60 for singles, clear of subnormals."""
    limit, rounder = by_precision(x, (600.0, 1.5 * 2.0**52), (60.0, 1.5 * 2.0**23))
    x = where(x < limit, x, limit)
    shifted = rounder - x * (1 / math.log(2))  # has the nearest integer in its low bits
    k = shifted - rounder
    if rough:
        value = polynomial(-x - k * math.log(2), _ROUGH_EXP)
    else:
        value = polynomial(-x - k * _LOG2_HIGH - k * _LOG2_LOW, _EXP)
    return add_to_exponent(value, shifted)


@inline
def log(x: Lanes) -> Lanes:
    """log x for a positive, normal x."""
    bits = reinterpret(x) + (_ONE_BITS - _ROOT_HALF_BITS)
    exponent = reinterpret((bits >> 52) | (1075 << 52)) - (2.0**52 + 1023)
    mantissa = reinterpret((bits & _MANTISSA) + _ROOT_HALF_BITS)  # in [√½, √2)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    return exponent * math.log(2) + s * polynomial(s * s, _ATANH)


@inline
def unit_circle(turns: Lanes) -> tuple[Lanes, Lanes]:
    """cos and sin of 2π·turns, for |turns| ≤ ½, from the half angle."""
    square = turns * turns
    sine, cosine = turns * polynomial(square, _SINE), polynomial(square, _COSINE)
    twice = sine + sine
    return 1.0 - twice * sine, twice * cosine


@inline
def mills_ratios(a: Lanes, b: Lanes, rough: bool) -> tuple[Lanes, Lanes]:
    """M(t) = Φ(−t)/φ(t) at a ≥ 0 and b ≥ 0, to a relative 1e-13, with one division for both."""
    both = 1.0 / ((a + _K) * (b + _K))
    over_a, over_b = both * (b + _K), both * (a + _K)
    u, v = 1.0 - 2 * _K * over_a, 1.0 - 2 * _K * over_b
    if rough:
        return over_a * polynomial(u, _ROUGH_MILLS), over_b * polynomial(v, _ROUGH_MILLS)
    return over_a * polynomial(u, _MILLS), over_b * polynomial(v, _MILLS)
