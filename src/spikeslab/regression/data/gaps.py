"""Missing values: find the rows that have them, fill them, and say what was done."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.data.matrices import Extent, Matrix, by_columns, copied, stored
from spikeslab.tables.messages import counted, listed, quoted

IMPUTE = '--missing impute (missing="impute")'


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


def by_column(names: Sequence[str], counts: Sequence[int] | Indices) -> str:
    """The columns that have most gaps, each with its count."""
    gaps = np.asarray(counts)
    order = np.argsort(-gaps, kind="stable")[: np.count_nonzero(gaps)]
    return listed((f"{quoted(names[j])} ({gaps[j]:,})" for j in order), 6)


def describe(incomplete: NDArray[np.bool_], columns: str) -> str:
    """For example "3 of 30 rows with missing values in 'a' (2), 'g' (1)"."""
    share = f"{incomplete.sum():,} of {counted(len(incomplete), 'row')}"
    return f"{share} with missing values in {columns}"
