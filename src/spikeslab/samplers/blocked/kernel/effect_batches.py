"""Random effects in the form that the kernel reads, and a chain's values of them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled.lanes import aligned_zeros


class Batches(NamedTuple):
    """Batch b has the places from starts[b] to starts[b + 1]: its effects, and then padding."""

    starts: Indices
    sizes: Indices
    codes: NDArray[np.int32]  # a row for each factor
    dense: Array  # the columns of any last batch, as rows
    nested: Indices  # a row for each factor that lies within another: its number, and the other's
    parents: Indices  # for each such pair, the outer level of each inner one
    # Empty unless the rows' weights W are fixed: the diagonal of ZᵀWZ, and a row of ZᵀWx for each
    # column x of the design and then each flat one.
    squares: Array
    overlaps: Array
    products: Array  # likewise: for each x, xᵀWx and then its product with each flat column
    sd: Any  # the `Scale` of each batch's sd
    sigma: Any  # that of σ, which moves with the sds and nowhere else in a Gaussian step


class Effects(NamedTuple):
    """The last five fields are of the batch that this step integrates out."""

    values: Array
    sds: Array  # a view of the state's parameters
    fitted: Array  # a row for each batch: Z_b·u_b
    scratch: Array  # a number for each row
    batch: Indices  # one entry
    squares: Array  # the diagonal of ZᵀWZ
    roots: Array  # 1/√(squares + σ²/τ²)
    sums: Array  # ZᵀW of the vector at hand
    flat_along: Array  # roots·ZᵀW of each flat column


def no_effects(batches: Batches, sds: Array, flat: Array) -> Effects:
    """All are zero. `flat` has the padded flat columns as its rows."""
    widest, (count, rows) = int(np.diff(batches.starts).max()), flat.shape
    squares, roots, sums = aligned_zeros(3, widest)
    return Effects(
        aligned_zeros(int(batches.starts[-1])),
        sds,
        aligned_zeros(len(sds), rows),
        aligned_zeros(rows),
        np.zeros(1, dtype=np.int64),
        squares,
        roots,
        sums,
        aligned_zeros(count, widest),
    )
