"""Solve small positive definite systems inside a kernel, where LAPACK's overhead would dominate.

A system Ax = b of size m is one array: A in its first m columns, b in the next, and zeros around.
Gaussian elimination turns it into a factor of the same shape, whose upper triangle U, with D its
diagonal, has UᵀD⁻¹U = A. This is the Cholesky factorisation without its square roots.
"""

import math

from spikeslab.checks import Array
from spikeslab.compiled.jit import helper, inline
from spikeslab.compiled.lanes import WIDTH, aligned_zeros, first, load, padded, splat, store, total

_TILE_ROWS = 4


def new_system(matrix: Array, right_side: Array) -> Array:
    """The array that stands for `matrix @ x = right_side`."""
    size = len(right_side)
    # Of the rows beyond whole tiles, two keep `_fill_tile`'s spare reads in bounds. In a factor,
    # the last holds D⁻¹.
    system = aligned_zeros(padded(size) + 3, padded(size + 1))
    system[:size, :size], system[:size, size] = matrix, right_side
    return system


@inline
def _entry(array: Array, at: int) -> float:
    """`array.flat[at]`, without Numba's test for a negative index."""
    return first(load(array, at))


@inline
def _fill_tile(system: Array, size: int, factor: Array, top: int, left: int) -> None:
    """One 4 × 8 tile of the factor. Its rows a to d stay in registers, even in AVX2's sixteen."""
    width, inverses = system.shape[1], factor[-1]
    at = top * width + left
    a, b = load(system, at), load(system, at + width)
    c, d = load(system, at + 2 * width), load(system, at + 3 * width)
    # Subtract the rows above the tile.
    for k in range(top):
        row, at = load(factor, k * width + left) * _entry(inverses, k), k * width + top
        a, b = a - _entry(factor, at) * row, b - _entry(factor, at + 1) * row
        c, d = c - _entry(factor, at + 2) * row, d - _entry(factor, at + 3) * row
    # Row a is finished. Subtract it from the others, and move each up by one name.
    for k in range(top, min(top + _TILE_ROWS, size)):
        store(factor, k * width + left, a)
        at = k * width + k
        if left <= top:
            inverses[k] = 1 / _entry(factor, at)
        row = a * _entry(inverses, k)
        a, b = b - _entry(factor, at + 1) * row, c - _entry(factor, at + 2) * row
        c = d - _entry(factor, at + 3) * row


@helper
def factorise(system: Array, size: int, factor: Array) -> None:
    """Fill `factor`. What lies below its diagonal means nothing."""
    for top in range(0, size, _TILE_ROWS):
        for left in range(top - top % WIDTH, system.shape[1], WIDTH):
            _fill_tile(system, size, factor, top, left)


@helper(fastmath={"contract"})
def back_substitute(factor: Array, size: int, x: Array) -> None:
    """Replace x by A⁻¹b + U⁻¹√D·x: the solution if x was 0, a N(A⁻¹b, A⁻¹) draw if it was N(0, I).

    `x` is padded to whole lanes, and its padding is set to zero.
    """
    width, inverses = factor.shape[1], factor[-1]
    for i in range(size, len(x)):
        x[i] = 0.0
    for top in range(len(x) - WIDTH, -1, -WIDTH):
        # The tile's solved entries, the latest first. The zeros cancel reads beyond the tile.
        a = b = c = d = e = f = g = 0.0
        for i in range(min(top + WIDTH, size) - 1, top - 1, -1):
            known, at = splat(0.0), i * width + i
            for left in range(top + WIDTH, size, WIDTH):
                known += load(factor, i * width + left) * load(x, left)
            rest = _entry(factor, i * width + size) + math.sqrt(_entry(factor, at)) * x[i]
            rest -= total(known) + _entry(factor, at + 7) * g + _entry(factor, at + 6) * f
            rest -= _entry(factor, at + 5) * e + _entry(factor, at + 4) * d
            rest -= _entry(factor, at + 3) * c + _entry(factor, at + 2) * b
            x[i] = solved = (rest - _entry(factor, at + 1) * a) * inverses[i]
            a, b, c, d, e, f, g = solved, a, b, c, d, e, f
