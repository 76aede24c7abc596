"""`Variable`: a predictor column, and how to read it in new rows."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.tables import cells
from spikeslab.tables.messages import named, quoted
from spikeslab.tables.table import Table

# The level of a factor's gaps. A cell that says NA is a gap, so no other level has this name.
GAP = "NA"
# The codes of a gap, and of a level that the fit never saw.
_ABSENT, UNSEEN = -1, -2


class Variable(NamedTuple):
    """A factor has a 0/1 term for each level other than `reference`.

    `within` is the formula's product or curve, if the column is one of those that it expands to.
    `of` are the columns, if the levels are groups that are made by combining several.
    """

    name: str
    levels: tuple[str, ...] | None = None
    always: bool = False
    reference: str | None = None
    within: str | None = None
    of: tuple["Variable", ...] = ()

    def to_json(self) -> dict[str, Any]:
        return self._asdict() | {"of": [factor.to_json() for factor in self.of]}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Variable":
        levels = stored["levels"] and tuple(stored["levels"])
        # Format 1 compared every factor with its first level.
        reference = stored.get("reference", levels and levels[0])
        of = tuple(map(cls.from_json, stored.get("of", ())))
        return cls(stored["name"], levels, stored["always"], reference, stored.get("within"), of)

    def forced(self) -> "Variable":
        """Always included. A factor then needs a reference, whose choice changes no conclusion."""
        first = self.levels[0] if self.levels else None
        return self._replace(always=True, reference=self.reference or first)

    def codes(self, table: Table, position: int, decimal: str | None) -> Indices:
        """Each row's index into `levels`: −1 for a gap that is no level, or else `UNSEEN`.

        A label that is new as text can be a known one as a number, as 001 is 1. `decimal` is the
        mark of the table that `levels` came from.
        """
        assert self.levels is not None
        codes, found = table.levels(position)
        if set(self.levels) <= {"False", "True", GAP}:
            found = [{"0": "False", "1": "True"}.get(level, level) for level in found]
        known = pd.Index(self.levels, dtype=object).get_indexer([*found, GAP])
        if len(new := np.flatnonzero(known[:-1] < 0)):
            values = [_value(level, decimal) for level in self.levels]
            counts = Counter(values)
            by_value: dict[float | None, int] = {
                x: k for k, x in enumerate(values) if x is not None and counts[x] == 1
            }
            known[new] = [by_value.get(_value(found[k], table.decimal), UNSEEN) for k in new]
        return known[codes]

    def read(self, table: Table, position: int, decimal: str | None) -> Array:
        """The column's numbers, or its index into `levels`; NaN where it is missing."""
        if self.levels is None:
            return table.numbers(position)
        codes = self.codes(table, position, decimal)
        if (unseen := codes == UNSEEN).any():
            theirs, found = table.levels(position)
            raise ValueError(
                f"column {quoted(table.names[position])}, {table.place(unseen.argmax())}: the fit "
                f"never saw the level {named(found[k] for k in np.unique(theirs[unseen]))}; "
                f"it knows {named(self.levels)}"
            )
        return np.where(codes == _ABSENT, np.nan, codes)


def crossed(factors: Sequence[Variable], codes: Sequence[Indices]) -> tuple[Indices, list[str]]:
    """Each row's index into the combinations of levels that occur, or −1, and their names."""
    complete, combined = (np.array(codes) >= 0).all(axis=0), np.full(len(codes[0]), _ABSENT)
    found, inverse = np.unique(np.array(codes).T[complete], axis=0, return_inverse=True)
    combined[complete] = inverse.ravel()
    labels = [[repr(x) if ":" in x else x for x in factor.levels or ()] for factor in factors]
    return combined, [":".join(own[k] for own, k in zip(labels, ks, strict=True)) for ks in found]


def _value(label: str, decimal: str | None) -> float | None:
    """None for a word, and for a number so long that it could be rounded to another."""
    value = cells.number(label, decimal or ".")
    return value if value is not None and abs(value) < 2**53 else None
