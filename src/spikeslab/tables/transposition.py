"""Tables that have a row per variable: notice them, and turn them round."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from spikeslab.tables import cells
from spikeslab.tables.table import Column, Table

_UNIT = "original column"
ADVICE = (
    "the table looks transposed, with a row for each variable; read it with --transpose "
    "(transpose=True)"
)


def is_data_row(row: Sequence[str]) -> bool:
    """Whether a supposed header is rather a name followed by that variable's values."""
    values = [cell for cell in row[1:101] if cells.label(cell) is not None]
    return len(values) > 1 and all(map(cells.looks_numeric, values))


def looks_transposed(table: Table, wanted: Collection[str]) -> bool:
    """Whether the wanted names run down the table's edge instead of along its header."""
    if not (table.names and wanted):
        return False
    found = all(table.matches(name) for name in wanted)
    if found and not (len(wanted) == 1 and table.matches(*wanted) == [0]):
        return False
    if found and not is_data_row(table.names):
        return False
    edge = [] if isinstance(table.columns[0], np.ndarray) else table.levels(0)[1]
    if found:  # numbers can be true names, such as wavelengths, but then the edge is numeric
        return bool(edge) and not any(map(cells.looks_numeric, edge))
    if not pd.api.types.is_numeric_dtype(table.index):
        edge += map(str, table.index)
    return cells.keys(wanted) <= cells.keys([table.names[0], *edge])


def transposed(table: Table) -> Table:
    """The table whose header is this one's first column, and whose first column is its header."""
    table = table.take(table.filled_rows())
    if len(table.columns) < 2:
        raise ValueError("transpose: the table needs a column of names and columns of values")
    first, *rest = (_text(column) for column in table.columns)
    names = [cells.tidy(name or "") for name in first.to_pylist()]
    order = np.arange(len(rest) * len(table)).reshape(len(rest), -1).T.ravel()
    flat = pa.chunked_array(rest).take(order)
    columns = [flat.slice(j * len(rest), len(rest)) for j in range(len(table))]
    header = pa.chunked_array([table.names[1:]], pa.large_string())
    index = pd.RangeIndex(2, len(rest) + 2)
    turned = [header, *columns]
    return replace(table, names=[table.names[0], *names], columns=turned, index=index, unit=_UNIT)


def _text(column: Column) -> pa.Array:
    if isinstance(column, pa.ChunkedArray):
        return column.cast(pa.large_string()).combine_chunks()
    return pa.array(np.asarray(column), from_pandas=True).cast(pa.large_string())
