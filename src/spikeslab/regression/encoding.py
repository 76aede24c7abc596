"""The stored recipe that turns a table's columns into the terms of the model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.tables.messages import counted, listed, named, quoted
from spikeslab.tables.table import Indices, Table

INTERCEPT = "(Intercept)"


@dataclass(frozen=True)
class Variable:
    """A predictor column. A factor has a 0/1 term for each level after the first."""

    name: str
    levels: tuple[str, ...] | None = None
    always: bool = False

    @property
    def terms(self) -> list[str]:
        if self.levels is None:
            return [self.name]
        return [f"{self.name}[{level}]" for level in self.levels[1:]]

    def read(self, table: Table, position: int) -> Array:
        """The column's numbers, or its index into `levels`; NaN where it is missing."""
        if self.levels is None:
            return table.numbers(position)
        codes, found = table.levels(position)
        if self.levels == ("False", "True"):
            found = [{"0": "False", "1": "True"}.get(level, level) for level in found]
        known = pd.Index(self.levels, dtype=object).get_indexer(found)
        if len(unseen := np.flatnonzero(known < 0)):
            raise ValueError(
                f"column {quoted(self.name)}, {table.place(np.isin(codes, unseen).argmax())}: "
                f"the fit never saw the level {named(found[k] for k in unseen)}; "
                f"it knows {named(self.levels)}"
            )
        return np.append(known, np.nan)[codes]


@dataclass(frozen=True)
class Encoding:
    """The predictors of a fit, in the order of the table it was made from."""

    variables: tuple[Variable, ...]
    # Terms that are left out because the always-included ones determine them.
    redundant: tuple[str, ...] = ()

    @cached_property
    def terms(self) -> list[str]:
        redundant = set(self.redundant)
        return [term for v in self.variables for term in v.terms if term not in redundant]

    @cached_property
    def always(self) -> NDArray[np.bool_]:
        """Which terms are outside the sparsity prior."""
        forced = {term for v in self.variables if v.always for term in v.terms}
        return np.array([term in forced for term in self.terms], dtype=bool)

    def read(self, table: Table) -> tuple[list[Array], list[str]]:
        """Each variable's values in `table`, matched by name, and notes on inexact matches."""
        positions = table.find([v.name for v in self.variables], "the fit's predictors")
        pairs = list(zip(self.variables, positions, strict=True))
        inexact = [(table.names[j], v.name) for v, j in pairs if table.names[j] != v.name]
        # A fit on both "a" and "A" must not take one column for the two.
        if len(set(positions)) < len(positions):
            absent = [v.name for v, _ in pairs if v.name not in table.names]
            raise ValueError(f"the fit's predictors: there is no column {named(absent)}")
        taken = listed(f"{quoted(theirs)} for {quoted(ours)}" for theirs, ours in inexact)
        return [v.read(table, j) for v, j in pairs], [f"took {taken}"] if inexact else []

    def matrix(self, values: list[Array], rows: Indices | slice) -> Array:
        """The design for some complete rows of `values`, a column per term."""
        height, width = len(values[0][rows]), len(self.terms)
        checks.fits_in_memory(
            f"a design of {height:,} rows and {width:,} terms",
            8 * height * width,
            "use fewer rows, or drop columns with many levels",
        )
        design = np.empty((height, width), order="F")
        columns = iter(design.T)
        redundant = set(self.redundant)
        for variable, column in zip(self.variables, values, strict=True):
            column = column[rows]
            for level, term in enumerate(variable.terms, 1):
                if term not in redundant:
                    next(columns)[:] = column if variable.levels is None else column == level
        return design


def complete_rows(names: list[str], values: list[Array]) -> tuple[Indices, str]:
    """The rows with no missing value, and a description of the others ("" if there are none)."""
    incomplete = np.zeros(len(values[0]), dtype=bool)
    gaps = []
    for name, column in zip(names, values, strict=True):
        if (missing := np.isnan(column)).any():
            incomplete |= missing
            gaps.append((int(missing.sum()), name))
    gaps.sort(key=lambda gap: -gap[0])
    columns = listed(f"{quoted(name)} ({count:,})" for count, name in gaps)
    share = f"{incomplete.sum():,} of {counted(len(incomplete), 'row')}"
    return np.flatnonzero(~incomplete), f"{share} with missing values in {columns}" if gaps else ""
