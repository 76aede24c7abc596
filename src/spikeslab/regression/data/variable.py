"""`Variable`: a predictor column, and how to read it in new rows."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.tables.messages import named, quoted
from spikeslab.tables.table import Table

# The level of a factor's gaps. A cell that says NA is a gap, so no other level has this name.
GAP = "NA"
# The codes of a gap, and of a level that the fit never saw.
_ABSENT, UNSEEN = -1, -2


class Variable(NamedTuple):
    """A factor has a 0/1 term for each level other than `reference`.

    `within` is the formula's product or curve, if the column is one of those that it expands to.
    """

    name: str
    levels: tuple[str, ...] | None = None
    always: bool = False
    reference: str | None = None
    within: str | None = None

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Variable":
        levels = stored["levels"] and tuple(stored["levels"])
        # Format 1 compared every factor with its first level.
        reference = stored.get("reference", levels and levels[0])
        return cls(stored["name"], levels, stored["always"], reference, stored.get("within"))

    def forced(self) -> "Variable":
        """Always included. A factor then needs a reference, whose choice changes no conclusion."""
        first = self.levels[0] if self.levels else None
        return self._replace(always=True, reference=self.reference or first)

    def codes(self, table: Table, position: int) -> Indices:
        """Each row's index into `levels`: −1 for a gap that is no level, or else `UNSEEN`."""
        assert self.levels is not None
        codes, found = table.levels(position)
        if set(self.levels) <= {"False", "True", GAP}:
            found = [{"0": "False", "1": "True"}.get(level, level) for level in found]
        known = pd.Index(self.levels, dtype=object).get_indexer([*found, GAP])
        return np.r_[np.where(known[:-1] < 0, UNSEEN, known[:-1]), known[-1]][codes]

    def read(self, table: Table, position: int) -> Array:
        """The column's numbers, or its index into `levels`; NaN where it is missing."""
        if self.levels is None:
            return table.numbers(position)
        codes = self.codes(table, position)
        if (unseen := codes == UNSEEN).any():
            theirs, found = table.levels(position)
            raise ValueError(
                f"column {quoted(self.name)}, {table.place(unseen.argmax())}: the fit never saw "
                f"the level {named(found[k] for k in np.unique(theirs[unseen]))}; "
                f"it knows {named(self.levels)}"
            )
        return np.where(codes == _ABSENT, np.nan, codes)
