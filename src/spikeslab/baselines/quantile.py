"""The map θ = F⁻¹(Φ(z)), which turns a standard normal z into a draw from the prior.

θ is exactly zero for |z| ≤ z₀ = Φ⁻¹(1 − q/2). Beyond that it is a cubic spline in
s = (1 + |z| − z₀)^¼, so that one compiled model serves every q and slab.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import log_ndtr, ndtri, ndtri_exp

from spikeslab.checks import Array
from spikeslab.compiled.jit import inline, kernel
from spikeslab.compiled.linear import dot, pad
from spikeslab.model.gaussian import Gaussian
from spikeslab.model.laplace import Laplace
from spikeslab.model.prior import SpikeSlab
from spikeslab.model.problem import Problem

_CELLS_PER_UNIT = 1024
_CELLS = 15 * _CELLS_PER_UNIT  # reaches |z| = 65,000; the last cubic continues beyond

# For a slab of sd 1: the t with P(|θ| > t) = p, as a function of log p.
_TAIL_QUANTILES: dict[type, Callable[[Array], Array]] = {
    Gaussian: lambda log_p: -ndtri_exp(log_p - math.log(2)),
    Laplace: lambda log_p: -log_p / math.sqrt(2),
}


@lru_cache(maxsize=8)
def tabulate(prior: SpikeSlab) -> Array:
    """z₀, then four coefficients per cell of the spline, the highest power first."""
    tail_quantile = _TAIL_QUANTILES.get(type(prior.slab))
    if tail_quantile is None:
        raise ValueError(f"pymc needs a Gaussian or Laplace slab; got {prior.slab!r}")
    edge = -ndtri(prior.fixed_q / 2)
    knots = np.arange(_CELLS + 1.0)
    z = edge + (1 + knots / _CELLS_PER_UNIT) ** 4 - 1
    sizes = prior.slab.sd * tail_quantile(log_ndtr(-z) - log_ndtr(-edge))
    sizes[0] = 0.0
    return np.append(edge, CubicSpline(knots, sizes).c.T)


@inline
def slab_value(z: float, table: Array) -> tuple[float, float]:
    """θ and dθ/dz, for |z| > z₀."""
    power = 1 + (abs(z) - table[0])
    s = math.sqrt(math.sqrt(power))
    position = (s - 1) * _CELLS_PER_UNIT
    cell = int(position) if position < _CELLS else _CELLS - 1
    t, k = position - cell, 4 * cell + 1
    a, b, c = table[k], table[k + 1], table[k + 2]
    size = ((a * t + b) * t + c) * t + table[k + 3]
    slope = ((3 * a * t + 2 * b) * t + c) * (_CELLS_PER_UNIT / 4) * s / power
    return math.copysign(size, z), slope


@kernel
def transform(z: Array, table: Array) -> None:
    """Replace each entry of the vector `z` by its θ."""
    for k in range(len(z)):
        z[k] = slab_value(z[k], table)[0] if abs(z[k]) > table[0] else 0.0


def moments(problem: Problem) -> Array:
    """P = XᵀX/σ² with h = Xᵀy/σ² as a last row, padded for `log_density`."""
    return pad(np.vstack([problem.precision, problem.h]))


@kernel(_nrt=False, fastmath={"contract"})
def log_density(z: Array, table: Array, moments: Array, work: Array) -> float:
    """hᵀθ − θᵀPθ/2 − ‖z‖²/2 at θ(z). Its gradient in z is left at the start of `work`.

    `work` is as long as four rows of `moments`. The spike's rows of P are skipped.
    """
    d, width = len(z), moments.shape[1]
    theta, slopes, included = work[width : 2 * width], work[2 * width :], work[3 * width :]
    theta[:] = 0.0
    count, density = 0, 0.0
    for j in range(d):  # listed without a branch, which could not be predicted
        included[count] = j
        count += abs(z[j]) > table[0]
        work[j] = -z[j]
        density -= z[j] * z[j] / 2
    for k in range(count):
        j = int(included[k])
        theta[j], slopes[j] = slab_value(z[j], table)
    for k in range(count):
        j = int(included[k])
        fitted = dot(moments[j], theta)
        density += theta[j] * (moments[d, j] - fitted / 2)
        work[j] += slopes[j] * (moments[d, j] - fitted)
    return density
