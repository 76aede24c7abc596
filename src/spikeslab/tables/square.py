"""A square matrix of numbers, with or without names along its edges."""

import os
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from spikeslab.checks import Array
from spikeslab.tables import cells
from spikeslab.tables.messages import counted
from spikeslab.tables.reading import Data, as_table
from spikeslab.tables.table import Table


class Square(NamedTuple):
    # NaN where a value is missing.
    values: Array
    rows: list[str] | None
    columns: list[str] | None
    notes: list[str]


def read_square(data: Data, *, encoding: str | None = None, decimal: str | None = None) -> Square:
    """The matrix in a frame or a file. Its shape shows which of its edges hold names."""
    table = as_table(data, (), encoding=encoding, decimal=decimal)
    in_file = isinstance(data, str | os.PathLike)
    headless = in_file and _header_is_data(table)
    if headless:
        table = as_table(data, None, encoding=encoding, decimal=decimal)
        table = replace(table, names=[str(j + 1) for j in range(len(table.names))])
    table = table.take(table.filled_rows())
    first = len(table.names) - len(table)
    if first not in (0, 1) or not len(table):
        shape = f"{counted(len(table), 'row')} and {counted(len(table.names), 'column')}"
        raise ValueError(f"the matrix must be square; it has {shape}")
    rows = table.texts(0) if first else None
    if not (in_file or first or isinstance(table.index, pd.RangeIndex)):
        rows = [cells.tidy(str(label)) for label in table.index]
    values = np.column_stack([table.numbers(j) for j in range(first, len(table.names))])
    return Square(values, rows, None if headless else table.names[first:], table.notes)


def _header_is_data(table: Table) -> bool:
    """Whether the header holds numbers, and the rest is a row short of a square without it."""
    named_rows = not cells.looks_numeric(table.names[0])
    numbers = table.names[named_rows:]
    return len(table.filled_rows()) == len(numbers) - 1 and all(map(cells.looks_numeric, numbers))
