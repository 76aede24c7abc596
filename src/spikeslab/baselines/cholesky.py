"""Solve small positive definite systems inside a kernel, where LAPACK's overhead would dominate.

A system Ax = b of size m is one array: A in its first m columns, b in the next, and zeros up to
whole lanes in both directions. Its factor has the same shape and holds U, with UᵀU = A, and U⁻ᵀb.
"""

import math

from spikeslab.checks import Array
from spikeslab.compiled.jit import helper, inline
from spikeslab.compiled.lanes import WIDTH, aligned_zeros, load, padded, splat, store, total


def new_system(matrix: Array, right_side: Array) -> Array:
    """The array that stands for `matrix @ x = right_side`."""
    size = len(right_side)
    system = aligned_zeros(padded(size), padded(size + 1))
    system[:size, :size], system[:size, size] = matrix, right_side
    return system


@inline
def _eliminate(system: Array, factor: Array, top: int, left: int) -> None:
    """An 8 × 8 tile of the system, less the part that the factor's rows above it explain."""
    width = system.shape[1]
    a = b = c = d = e = f = g = h = splat(0.0)
    for k in range(top):
        row = load(factor, k * width + left)
        a += factor[k, top] * row
        b += factor[k, top + 1] * row
        c += factor[k, top + 2] * row
        d += factor[k, top + 3] * row
        e += factor[k, top + 4] * row
        f += factor[k, top + 5] * row
        g += factor[k, top + 6] * row
        h += factor[k, top + 7] * row
    explained = (a, b, c, d, e, f, g, h)
    for i in range(WIDTH):
        at = (top + i) * width + left
        store(factor, at, load(system, at) - explained[i])


@helper
def factorise(system: Array, size: int, factor: Array) -> None:
    """Fill `factor`, eight rows at a time. What lies below its diagonal means nothing."""
    width = system.shape[1]
    for top in range(0, size, WIDTH):
        for left in range(top, width, WIDTH):
            _eliminate(system, factor, top, left)
        for i in range(top, min(top + WIDTH, size)):
            pivot = factor[i, i]
            for k in range(top, i):
                pivot -= factor[k, i] * factor[k, i]
            scale = 1 / math.sqrt(pivot)
            for left in range(top, width, WIDTH):
                row = load(factor, i * width + left)
                for k in range(top, i):
                    row -= factor[k, i] * load(factor, k * width + left)
                store(factor, i * width + left, row * scale)


@helper
def back_substitute(factor: Array, size: int, x: Array) -> None:
    """Replace x by A⁻¹b + U⁻¹x: the solution if x was 0, a N(A⁻¹b, A⁻¹) draw if it was N(0, I).

    `x` is padded to whole lanes, and its padding is set to zero.
    """
    width = factor.shape[1]
    for i in range(size, len(x)):
        x[i] = 0.0
    for i in range(size - 1, -1, -1):
        tile_end = (i // WIDTH + 1) * WIDTH
        known = splat(0.0)
        for left in range(tile_end, size, WIDTH):
            known += load(factor, i * width + left) * load(x, left)
        rest = x[i] + factor[i, size] - total(known)
        for k in range(min(tile_end, size) - 1, i, -1):
            rest -= factor[i, k] * x[k]
        x[i] = rest * (1 / factor[i, i])
