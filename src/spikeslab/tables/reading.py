"""Turn whatever a user passes as data into a `Table`."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import pandas as pd

from spikeslab import checks
from spikeslab.tables import frames, transposition
from spikeslab.tables.conventions import Conventions
from spikeslab.tables.delimited import read_delimited
from spikeslab.tables.packing import gunzip
from spikeslab.tables.structure import MEMORY_PER_BYTE, REMEDY, without_margins
from spikeslab.tables.table import Table
from spikeslab.tables.workbook import read_workbook


class ArrowStream(Protocol):
    """A polars frame, an Arrow table, or anything else with Arrow's stream interface."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


Data: TypeAlias = pd.DataFrame | ArrowStream | Mapping[str, Any] | str | os.PathLike[str]


def as_table(
    data: Data,
    wanted: Collection[str] | None,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    transpose: bool = False,
    like: Conventions | None = None,
) -> Table:
    """`data` as a table. In a file, the header is the row that holds the `wanted` names.

    With None for those, a text file or a sheet is read from its first row, and has no names.
    New rows for a fit are read `like` its table. Each needs an answer, so none is a margin.
    """
    if decimal is not None:
        checks.choice("decimal", decimal, (".", ","))
    transpose = checks.flag("transpose", transpose)
    if not isinstance(data, str | os.PathLike):
        frame = _as_frame(data)
        if transpose and not pd.api.types.is_numeric_dtype(frame.index):
            frame = frame.reset_index(names="", allow_duplicates=True)
        return _oriented(frames.from_frame(frame), wanted, transpose)
    try:
        table = _read_file(Path(data), () if transpose else wanted, encoding, decimal, sheet, like)
        return _oriented(table, wanted, transpose)
    except (ValueError, MemoryError) as error:
        kind = MemoryError if isinstance(error, MemoryError) else ValueError
        raise kind(f"{data}: {' '.join(str(error).splitlines()) or 'out of memory'}") from None


def _oriented(table: Table, wanted: Collection[str] | None, transpose: bool) -> Table:
    if transpose:
        return transposition.transposed(table)
    if transposition.looks_transposed(table, wanted or ()):
        raise ValueError(transposition.ADVICE)
    return table


def _as_frame(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, Mapping | pd.Series):
        one_row = all(pd.api.types.is_scalar(value) for _, value in data.items())
        return pd.DataFrame([dict(data)] if one_row else dict(data))
    if hasattr(data, "__arrow_c_stream__"):
        return frames.arrow_to_pandas(data)
    raise TypeError(
        "data must be a data frame (pandas, polars or Arrow), a mapping of columns or a file's "
        f"path; got {type(data).__name__}"
    )


def _read_file(
    path: Path,
    wanted: Collection[str] | None,
    encoding: str | None,
    decimal: str | None,
    sheet: str | None,
    like: Conventions | None,
) -> Table:
    """The format is told from the content, since extensions are often wrong."""
    checks.fits_in_memory("reading it", MEMORY_PER_BYTE * path.stat().st_size, REMEDY)
    data = path.read_bytes()
    if data.startswith(b"\x1f\x8b"):
        data = gunzip(data)
    if data.startswith(b"PK\x03\x04"):
        table = read_workbook(data, wanted, decimal, sheet, like or Conventions())
    elif sheet is not None:
        raise ValueError("sheet was given, but the file is not an xlsx workbook")
    elif data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:100]):
        return frames.from_frame(frames.read_parquet(data))
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old .xls or a password-protected workbook; save it as .xlsx")
    else:
        table = read_delimited(data, wanted, encoding, decimal, like or Conventions())
    return without_margins(table) if like is None else table
