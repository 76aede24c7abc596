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
        row, above = load(factor, k * width + left), factor[k, top:]
        a += above[0] * row
        b += above[1] * row
        c += above[2] * row
        d += above[3] * row
        e += above[4] * row
        f += above[5] * row
        g += above[6] * row
        h += above[7] * row
    for i, explained in enumerate((a, b, c, d, e, f, g, h)):
        at = (top + i) * width + left
        store(factor, at, load(system, at) - explained)


@helper
def factorise(system: Array, size: int, factor: Array) -> None:
    """Fill `factor`, eight rows at a time. What lies below its diagonal means nothing."""
    width = system.shape[1]
    for top in range(0, size, WIDTH):
        for left in range(top, width, WIDTH):
            _eliminate(system, factor, top, left)
        corner = factor[top:, top:]
        # Constant bounds let LLVM unroll the loops over i and k.
        for i in range(WIDTH):
            if top + i == size:
                break
            pivot = corner[i, i]
            for k in range(i):
                pivot -= corner[k, i] * corner[k, i]
            scale = math.sqrt(pivot) * (1 / pivot)
            for at in range(top * width + top, (top + 1) * width, WIDTH):
                row = load(factor, at + i * width)
                for k in range(i):
                    row -= corner[k, i] * load(factor, at + k * width)
                store(factor, at + i * width, row * scale)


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
