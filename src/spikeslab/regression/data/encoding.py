"""The stored recipe that turns a table's columns into the terms of the model."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikeslab.arrays import Indices
from spikeslab.regression.data.formulas.derivation import Derivation
from spikeslab.regression.data.matrices import Matrix, side_by_side
from spikeslab.regression.data.predictors import NUMERIC, Predictors
from spikeslab.regression.data.variable import Variable
from spikeslab.tables.conventions import Conventions
from spikeslab.tables.messages import counted, listed, named, quoted
from spikeslab.tables.table import Table

INTERCEPT = "(Intercept)"
# The fields that are stored as they stand.
_PLAIN = ("missing_values", "width", "impute", "unused", "redundant")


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
    # The columns of the matrix, if one was fitted as a table.
    width: int | None = None
    # How a formula makes the variables from the table's columns.
    derivation: Derivation | None = None
    # The factors whose levels have random intercepts.
    random: tuple[Variable, ...] = ()
    missing_values: tuple[str, ...] = ()
    conventions: Conventions = Conventions()  # noqa: RUF009

    def to_json(self) -> dict[str, Any]:
        return {
            "variables": [variable.to_json() for variable in self.variables],
            "formula": self.derivation and self.derivation.to_json(),
            "random": [factor.to_json() for factor in self.random],
            "conventions": self.conventions._asdict(),
        } | {name: getattr(self, name) for name in _PLAIN}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Encoding":
        """What an earlier format lacks has its default."""
        plain: dict[str, Any] = {
            name: tuple(x) if isinstance(x, list) else x
            for name, x in stored.items()
            if name in _PLAIN
        }
        return cls(
            tuple(map(Variable.from_json, stored["variables"])),
            derivation=stored.get("formula") and Derivation.from_json(stored["formula"]),
            random=tuple(map(Variable.from_json, stored.get("random", ()))),
            conventions=Conventions(**stored.get("conventions", {})),
            **plain,
        )

    @cached_property
    def _layout(self) -> tuple[list[str], Indices, Indices]:
        terms = []
        for owner, v in enumerate(self.variables):
            if v.levels is None:
                terms.append((v.name, owner, NUMERIC))
            else:
                coded = ((k, level) for k, level in enumerate(v.levels) if level != v.reference)
                terms.extend((f"{v.name}[{level}]", owner, k) for k, level in coded)
        redundant = set(self.redundant)
        terms = [term for term in terms if term[0] not in redundant]
        owners, codes = (np.array([term[k] for term in terms], np.intp) for k in (1, 2))
        return [term[0] for term in terms], owners, codes

    @property
    def terms(self) -> list[str]:
        return self._layout[0]

    @property
    def owners(self) -> Indices:
        """Each term's position in `variables`."""
        return self._layout[1]

    @cached_property
    def wholes(self) -> tuple[list[str], Indices]:
        """The columns or a formula's terms, and the one to which each term belongs."""
        places: dict[str, int] = {}
        own = [places.setdefault(v.within or v.name, len(places)) for v in self.variables]
        return list(places), np.array(own, np.intp)[self.owners]

    @property
    def needed(self) -> list[str]:
        """The columns from which the variables are read."""
        return self.derivation.needed if self.derivation else [v.name for v in self.variables]

    @cached_property
    def always(self) -> NDArray[np.bool_]:
        """Which terms are outside the sparsity prior."""
        return np.array([variable.always for variable in self.variables], bool)[self.owners]

    @cached_property
    def exhaustive(self) -> list[int]:
        """The factors that have a term for every level, so that their terms sum to one."""
        return [j for j, v in enumerate(self.variables) if v.levels and v.reference is None]

    def predictors(
        self, values: Matrix, columns: Indices, groups: tuple[Indices, ...] = ()
    ) -> Predictors:
        """The terms, given a matrix and the column of it that holds each variable."""
        return Predictors(values, columns[self.owners], self._layout[2], groups)

    def locate(self, matrix: Matrix) -> Indices:
        """The column that holds each variable, in a matrix like the one that was fitted."""
        if self.unused is None:
            raise TypeError(
                "this fit finds its columns by name, so it needs a data frame or a file, not a "
                "bare matrix"
            )
        return np.delete(np.arange(self.check_width(matrix)), list(self.unused))

    def check_width(self, matrix: Matrix) -> int:
        width = self.width or len(self.variables) + len(self.unused or ())
        if matrix.shape[1] != width:
            raise ValueError(
                f"X has {counted(matrix.shape[1], 'column')} and the fit had {width:,}"
            )
        return width

    def read(self, table: Table) -> tuple[Matrix, list[str]]:
        """A column per variable from `table`, matched by name, and notes on inexact matches."""
        positions = table.find(needed := self.needed, "the fit's predictors")
        pairs = zip(needed, positions, strict=True)
        inexact = [(table.names[j], name) for name, j in pairs if table.names[j] != name]
        # A fit on both "a" and "A" must not take one column for the two.
        if len(set(positions)) < len(positions):
            absent = [name for name in needed if name not in table.names]
            raise ValueError(f"the fit's predictors: there is no column {named(absent)}")
        taken = listed(f"{quoted(theirs)} for {quoted(ours)}" for theirs, ours in inexact)
        decimal = self.conventions.decimal
        if self.derivation is None:
            placed = zip(self.variables, positions, strict=True)
            columns = [variable.read(table, j, decimal) for variable, j in placed]
        else:
            operands = self.derivation.read(table, decimal)
            made = {variable.name: x for variable, x in self.derivation.derive(operands)}
            columns = [made[variable.name] for variable in self.variables]
        return side_by_side(columns, len(table)), [f"took {taken}"] if inexact else []
