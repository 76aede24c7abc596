"""A file of two columns, a name and a number, with or without a header."""

import os
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spikeslab.tables import cells
from spikeslab.tables.messages import counted
from spikeslab.tables.reading import as_table
from spikeslab.tables.table import Table


class Pair(NamedTuple):
    name: str
    # NaN if it is missing.
    value: float
    place: str


class Pairs(NamedTuple):
    rows: list[Pair]
    # Rows above the first number, taken for titles and a header. Their values are NaN.
    headings: list[Pair]
    notes: list[str]


def read_pairs(path: str | os.PathLike[str]) -> Pairs:
    """The names and numbers in a file. An error names the file and the cell at fault."""
    table = as_table(path, None)
    try:
        return as_pairs(_without_remarks(table))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _without_remarks(table: Table) -> Table:
    """Without any columns of words that follow the numbers."""
    filled = [list(filter(None, table.texts(j))) for j in range(len(table.columns))]
    numeric = [
        j
        for j, texts in enumerate(filled)
        if 2 * sum(map(cells.looks_numeric, texts)) >= len(texts) > 0
    ]
    if not numeric or numeric[-1] == 0:
        return table
    width = numeric[-1] + 1
    return replace(table, names=table.names[:width], columns=table.columns[:width])


def as_pairs(table: Table) -> Pairs:
    """For a table that was read without a header."""
    table = table.take(table.filled_rows())
    texts = [table.texts(j) for j in range(len(table.columns))]
    order = list(range(len(texts)))
    if len(texts) == 2 and not any(map(cells.looks_numeric, texts[1])):
        order.reverse()  # the number comes first
    rows = list(zip(*(texts[j] for j in order), strict=True))
    start = next((i for i, row in enumerate(rows) if _is_pair(row)), None)
    if start is None:
        raise ValueError("no row has just a name and a number")
    used = [j for j in order if any(texts[j][start:])]
    if len(used) == 3 and start and not all(rows[start - 1][j] for j in used):
        del used[0]  # row names, which have no name in the header
    if len(used) != 2:
        raise ValueError(f"it has {counted(len(used), 'column')}; it needs a name and a number")
    headings = [Pair(texts[used[0]][i], np.nan, table.place(i)) for i in range(start)]
    body = replace(table, names=[str(j + 1) for j in range(len(texts))])
    body = body.take(np.arange(start, len(table)))
    found = zip(texts[used[0]][start:], body.numbers(used[1]).tolist(), strict=True)
    return Pairs(
        [Pair(*pair, body.place(i)) for i, pair in enumerate(found)], headings, table.notes
    )


def _is_pair(row: tuple[str, ...]) -> bool:
    filled = [cell for cell in row if cell]
    return len(filled) > 1 and cells.looks_numeric(filled[-1])
