"""The stored recipe that turns a table's columns into the terms of the model."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.data.matrices import Matrix, side_by_side
from spikeslab.regression.data.predictors import NUMERIC, Predictors
from spikeslab.tables.messages import counted, listed, named, quoted
from spikeslab.tables.table import Table

INTERCEPT = "(Intercept)"
# The level of a factor's gaps. A cell that says NA is a gap, so no other level has this name.
GAP = "NA"


class Variable(NamedTuple):
    """A predictor column. A factor has a 0/1 term for each level other than `reference`."""

    name: str
    levels: tuple[str, ...] | None = None
    always: bool = False
    reference: str | None = None

    def read(self, table: Table, position: int) -> Array:
        """The column's numbers, or its index into `levels`; NaN where it is missing."""
        if self.levels is None:
            return table.numbers(position)
        codes, found = table.levels(position)
        if set(self.levels) <= {"False", "True", GAP}:
            found = [{"0": "False", "1": "True"}.get(level, level) for level in found]
        known = pd.Index(self.levels, dtype=object).get_indexer(found)
        if len(unseen := np.flatnonzero(known < 0)):
            raise ValueError(
                f"column {quoted(self.name)}, {table.place(np.isin(codes, unseen).argmax())}: "
                f"the fit never saw the level {named(found[k] for k in unseen)}; "
                f"it knows {named(self.levels)}"
            )
        return np.append(known, self.levels.index(GAP) if GAP in self.levels else np.nan)[codes]


@dataclass(frozen=True)
class Encoding:
    """The predictors of a fit, in the order of the table it was made from."""

    variables: tuple[Variable, ...]
    # Terms that are left out because the always-included ones determine them.
    redundant: tuple[str, ...] = ()
    # Whether a gap is filled; otherwise its row is not used.
    impute: bool = False
    # For a fit of a matrix, the positions of its columns that are not among the variables.
    unused: tuple[int, ...] | None = None

    @cached_property
    def _layout(self) -> tuple[list[str], Indices, Indices]:
        terms = []
        for owner, (name, levels, _, reference) in enumerate(self.variables):
            if levels is None:
                terms.append((name, owner, NUMERIC))
            else:
                coded = (pair for pair in enumerate(levels) if pair[1] != reference)
                terms.extend((f"{name}[{level}]", owner, k) for k, level in coded)
        redundant = set(self.redundant)
        names, owners, codes = zip(*(t for t in terms if t[0] not in redundant), strict=True)
        return list(names), np.array(owners), np.array(codes)

    @property
    def terms(self) -> list[str]:
        return self._layout[0]

    @property
    def owners(self) -> Indices:
        """Each term's position in `variables`."""
        return self._layout[1]

    @cached_property
    def always(self) -> NDArray[np.bool_]:
        """Which terms are outside the sparsity prior."""
        return np.array([variable.always for variable in self.variables])[self.owners]

    @cached_property
    def exhaustive(self) -> list[int]:
        """The factors that have a term for every level, so that their terms sum to one."""
        return [j for j, v in enumerate(self.variables) if v.levels and v.reference is None]

    def predictors(self, values: Matrix, columns: Indices) -> Predictors:
        """The terms, given a matrix and the column of it that holds each variable."""
        return Predictors(values, columns[self.owners], self._layout[2])

    def locate(self, matrix: Matrix) -> Indices:
        """The column that holds each variable, in a matrix like the one that was fitted."""
        if self.unused is None:
            raise TypeError(
                "this fit finds its columns by name, so it needs a data frame or a file, not a "
                "bare matrix"
            )
        width = len(self.variables) + len(self.unused)
        if matrix.shape[1] != width:
            raise ValueError(
                f"X has {counted(matrix.shape[1], 'column')} and the fit had {width:,}"
            )
        return np.delete(np.arange(width), list(self.unused))

    def read(self, table: Table) -> tuple[Matrix, list[str]]:
        """A column per variable from `table`, matched by name, and notes on inexact matches."""
        positions = table.find([v.name for v in self.variables], "the fit's predictors")
        pairs = list(zip(self.variables, positions, strict=True))
        inexact = [(table.names[j], v.name) for v, j in pairs if table.names[j] != v.name]
        # A fit on both "a" and "A" must not take one column for the two.
        if len(set(positions)) < len(positions):
            absent = [v.name for v, _ in pairs if v.name not in table.names]
            raise ValueError(f"the fit's predictors: there is no column {named(absent)}")
        taken = listed(f"{quoted(theirs)} for {quoted(ours)}" for theirs, ours in inexact)
        values = side_by_side([v.read(table, j) for v, j in pairs])
        return values, [f"took {taken}"] if inexact else []
