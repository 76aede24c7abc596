"""A file that holds nothing but numbers, as a matrix."""

import os

import numpy as np

from spikeslab.checks import Array
from spikeslab.tables import cells
from spikeslab.tables.messages import quoted
from spikeslab.tables.reading import as_table


def read_matrix(path: str | os.PathLike[str]) -> tuple[list[str], Array, list[str]]:
    """The names, the values and the reader's notes for a complete numeric table with a header.

    A leading column of row names is left out. An error names the file and the cell at fault.
    """
    table = as_table(path, ())
    try:
        if all(cells.looks_numeric(name) for name in table.names) and table.names != [
            str(j) for j in range(len(table.names))
        ]:
            raise ValueError("the first row holds numbers; add a header that names the columns")
        table = table.take(table.filled_rows())
        positions = range(int(cells.is_unnamed(table.names[0])), len(table.names))
        if not (len(table) and positions):
            raise ValueError("the table has no numbers")
        columns = [table.numbers(j) for j in positions]
        for j, values in zip(positions, columns, strict=True):
            if (missing := np.isnan(values)).any():
                where = f"column {quoted(table.names[j])}, {table.place(missing.argmax())}"
                raise ValueError(f"{where}: the value is missing")
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return [table.names[j] for j in positions], np.column_stack(columns), table.notes
