"""Find the table in a grid of text cells: its header, its margins, a row of totals."""

import itertools
import re
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from spikeslab.arrays import Indices
from spikeslab.tables import cells, transposition
from spikeslab.tables.table import Table

# The header, the separator and the decimal mark are judged from this many rows.
HEAD = 100
# A file's bytes, their text cells and the numbers in them are all held at once.
MEMORY_PER_BYTE = 4
REMEDY = "use fewer rows or columns"
_BLOCK_CELLS = 1_000_000
_TOTAL = re.compile(r"(grand )?(totals?|totale|totaal|sum|summe|suma|somme|gesamt):?", re.I)


class NumberedRow(NamedTuple):
    """One row of cells and the line on which it starts."""

    line: int
    cells: Sequence[str]

    @property
    def blank(self) -> bool:
        return not any(map(str.strip, self.cells))


def find_header(head: Sequence[NumberedRow], wanted: Collection[str] | None) -> NumberedRow:
    """The row that holds most of the wanted names, and of those the first of the fullest.

    Titles, export details and group names above the header lose on one count or the other.
    With no name to go by, it is the first row more than half as full as the fullest: R's header is
    a cell short, and a transposed table's first row can have gaps. None asks for no header: that is
    a row of empty names above the first.
    """
    if wanted is None:
        return NumberedRow(head[0].line - 1, [""] * max(len(record.cells) for record in head))
    keys = cells.keys(wanted)

    def score(record: NumberedRow) -> tuple[int, int]:
        # Tidying the row at once is several times quicker than cell by cell.
        row = cells.tidy("\x1f".join(record.cells)).casefold().split("\x1f")
        hits = len(keys.intersection(map(str.strip, row)))
        # The first cell does not count, since a column of row names often has no name.
        return hits, sum(map(bool, map(str.strip, record.cells[1:])))

    best = max(head, key=score)
    if not keys:
        return next((record for record in head if 2 * score(record)[1] > score(best)[1]), best)
    return best


def no_rows(source: str, header: NumberedRow) -> ValueError:
    """The error for a header with nothing below it."""
    if header.line > 1 and transposition.is_data_row(header.cells):
        return ValueError(transposition.ADVICE)
    return ValueError(f"{source} has a header but no rows of data")


def to_columns(records: Iterable[NumberedRow], width: int) -> tuple[list[pa.ChunkedArray], Indices]:
    """Records of `width` cells as text columns, and the line of each row."""
    records = iter(records)
    blocks: list[pa.Array] = []
    lines: list[int] = []
    while block := list(itertools.islice(records, max(100, _BLOCK_CELLS // width))):
        lines.extend(record.line for record in block)
        flat = pa.array([cell for record in block for cell in record.cells], pa.string())
        blocks.append(flat.take(np.arange(len(flat)).reshape(-1, width).T.ravel()))
    columns = [
        pa.chunked_array(
            [block.slice(j * len(block) // width, len(block) // width) for block in blocks],
            pa.string(),
        )
        for j in range(width)
    ]
    return columns, np.array(lines, dtype=np.intp)


def assemble(
    header: Sequence[str],
    columns: list[pa.ChunkedArray],
    lines: Indices,
    unit: str,
    decimal: str | None,
    notes: list[str],
    shown_with: str | None,
) -> Table:
    """A table without the grid's empty columns and its totals."""
    names = [cells.tidy(name) for name in header]
    used = [j for j, name in enumerate(names) if name or not cells.blank(columns[j]).all()]
    names, columns = [names[j] for j in used], [columns[j] for j in used]
    table = Table(names, columns, pd.Index(lines), unit, decimal, notes, shown_with)
    if _ends_in_totals(inner := without_margins(table)):
        notes.append(f"left out {inner.place(-1)}: it holds the totals of the rows above")
        return table.take(np.flatnonzero(lines <= inner.index[inner.filled_rows()[-2]]))
    return table


def without_margins(table: Table) -> Table:
    """Without empty rows at either end. In a lone column they are how a gap is written."""
    if len(table.columns) > 1 and len(filled := table.filled_rows()):
        return table.take(np.arange(filled[0], filled[-1] + 1))
    return table


def _ends_in_totals(table: Table) -> bool:
    """Whether the last row has a label such as "Total" and the sum of some column."""
    if len(table) < 3:
        return False
    last = [column[-1].as_py().strip() for column in table.columns]
    if not any(map(_TOTAL.fullmatch, last)):
        return False
    for position in range(len(last)):
        try:
            values = table.numbers(position)
        except ValueError:
            continue
        if values[-1] != 0 and np.isclose(values[-1], np.nansum(values[:-1]), rtol=1e-3, atol=0):
            return True
    return False
