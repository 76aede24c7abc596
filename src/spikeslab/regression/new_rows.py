"""Encode the rows at which a fit is to predict."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikeslab.regression import gaps
from spikeslab.regression.encoding import Encoding
from spikeslab.regression.matrices import Extent, as_matrix, is_matrix
from spikeslab.regression.predictors import Predictors
from spikeslab.tables.reading import as_table


def read_new_rows(
    data: Any, recipe: Encoding, transpose: bool, **reading: str | None
) -> tuple[Predictors, NDArray[np.bool_], list[str]]:
    """The fit's terms at each row of `data`, the rows that cannot be predicted, and any notes."""
    names = [variable.name for variable in recipe.variables]
    if is_matrix(data):
        values = as_matrix(data, transpose)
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
    return recipe.predictors(values, columns), incomplete & (not recipe.impute), notes
