"""Matrices of any numeric type, dense or sparse, read a piece at a time and never widened whole."""

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csc_array, issparse

from spikeslab import checks
from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.tables.table import Table

Matrix: TypeAlias = NDArray[Any] | csc_array

# A piece of this many floats stays in the processor's cache through several passes.
PIECE = 1 << 17


def is_matrix(data: object) -> bool:
    """Whether `data` has columns by position only."""
    return isinstance(data, np.ndarray | list) or issparse(data)


def as_matrix(data: Any, transpose: bool = False) -> Matrix:
    """A user's X, checked. An array is not copied; a sparse matrix is stored by columns."""
    if np.ma.is_masked(data):
        raise ValueError("X has masked values; pass a floating-point array with NaN in their place")
    matrix = data if issparse(data) else np.asarray(data)
    if matrix.dtype.kind == "O":
        try:
            matrix = matrix.astype(np.float64)
        except (TypeError, ValueError) as error:
            raise TypeError(f"X must hold real numbers, or be a data frame: {error}") from None
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"X must hold real numbers, or be a data frame; its type is {matrix.dtype}")
    if matrix.ndim != 2:
        raise ValueError(f"X must have a row per observation, in 2 axes; got shape {matrix.shape}")
    matrix = matrix.T if checks.flag("transpose", transpose) else matrix
    if issparse(matrix):
        matrix = csc_array(matrix)
        if not matrix.has_canonical_format:
            matrix = matrix.copy()
            matrix.sum_duplicates()
    return matrix


def tabulated(matrix: Matrix) -> Table:
    """A matrix as a table whose columns are called x0, x1, …."""
    if not isinstance(matrix, np.ndarray):
        size = 2 * matrix.dtype.itemsize * matrix.shape[0] * matrix.shape[1]
        remedy = "formula, random and missing_values need a dense X"
        checks.fits_in_memory("a dense copy of X", size, remedy)
        matrix = matrix.toarray()
    columns = matrix.T.view(np.int8) if matrix.dtype == bool else matrix.T
    names = [f"x{j}" for j in range(len(columns))]
    return Table(names, list(columns), pd.RangeIndex(len(matrix)))


def side_by_side(columns: list[NDArray[Any]], rows: int) -> NDArray[Any]:
    """Columns as one matrix of the narrowest type that holds them all."""
    dtype = np.result_type(*({column.dtype for column in columns} or [float]))
    return np.array(columns, dtype).reshape(len(columns), rows).T


def pieces(count: int, size: int) -> Iterator[slice]:
    """Slices that cover `count` items, `size` at a time."""
    size = max(1, size)
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def spaced(count: int, most: int) -> Indices:
    """At most `most` of `count` items, evenly spaced from the first to the last."""
    return np.unique(np.linspace(0, count - 1, most).astype(int))


def first_equal(keys: NDArray[Any]) -> Indices:
    """For each key, the position of the first that equals it."""
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    return first[which]


def take(matrix: Matrix, rows: Indices | slice, columns: Indices) -> Array:
    """A new dense float64 array of some rows and columns, stored by columns."""
    if not isinstance(matrix, np.ndarray):
        part = matrix[:, columns][rows].toarray(order="F")
    elif len(columns) and (np.diff(columns) == 1).all():
        part = matrix[rows, columns[0] : columns[-1] + 1]
    else:
        part = matrix[rows if isinstance(rows, slice) else rows[:, None], columns]
    return np.array(part, dtype=np.float64, order="F")


def take_rows(matrix: Matrix, rows: Indices) -> Matrix:
    """A copy of some rows, in any order, of the same type."""
    part = matrix[rows]
    if not isinstance(part, np.ndarray):
        part.sort_indices()
    return part


def copied(matrix: Matrix) -> Matrix:
    """A copy of the same type and layout."""
    return matrix.copy(order="K") if isinstance(matrix, np.ndarray) else matrix.copy()


def stored(matrix: Matrix, column: int) -> NDArray[Any]:
    """A view of the values that a column stores; a sparse one leaves its zeros out."""
    if isinstance(matrix, np.ndarray):
        return matrix[:, column]
    return matrix.data[matrix.indptr[column] : matrix.indptr[column + 1]]


class Extent(NamedTuple):
    """Each column's least and greatest value, NaN if it has none, and its count of NaN."""

    low: Array
    high: Array
    gaps: Indices

    @classmethod
    def of(cls, matrix: Matrix) -> "Extent":
        rows, width = matrix.shape
        if rows == 0 or width == 0:
            return cls(np.full(width, np.nan), np.full(width, np.nan), np.zeros(width, np.intp))
        low, high = (
            np.array(end.toarray() if issparse(end) else end, dtype=np.float64).ravel()
            for end in (matrix.min(axis=0), matrix.max(axis=0))
        )
        gaps = np.zeros(width, dtype=np.intp)
        for columns, block in by_columns(matrix, np.flatnonzero(np.isnan(low))):
            low[columns], high[columns] = np.fmin.reduce(block), np.fmax.reduce(block)
            gaps[columns] = np.isnan(block).sum(axis=0)
        return cls(low, high, gaps)

    def first_infinite(self, matrix: Matrix, columns: Indices) -> tuple[int, int] | None:
        """The row of an infinite value and its place among `columns`, if there is one."""
        found = np.flatnonzero(np.isinf(self.low[columns]) | np.isinf(self.high[columns]))[:1]
        if len(found) == 0:
            return None
        return int(np.isinf(take(matrix, slice(None), columns[found])).argmax()), int(found[0])


def by_columns(matrix: Matrix, columns: Indices) -> Iterator[tuple[Indices, Array]]:
    """`columns` a few at a time, each time with their values."""
    for some in pieces(len(columns), PIECE // max(matrix.shape[0], 1)):
        yield columns[some], take(matrix, slice(None), columns[some])


def moments(
    matrix: Matrix, columns: Indices, extent: Extent, weights: Array | None = None
) -> tuple[Array, Array]:
    """The means and sds of complete columns, even where their squares would overflow or vanish.

    Row i counts as weights[i] rows.
    """
    rows, low, high = matrix.shape[0], extent.low[columns], extent.high[columns]
    unit = np.ldexp(0.5, np.frexp(np.fmax(-low, high))[1])  # dividing by a power of two is exact
    # Sums are taken about the point of the range nearest zero, so a large offset cannot cancel.
    origin = np.clip(0, low, high) / unit
    total, squares = np.zeros((2, len(columns)))
    if isinstance(matrix, np.ndarray):
        height = min(rows, 2048)  # tiles are quick to read whichever way the matrix is stored
        for some in pieces(len(columns), PIECE // height):
            for part in pieces(rows, height):
                tile = take(matrix, part, columns[some])
                tile /= unit[some]
                tile -= origin[some]
                weighted = tile if weights is None else tile * weights[part, None]
                total[some] += weighted.sum(axis=0)
                squares[some] += np.einsum("ij,ij->j", weighted, tile)
    else:  # a column with a zero has its origin there, so only stored values count
        for some in pieces(len(columns), 8 * PIECE * matrix.shape[1] // (matrix.nnz + 1)):
            stored = matrix[:, columns[some]]
            owner = np.repeat(np.arange(stored.shape[1]), np.diff(stored.indptr))
            values = (stored.data / unit[some][owner] - origin[some][owner]).astype(float)
            weighted = values if weights is None else values * weights[stored.indices]
            total[some] = np.bincount(owner, weighted, stored.shape[1])
            squares[some] = np.bincount(owner, weighted * values, stored.shape[1])
    count = rows if weights is None else weights.sum()
    # Very unequal weights can leave a variance below the rounding error of these sums.
    variance = np.fmax(squares - total**2 / count, 1e-15 * squares) / (count - 1)
    return (origin + total / count) * unit, np.sqrt(variance) * unit


def incomplete_rows(values: Matrix, columns: Indices, extent: Extent) -> NDArray[np.bool_]:
    """Which rows lack a value in any of `columns`."""
    incomplete = np.zeros(values.shape[0], dtype=bool)
    for _, block in by_columns(values, columns[extent.gaps[columns] > 0]):
        incomplete |= np.isnan(block).any(axis=1)
    return incomplete


def filled(values: Matrix, columns: Indices, extent: Extent, weights: Array | None) -> Matrix:
    """A copy of `values` in which each gap in `columns` holds that column's weighted mean."""
    values = copied(values)
    for some, block in by_columns(values, columns[extent.gaps[columns] > 0]):
        means = np.ma.average(np.ma.masked_invalid(block), axis=0, weights=weights)
        for j, mean in zip(some, means, strict=True):
            column = stored(values, j)
            column[np.isnan(column)] = mean
    return values
