"""Turn whatever a user passes as data into a `Table`."""

import gzip
import io
import os
import warnings
import zipfile
import zlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import pyarrow as pa

from spikeslab import checks
from spikeslab.tables import cells, grid
from spikeslab.tables.delimited import read_delimited
from spikeslab.tables.grid import Record
from spikeslab.tables.messages import named, quoted
from spikeslab.tables.table import Table

Data: TypeAlias = pd.DataFrame | Mapping[str, Any] | str | os.PathLike[str]

_REMEDY = "use fewer rows or columns"
# The bytes, their text cells and the numbers in them are all held at once.
_MEMORY_PER_BYTE = 4


def as_table(
    data: Data,
    wanted: Collection[str],
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Table:
    """`data` as a table. In a file, the header is the row that holds the `wanted` names."""
    if decimal is not None:
        checks.choice("decimal", decimal, (".", ","))
    if isinstance(data, str | os.PathLike):
        try:
            return _read_file(Path(data), wanted, encoding, decimal, sheet)
        except ValueError as error:
            raise ValueError(f"{data}: {error}") from None
    if isinstance(data, Mapping | pd.Series):
        one_row = all(pd.api.types.is_scalar(value) for _, value in data.items())
        data = pd.DataFrame([dict(data)] if one_row else dict(data))
    if not isinstance(data, pd.DataFrame):
        raise TypeError(
            "data must be a pandas data frame, a mapping of columns or a file's path; "
            f"got {type(data).__name__}"
        )
    return Table.from_frame(data)


def _read_file(
    path: Path,
    wanted: Collection[str],
    encoding: str | None,
    decimal: str | None,
    sheet: str | None,
) -> Table:
    """The format is told from the content, since extensions are often wrong."""
    checks.fits_in_memory(f"reading {path}", _MEMORY_PER_BYTE * path.stat().st_size, _REMEDY)
    data = path.read_bytes()
    if data.startswith(b"\x1f\x8b"):
        # A gzip file ends with its unpacked size, modulo 4 GiB.
        size = int.from_bytes(data[-4:], "little")
        checks.fits_in_memory(f"reading {path}", _MEMORY_PER_BYTE * size, _REMEDY)
        try:
            data = gzip.decompress(data)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"the gzip file is damaged: {error}") from None
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(data, wanted, decimal, sheet)
    if sheet is not None:
        raise ValueError("sheet was given, but the file is not an xlsx workbook")
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:100]):
        return _read_parquet(data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old .xls or a password-protected workbook; save it as .xlsx")
    return read_delimited(data, wanted, encoding, decimal)


def _read_parquet(data: bytes) -> Table:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        size = 16 * file.metadata.num_rows * file.metadata.num_columns
        checks.fits_in_memory("the Parquet table", size, _REMEDY)
        frame = file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"the Parquet file cannot be read: {error}") from None
    # A named index is a column in the CSV file that pandas writes, so it is one here too.
    if index := [name for name in frame.index.names if name not in (None, *frame.columns)]:
        frame = frame.reset_index(index)
    return Table.from_frame(frame.set_axis(pd.RangeIndex(1, len(frame) + 1)))


def _read_workbook(
    data: bytes, wanted: Collection[str], decimal: str | None, sheet: str | None
) -> Table:
    sheets = _sheets(data)
    if sheet is not None:
        if sheet not in sheets:
            raise ValueError(f"there is no sheet {quoted(sheet)}; the sheets are {named(sheets)}")
        sheets = {sheet: sheets[sheet]}
    headers = {}
    for name, rows in sheets.items():
        records = (Record(line, _texts(row)) for line, row in enumerate(rows[: 2 * grid.HEAD], 1))
        if head := [record for record in records if not record.blank]:
            headers[name] = grid.find_header(head, wanted)
    if not headers:
        raise ValueError("the workbook is empty" if sheet is None else "the sheet is empty")
    keys = {cells.tidy(name).casefold() for name in wanted}
    suitable = [
        name
        for name, header in headers.items()
        if keys <= {cells.tidy(cell).casefold() for cell in header.cells}
    ]
    if len(suitable) > 1:
        raise ValueError(f"sheets {named(suitable)} could each hold the data; set sheet to one")
    name = (suitable or list(headers))[0]
    header, rows = headers[name], sheets[name]
    below = rows[header.line :]
    while below and all(cell is None for cell in below[-1]):
        below.pop()
    if not below:
        raise ValueError(f"sheet {quoted(name)} has a header but no rows of data")

    # Numbers stored as text follow the writer's convention; true numbers are written to match.
    typed = (cell for row in below[: grid.HEAD] for cell in row if isinstance(cell, str))
    decimal = decimal or cells.decimal_mark(typed, default=".")
    width = max(len(header.cells), *map(len, below))
    body = (
        Record(line, _texts(row, decimal or ".", width))
        for line, row in enumerate(below, header.line + 1)
    )
    names = _texts(rows[header.line - 1], width=width)
    return grid.assemble(
        names, *grid.to_columns(body, width), unit="row", decimal=decimal, notes=[]
    )


def _sheets(data: bytes) -> dict[str, list[tuple[Any, ...]]]:
    """The cell values of every sheet."""
    import openpyxl

    try:
        unpacked = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist())
        checks.fits_in_memory("the workbook", _MEMORY_PER_BYTE * unpacked, _REMEDY)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and other things that are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some writers declare a wrong size
            return {sheet.title: list(sheet.values) for sheet in book.worksheets}
    except (zipfile.BadZipFile, zlib.error, KeyError, OSError, SyntaxError) as error:
        raise ValueError(f"the file is not a readable xlsx workbook: {error}") from None


def _texts(row: tuple[Any, ...], decimal: str = ".", width: int = 0) -> list[str]:
    def text(cell: Any) -> str:
        if isinstance(cell, float):
            return repr(cell).replace(".", decimal)
        return "" if cell is None else str(cell)

    return [*map(text, row), *[""] * (width - len(row))]
