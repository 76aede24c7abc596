"""Normal vectors for a chain, cut from a stock that serves several steps.

One step's normals, made alone, would be rounded up to sixteen at a time.
"""

import numpy as np

from spikeslab.checks import Array
from spikeslab.compiled.jit import inline
from spikeslab.compiled.lanes import WIDTH, aligned_zeros, padded
from spikeslab.compiled.stream import Stream, fill_normal

_ABOUT = 256


def new_stock(d: int) -> Array:
    """An empty stock. Its last lanes hold the count of normals that are left."""
    size = d * (max(1, _ABOUT // d) - 1) + padded(d)
    return aligned_zeros(2 * padded(-(-size // 2)) + WIDTH, dtype=np.float64)


@inline
def take_normals(stock: Array, d: int, stream: Stream) -> int:
    """The start of d fresh normals in `stock`. Whole lanes can be read from there."""
    size, left = len(stock) - WIDTH, int(stock[-1])
    if left < (d + WIDTH - 1) & -WIDTH:
        fill_normal(stream, stock[:size])
        left = size
    stock[-1] = left - d
    return size - left
