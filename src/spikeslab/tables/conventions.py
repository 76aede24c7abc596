"""How one user writes a table: the decimal mark, the code page, and codes such as −9 for a gap."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from spikeslab.tables import cells
from spikeslab.tables.table import Column, Table


class Conventions(NamedTuple):
    """What reading one file settled, for a later file that leaves it open."""

    decimal: str | None = None
    # The separator of the text that showed this mark; None if the user stated the mark.
    separator: str | None = None
    encoding: str | None = None

    @classmethod
    def of(cls, table: Table, decimal: str | None, encoding: str | None) -> "Conventions":
        """Those of a table that was read with these options."""
        if decimal is None and table.shown_with is not None:
            return cls(table.decimal, table.shown_with, encoding)
        return cls(decimal, None, encoding)

    def mark(self, texts: list[str], separator: str) -> tuple[str | None, str | None]:
        """The `decimal` and the `shown_with` of a table that has these cells."""
        if shown := cells.decimal_mark(texts, default=None):
            stated = self.decimal if self.separator is None else None
            return shown if stated in (None, shown) else None, separator
        if self.decimal is not None and self.separator in (None, separator):
            return self.decimal, None
        usual = cells.decimal_mark(texts, default=None if separator == ";" else ".")
        return usual if self.decimal in (None, usual) else None, None


def without_codes(table: Table, codes: Sequence[str]) -> Table:
    """A cell is a gap if it has the text of a code, or is the same number."""
    if not codes:
        return table
    numbers = [x for code in codes if (x := cells.number(code, ".")) is not None]

    def is_code(value: object) -> bool:
        text = cells.tidy(str(value))
        return text in codes or cells.number(text, table.decimal or ".") in numbers

    def emptied(column: Column) -> Column:
        if isinstance(column, np.ndarray):
            found = np.isin(column, numbers)
            return np.where(found, np.float32(np.nan), column) if found.any() else column
        if isinstance(column, pd.Categorical):
            return column.remove_categories(list(filter(is_code, column.categories)))
        texts = [text for text in pc.unique(column).to_pylist() if text and is_code(text)]
        return pc.if_else(pc.is_in(column, pa.array(texts, column.type)), None, column)

    return replace(table, columns=list(map(emptied, table.columns)))
