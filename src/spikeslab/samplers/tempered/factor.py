"""The Gaussian posterior of θ on a support S, kept as a Cholesky factor under edits of S.

With w = β/σ² and prior variances τ_j, the precision is M = w·X_SᵀX_S + diag(1/τ) = UᵀU.
Adding or removing a column, or testing either, costs O(|S|²).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spikeslab.checks import Array
from spikeslab.compiled.jit import helper, inline
from spikeslab.compiled.lanes import WIDTH, aligned_zeros, load, padded, splat, store, total
from spikeslab.compiled.linear import dot, pad
from spikeslab.compiled.stream import Stream, normal

_GRAM_UP_TO = 256  # XᵀX is stored for this many columns, or for as many as there are rows


class Design(NamedTuple):
    """What the likelihood needs of X and y."""

    stored: bool  # `matrix` is XᵀX; otherwise it is Xᵀ, and memory stays O(nd)
    matrix: Array
    squares: Array  # ‖X_j‖²
    cross: Array  # Xᵀy
    y_squared: float


def summarise(X: Array, y: Array) -> Design:
    n, d = X.shape
    stored = d <= max(n, _GRAM_UP_TO)
    matrix = pad(X.T @ X if stored else X.T)
    return Design(stored, matrix, np.einsum("ij,ij->j", X, X), X.T @ y, float(y @ y))


def products(design: Design, j: int) -> Array:
    """XᵀX_j."""
    if design.stored:
        return design.matrix[j, : len(design.squares)]
    return design.matrix @ design.matrix[j]


def gram(design: Design, columns: NDArray[np.int64]) -> Array:
    """X_SᵀX_S."""
    rows = design.matrix[columns]
    return rows[:, columns] if design.stored else rows @ rows.T


class Factor(NamedTuple):
    """The factor for the first `size[0]` entries of `columns`. Vectors are zero beyond them."""

    size: NDArray[np.int64]
    columns: NDArray[np.int64]
    variances: Array  # τ
    upper: Array  # U above its diagonal
    inverse_diagonal: Array
    whitened: Array  # U⁻ᵀ·w·X_Sᵀy
    work: Array


def new_factor(capacity: int) -> Factor:
    room = padded(capacity + 1) | WIDTH  # an odd number of cache lines spreads the rows in cache
    return Factor(
        np.zeros(1, dtype=np.int64),
        np.zeros(capacity, dtype=np.int64),
        np.zeros(capacity),
        aligned_zeros(capacity, room),
        aligned_zeros(room),
        aligned_zeros(room),
        aligned_zeros(room),
    )


@inline
def _solve(f: Factor, start: int) -> tuple[float, float]:
    """work ← U⁻ᵀ·work, whose entries before `start` are 0. Return ‖work‖² and ⟨work, whitened⟩."""
    size = f.size[0]
    for i in range(start, size - 1):
        value = f.work[i] * f.inverse_diagonal[i]
        for j in range((i + 1) & -WIDTH, size, WIDTH):
            store(f.work, j, load(f.work, j) - value * load(f.upper[i], j))
    square, overlap = splat(0.0), splat(0.0)
    for j in range(0, size, WIDTH):
        solved = load(f.work, j) * load(f.inverse_diagonal, j)
        store(f.work, j, solved)
        square += solved * solved
        overlap += solved * load(f.whitened, j)
    return total(square), total(overlap)


@helper
def try_adding(
    f: Factor, design: Design, weight: float, j: int, variance: float
) -> tuple[float, float]:
    """θ_j's marginal precision if it joined S, and that precision times its mean."""
    row = design.matrix[j]
    for i in range(f.size[0]):
        other = f.columns[i]
        f.work[i] = weight * (row[other] if design.stored else dot(row, design.matrix[other]))
    square, overlap = _solve(f, 0)
    precision = max(weight * design.squares[j] - square, 0.0) + 1 / variance
    return precision, weight * design.cross[j] - overlap


@helper
def try_removing(f: Factor, slot: int) -> tuple[float, float]:
    """The same two numbers for the member of S at position `slot`."""
    for j in range(0, f.size[0], WIDTH):
        store(f.work, j, splat(0.0))
    f.work[slot] = 1.0
    variance, mean = _solve(f, slot)
    return 1 / variance, mean / variance


@inline
def log_bayes_factor(precision: float, shift: float, variance: float) -> float:
    """log p(y | S with j) − log p(y | S without j), from the result of either trial."""
    return 0.5 * (shift * shift / precision - math.log(variance * precision))


@inline
def add(f: Factor, j: int, variance: float, precision: float, shift: float) -> None:
    """Complete the addition that `try_adding` has just tried."""
    slot = f.size[0]
    for i in range(slot):
        f.upper[i, slot] = f.work[i]
    f.inverse_diagonal[slot] = 1 / math.sqrt(precision)
    f.whitened[slot] = shift * f.inverse_diagonal[slot]
    f.columns[slot], f.variances[slot] = j, variance
    f.size[0] = slot + 1


@helper
def remove(f: Factor, slot: int) -> None:
    """Drop a member: Givens rotations fold its row of U into the rows below."""
    last = f.size[0] - 1
    for j in range(slot + 1, last + 1):
        f.work[j] = f.upper[slot, j]
    carried = f.whitened[slot]
    for i in range(slot):
        for j in range(slot, last):
            f.upper[i, j] = f.upper[i, j + 1]
        f.upper[i, last] = 0.0
    for i in range(slot + 1, last + 1):
        diagonal = 1 / f.inverse_diagonal[i]
        inverse = 1 / math.sqrt(diagonal * diagonal + f.work[i] * f.work[i])
        cosine, sine = diagonal * inverse, f.work[i] * inverse
        for j in range(i + 1, last + 1):
            f.upper[i - 1, j - 1] = cosine * f.upper[i, j] + sine * f.work[j]
            f.work[j] = cosine * f.work[j] - sine * f.upper[i, j]
        f.upper[i - 1, last] = 0.0
        f.whitened[i - 1] = cosine * f.whitened[i] + sine * carried
        carried = cosine * carried - sine * f.whitened[i]
        f.inverse_diagonal[i - 1] = inverse
        f.columns[i - 1], f.variances[i - 1] = f.columns[i], f.variances[i]
    f.inverse_diagonal[last] = f.whitened[last] = 0.0
    f.size[0] = last


@inline
def clear(f: Factor) -> None:
    """Empty the support. `columns` and `variances` keep their entries."""
    size = f.size[0]
    for j in range(0, size, WIDTH):
        for i in range(min(j + WIDTH, size)):
            store(f.upper[i], j, splat(0.0))
        store(f.inverse_diagonal, j, splat(0.0))
        store(f.whitened, j, splat(0.0))
    f.size[0] = 0


@helper
def rebuild(f: Factor, design: Design, weight: float, size: int) -> None:
    """Factor afresh for the first `size` entries of `columns` and `variances`."""
    clear(f)
    for i in range(size):
        precision, shift = try_adding(f, design, weight, f.columns[i], f.variances[i])
        add(f, f.columns[i], f.variances[i], precision, shift)


@helper
def log_evidence(f: Factor, design: Design, weight: float) -> float:
    """log ∫ exp(−w‖y − Xθ‖²/2) N(θ_S; 0, τ) dθ_S."""
    twice = -weight * design.y_squared
    for i in range(f.size[0]):
        twice += f.whitened[i] ** 2 + math.log(f.inverse_diagonal[i] ** 2 / f.variances[i])
    return twice / 2


@helper
def draw_coefficients(f: Factor, design: Design, weight: float, stream: Stream) -> float:
    """Put a draw of θ_S in `work`, and return w‖y − Xθ‖²."""
    size, misfit = f.size[0], weight * design.y_squared
    for i in range(size - 1, -1, -1):
        noise = normal(stream)
        value = f.whitened[i] + noise
        for j in range(i + 1, size):
            value -= f.upper[i, j] * f.work[j]
        f.work[i] = value * f.inverse_diagonal[i]
        misfit += noise**2 - f.whitened[i] ** 2 - f.work[i] ** 2 / f.variances[i]
    return misfit
