"""Read a user's own codes, such as −9, as missing values."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from spikeslab.tables import cells
from spikeslab.tables.table import Column, Table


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
