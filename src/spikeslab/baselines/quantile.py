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
from spikeslab.model.gaussian import Gaussian
from spikeslab.model.laplace import Laplace
from spikeslab.model.prior import SpikeSlab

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
    edge = -ndtri(prior.q / 2)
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


@kernel(fastmath={"reassoc", "contract"})
def log_likelihood(z: Array, table: Array, moments: Array, gradient: Array, theta: Array) -> float:
    """hᵀθ − θᵀPθ/2 at θ(z), with its gradient in z written to `gradient` and θ to `theta`.

    `moments` is P = XᵀX/σ² with h = Xᵀy/σ² as a last row. The spike's rows of P are skipped.
    """
    d = len(z)
    for j in range(d):
        theta[j], gradient[j] = slab_value(z[j], table) if abs(z[j]) > table[0] else (0.0, 0.0)
    total = 0.0
    for j in range(d):
        if gradient[j] != 0:
            fitted = 0.0
            for k in range(d):
                fitted += moments[j, k] * theta[k]
            total += theta[j] * (moments[d, j] - fitted / 2)
            gradient[j] *= moments[d, j] - fitted
    return total
