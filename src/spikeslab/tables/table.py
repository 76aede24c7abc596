"""Named columns from a file or a data frame, not yet interpreted as numbers or levels."""

import difflib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.tables import cells
from spikeslab.tables.messages import listed, named, quoted

# Numbers, text, or levels that a data frame declared as such.
Column: TypeAlias = NDArray[Any] | pa.ChunkedArray | pd.Categorical


class NotNumericError(ValueError):
    """A column holds something other than numbers."""


@dataclass(frozen=True, eq=False)
class Table:
    """Text stays text until `numbers` or `levels` is asked for, so 007 can be either."""

    names: list[str]
    columns: list[Column]
    # Where each row came from: its line in a file, or its label in a data frame.
    index: pd.Index
    unit: str = "row"
    # The file's decimal mark; None if nothing in it settles that.
    decimal: str | None = "."
    notes: list[str] = field(default_factory=list)
    # If the file's own numbers showed that mark, its separator, which is empty for a workbook.
    shown_with: str | None = None

    def __len__(self) -> int:
        return len(self.index)

    def place(self, row: int | np.integer) -> str:
        """Where a user finds a row, such as "line 12"."""
        return f"{self.unit} {self.index[row]}"

    def take(self, rows: Indices) -> "Table":
        """The table with only these rows, given in increasing order."""
        if len(rows) == len(self):
            return self
        columns = [column.take(rows) for column in self.columns]
        return replace(self, columns=columns, index=self.index[rows])

    def filled_rows(self) -> Indices:
        """All rows but those that consist of empty text cells."""
        empty = np.arange(len(self))
        for column in self.columns:
            if len(empty) == 0 or not isinstance(column, pa.ChunkedArray):
                return np.arange(len(self))
            empty = empty[cells.blank(column.take(empty))]
        return np.delete(np.arange(len(self)), empty)

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        positions = defaultdict(list)
        for position, name in enumerate(self.names):
            positions[name.casefold()].append(position)
        return positions

    def matches(self, name: object) -> list[int]:
        """The columns called `name`; failing that, those that differ from it in case alone."""
        name = cells.tidy(str(name))
        alike = self._positions.get(name.casefold(), [])
        return [j for j in alike if self.names[j] == name] or alike

    def find(self, names: Sequence[object], role: str) -> list[int]:
        """The position of each name. An error says which `role` the names were to play."""
        found = [self.matches(name) for name in names]
        if absent := [name for name, match in zip(names, found, strict=True) if not match]:
            others = [name for name in self.names if name not in names]
            close = difflib.get_close_matches(str(absent[0]), others, n=1)
            guess = f" (did you mean {quoted(close[0])}?)" if close and len(absent) == 1 else ""
            raise ValueError(
                f"{role}: there is no column {named(absent)}{guess}; "
                f"the table has {named(self.names) or 'none'}"
            )
        for name, match in zip(names, found, strict=True):
            if len(match) > 1:
                where = listed(str(j + 1) for j in match)
                raise ValueError(f"columns {where} are all called {quoted(name)}; rename them")
        return [match[0] for match in found]

    def levels(self, position: int) -> tuple[Indices, list[str]]:
        """Each row's index into the column's levels, −1 where missing, and those levels."""
        column = self.columns[position]
        codes, values = _distinct(column)
        labels = [cells.label(value) for value in values]
        levels = list(dict.fromkeys(label for label in labels if label is not None))
        if isinstance(column, pa.ChunkedArray):
            levels.sort(key=_numbers_first)
        recode = pd.Index(levels, dtype=object).get_indexer([*labels, None])
        return recode[codes], levels

    def texts(self, position: int) -> list[str]:
        """The cells as they are written: a name can be NA, or 007."""
        values = np.asarray(self.columns[position], dtype=object)
        return ["" if value is None else cells.tidy(str(value)) for value in values]

    def numbers(self, position: int) -> Array:
        """A column as floats, NaN where missing. An error names the first cell at fault."""
        column = self.columns[position]
        values = column if isinstance(column, np.ndarray) else None
        if self.decimal and isinstance(column, pa.ChunkedArray):
            values = cells.plain_numbers(column, self.decimal)
        if values is None:
            values = self._parse(position)
        values = np.asarray(values, dtype=np.float64)
        if (infinite := np.isinf(values)).any():
            raise ValueError(f"{self._cell(position, infinite.argmax())}: the value is infinite")
        return values

    def _cell(self, position: int, row: int | np.integer) -> str:
        return f"column {quoted(self.names[position])}, {self.place(row)}"

    def _starts_with_words(self) -> bool:
        first = (text for column in self.columns if (text := cells.label(column[0])))
        return len(self) > 1 and len(self.columns) > 1 and not any(map(cells.looks_numeric, first))

    def _parse(self, position: int) -> Array:
        """Read each distinct text under both decimal marks, and keep the reading that works."""
        codes, values = _distinct(self.columns[position])
        texts = [str(value) for value in values]
        marks = ",." if self.decimal == "," else ".,"
        readings = [[cells.number(text, mark) for text in texts] for mark in marks]
        words = [np.array([*(x is None for x in reading), False])[codes] for reading in readings]
        best = int(words[1].sum() < words[0].sum())
        if words[best].any():
            row = words[best].argmax()
            cause = f"{self._cell(position, row)}: {quoted(texts[codes[row]])} is not a number"
            if row == 0 and words[best].sum() == 1 and self._starts_with_words():
                cause += f" (is {self.place(0)} a row of units or a second header?)"
            raise NotNumericError(cause)
        parsed = [np.array([*reading, np.nan], dtype=np.float64)[codes] for reading in readings]
        if self.decimal is None and not words[1 - best].any():
            differs = (parsed[0] != parsed[1]) & ~np.isnan(parsed[0])
            if differs.any():
                row = differs.argmax()
                raise ValueError(
                    f"{self._cell(position, row)}: {quoted(texts[codes[row]])} could mean "
                    f"{parsed[0][row]:g} or {parsed[1][row]:g}; set decimal to '.' or ','"
                )
        return parsed[best]


def _numbers_first(level: str) -> tuple[float, str]:
    value = cells.number(level, ".")
    return (np.inf if value is None else value, level)


def _distinct(column: Column) -> tuple[Indices, list[Any]]:
    """Each row's index into the distinct values, −1 for a null, and those values."""
    if len(column) == 0:  # older Arrow cannot join no chunks
        return np.empty(0, dtype=np.intp), []
    if isinstance(column, pa.ChunkedArray):
        encoded = column.dictionary_encode().combine_chunks()
        codes = encoded.indices.fill_null(-1).to_numpy()
        return codes.astype(np.intp), encoded.dictionary.to_pylist()
    levels = pd.Categorical(column).remove_unused_categories()
    return levels.codes.astype(np.intp), list(levels.categories.to_numpy())
