"""Pólya–Gamma and gamma variates, eight at a time. All but `polya_gamma_sum` are exact.

They are by rejection. A lane holds −1 until it accepts, and a NaN parameter ends the loop.
"""

import math

from spikeslab.compiled.jit import helper, inline
from spikeslab.compiled.lanes import Lanes, bitmask, splat, where
from spikeslab.compiled.special import exp_minus, log, unit_circle
from spikeslab.compiled.stream import Stream, uniform_lanes

_TERMS = 4  # of the series in `polya_gamma_sum`


@inline
def _normal(stream: Stream) -> Lanes:
    radius = math.sqrt(-2.0 * log(uniform_lanes(stream)))
    return radius * unit_circle(uniform_lanes(stream) - 0.5)[0]


@inline
def _share(x: Lanes, inverse: Lanes) -> Lanes:
    """The density of Brownian motion leaving (−1, 1) at time x, over twice that of hitting 1.

    It has one series for short times and one for long. They meet at 2/π, and on its own side each
    is exact to rounding after three terms.
    """
    long = x > 2 / math.pi
    q = exp_minus(where(long, math.pi**2 * x, 4.0 * inverse))
    scaled = math.pi / 2 * x
    factor = scaled * math.sqrt(scaled) * exp_minus(abs(math.pi**2 / 8 * x - 0.5 * inverse))
    return where(long, factor, 1.0) * (1.0 - q * (3.0 - 5.0 * q * q))


@inline
def polya_gamma(z: Lanes, stream: Stream) -> Lanes:
    """PG(1, z): a quarter of the time at which Brownian motion with drift z/2 leaves (−1, 1).

    The proposal is the time at which it hits the end that it drifts toward, an inverse Gaussian
    drawn by the method of Michael, Schucany and Haas. At least half are accepted.
    """
    drift, out = 0.5 * abs(z), splat(-1.0)
    while bitmask(out < 0.0):
        noise = _normal(stream)
        half = 0.5 * noise * noise + 1e-30
        root = drift + half + math.sqrt(half * (2.0 * drift + half))
        inverse = where(uniform_lanes(stream) * (root + drift) < root, root, drift * drift / root)
        x = 1.0 / inverse
        out = where(out < 0.0, where(uniform_lanes(stream) > _share(x, inverse), -1.0, x), out)
    return 0.25 * out


@inline
def gamma(shape: Lanes, stream: Stream) -> Lanes:
    """Gamma(shape) with rate 1, by the method of Marsaglia and Tsang."""
    d, out = where(shape < 1.0, shape + 1.0, shape) - 1 / 3, splat(-1.0)
    slope = 1.0 / math.sqrt(9.0 * d)
    while bitmask(out < 0.0):
        noise = _normal(stream)
        root = 1.0 + noise * slope
        cube = where(root < 1e-100, 1e-300, root * root * root)
        bound = 0.5 * noise * noise + d * (1.0 - cube + log(cube))
        out = where(out < 0.0, where(log(uniform_lanes(stream)) > bound, -1.0, d * cube), out)
    if bitmask(shape < 1.0):
        out *= where(shape < 1.0, exp_minus(-log(uniform_lanes(stream)) / shape), 1.0)
    return out


@helper
def polya_gamma_sum(b: Lanes, z: Lanes, stream: Stream) -> Lanes:
    """PG(b, z) for any b > 0, which is Σ Gamma(b)/(2π²(k − ½)² + z²/2) over k ≥ 1.

    One gamma variate with the right mean and variance stands for the terms after the fourth.
    """
    z = where(abs(z) > 3e-3, abs(z), 3e-3)  # below it the variance is lost in rounding
    small = exp_minus(z)
    mean = (1.0 - small) / (2.0 * z * (1.0 + small))
    variance = (1.0 - small * (small + 2.0 * z)) / (2.0 * z * z * z * (1.0 + small) * (1.0 + small))
    out, shape, scale = splat(0.0), b, z
    for k in range(_TERMS + 1):
        if k < _TERMS:
            scale = 1.0 / (2 * (math.pi * (k + 0.5)) ** 2 + 0.5 * z * z)
            mean, variance = mean - scale, variance - scale * scale
        else:
            shape, scale = b * mean * mean / variance, variance / mean
        out += scale * gamma(shape, stream)
    return out
