"""Encode the rows at which a fit is to predict, and find their weights."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spikeslab.checks import Array
from spikeslab.regression.data import gaps
from spikeslab.regression.data.encoding import Encoding
from spikeslab.regression.data.matrices import Extent, as_matrix, is_matrix
from spikeslab.regression.data.predictors import Predictors
from spikeslab.regression.data.weights import Weighting, column_or_values, read_weights
from spikeslab.tables.messages import counted, quoted
from spikeslab.tables.reading import as_table
from spikeslab.tables.table import Table


class NewRows(NamedTuple):
    predictors: Predictors
    # The rows that cannot be predicted.
    unknown: NDArray[np.bool_]
    # The table that they came from. For a matrix it has rows but no columns.
    table: Table
    notes: list[str]

    def weights(self, given: Any, fitted: Weighting | None) -> tuple[Array | None, list[str]]:
        """Each row's weight, NaN where it has no interval, and any notes.

        By default they are in the column that held the fit's, or else are the mean of those.
        """
        if given is None:
            if fitted is None:
                return None, []
            if fitted.column is None or not self.table.matches(fitted.column):
                lack = f"there is no column {quoted(fitted.column)}" if fitted.column else ""
                note = (
                    f"{lack or 'no weights were given'}, so the intervals are for rows of the "
                    f"fit's mean weight, {fitted.mean:.4g}"
                )
                return np.full(len(self.table), fitted.mean), [note]
            given = fitted.column
        weights = read_weights(self.table, column_or_values(given), needed=np.arange(0))
        lacking = ~(weights > 0)
        count = int((lacking & ~self.unknown).sum())
        note = f"no interval for {counted(count, 'row')} whose weight is zero or missing"
        return np.where(lacking, np.nan, weights), [note] if count else []


def read_new_rows(data: Any, recipe: Encoding, transpose: bool, **reading: str | None) -> NewRows:
    """The fit's terms at each row of `data`."""
    names = [variable.name for variable in recipe.variables]
    if is_matrix(data):
        values = as_matrix(data, transpose)
        table = Table([], [], pd.RangeIndex(values.shape[0]))
        columns, notes = recipe.locate(values), list[str]()
    else:
        table = as_table(data, names, transpose=transpose, **reading)
        values, inexact = recipe.read(table)
        columns, notes = np.arange(len(names)), table.notes + inexact
    extent = Extent.of(values)
    if (cell := extent.first_infinite(values, columns)) is not None:
        raise ValueError(f"X[{cell[0]}, {columns[cell[1]]}] is infinite")
    incomplete = gaps.incomplete_rows(values, columns, extent)
    if incomplete.any():
        which = gaps.describe(incomplete, gaps.by_column(names, extent.gaps[columns]))
        filled = f"used the training means for {which}; their intervals ignore this filling"
        notes.append(filled if recipe.impute else f"no prediction for {which}")
    unknown = incomplete & (not recipe.impute)
    return NewRows(recipe.predictors(values, columns), unknown, table, notes)
