"""Encode the rows at which a fit is to predict, and find their weights or exposures."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.data.encoding import Encoding
from spikeslab.regression.data.matrices import (
    Extent,
    as_matrix,
    incomplete_rows,
    is_matrix,
    tabulated,
)
from spikeslab.regression.data.predictors import Predictors
from spikeslab.regression.data.roles import PerRow, Weighting, read_per_row
from spikeslab.regression.data.screening import describe_gaps
from spikeslab.regression.data.variable import Variable, crossed
from spikeslab.tables.conventions import without_codes
from spikeslab.tables.messages import counted, named, quoted
from spikeslab.tables.reading import as_table
from spikeslab.tables.table import Table


class NewRows(NamedTuple):
    predictors: Predictors
    # The rows that cannot be predicted.
    unknown: NDArray[np.bool_]
    # The table that they came from. For a matrix it can have rows but no columns.
    table: Table
    notes: list[str]
    # What needs no remedy.
    remarks: list[str]

    def weights(self, given: Any, fitted: Weighting | None) -> tuple[Array | None, list[str]]:
        """Each row's weight, NaN where it has no interval, and any notes.

        By default they are in the column that held the fit's, or else are the mean of those.
        """
        if given is None:
            if fitted is None:
                return None, []
            if lack := self._lack(fitted.column, "no weights were given"):
                note = f"{lack}, so the intervals are for rows of the fit's mean weight"
                return np.full(len(self.table), fitted.mean), [f"{note}, {fitted.mean:.4g}"]
            given = fitted.column
        weights = read_per_row(self.table, PerRow.of("weights", given), needed=np.arange(0))
        lacking = ~(weights > 0)
        count = int((lacking & ~self.unknown).sum())
        note = f"no interval for {counted(count, 'row')} whose weight is zero or missing"
        return np.where(lacking, np.nan, weights), [note] if count else []

    def exposures(self, given: Any, column: str | None) -> tuple[Array | None, list[str]]:
        """The same for exposures, which are 1 if there are none."""
        if given is None and (lack := self._lack(column, "no exposure was given")):
            return None, [f"{lack}, so the predictions are for an exposure of 1"]
        argument = PerRow.of("exposure", column if given is None else given)
        values = read_per_row(self.table, argument, needed=np.arange(0))
        count = int((np.isnan(values) & ~self.unknown).sum())
        note = f"no prediction for {counted(count, 'row')} whose exposure is missing"
        return values, [note] if count else []

    def _lack(self, column: str | None, otherwise: str) -> str:
        if column is None:
            return otherwise
        return "" if self.table.matches(column) else f"there is no column {quoted(column)}"


def read_new_rows(data: Any, recipe: Encoding, transpose: bool, **reading: str | None) -> NewRows:
    """The fit's terms at each row of `data`."""
    names = [variable.name for variable in recipe.variables]
    if is_matrix(data) and (recipe.unused is not None or recipe.width is None):
        values = as_matrix(data, transpose)
        table = Table([], [], pd.RangeIndex(values.shape[0]))
        columns, notes = recipe.locate(values), list[str]()
    else:
        if is_matrix(data):
            recipe.check_width(matrix := as_matrix(data, transpose))
            table = tabulated(matrix)
        else:
            wanted = recipe.needed or [x.name for v in recipe.random for x in v.of or [v]]
            table = as_table(data, wanted, transpose=transpose, like=recipe.conventions, **reading)
        table = without_codes(table, recipe.missing_values)
        values, inexact = recipe.read(table)
        columns, notes = np.arange(len(names)), table.notes + inexact
    extent = Extent.of(values)
    if (cell := extent.first_infinite(values, columns)) is not None:
        raise ValueError(f"X[{cell[0]}, {columns[cell[1]]}] is infinite")
    incomplete = incomplete_rows(values, columns, extent)
    if incomplete.any():
        which = describe_gaps(incomplete, names, extent.gaps[columns])
        filled = f"used the training means for {which}; their intervals ignore this filling"
        notes.append(filled if recipe.impute else f"no prediction for {which}")
    unknown = incomplete & (not recipe.impute)
    remarks = list[str]()
    groups = tuple(
        _levels(table, v, recipe.conventions.decimal, notes, remarks) for v in recipe.random
    )
    return NewRows(recipe.predictors(values, columns, groups), unknown, table, notes, remarks)


def _levels(
    table: Table, factor: Variable, decimal: str | None, notes: list[str], remarks: list[str]
) -> Indices:
    """Each row's level of a random factor; −1 for one that is new or missing."""
    columns = factor.of or (factor,)
    if absent := [v.name for v in columns if not table.matches(v.name)]:
        notes.append(f"there is no column {named(absent)}, so each row is of a new level")
        return np.full(len(table), -1)
    positions = table.find([v.name for v in columns], "random")
    own = [v.codes(table, j, decimal) for v, j in zip(columns, positions, strict=True)]
    codes = own[0].clip(-1)
    if factor.of:
        combined, found = crossed(columns, own)
        codes = np.r_[pd.Index(factor.levels, dtype=object).get_indexer(found), -1][combined]
    if (new := codes < 0).any():
        first = ":".join(table.take(np.flatnonzero(new)[:1]).texts(j)[0] for j in positions)
        text = (
            f"{new.sum():,} of {counted(len(table), 'row')} have a level of {quoted(factor.name)} "
            f"that is new or missing, such as {quoted(first)}, and get no intercept of their own"
        )
        if new.all():
            notes.append(
                f"{text}; check the spelling, since the fit knows {named(factor.levels or (), 3)}"
            )
        else:
            remarks.append(text)
    return codes
