"""Excel workbooks: find the sheet that holds the table, and read its cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

from spikeslab.tables import cells, structure
from spikeslab.tables.conventions import Conventions
from spikeslab.tables.messages import named, quoted
from spikeslab.tables.packing import Allowance, unpacking
from spikeslab.tables.structure import NumberedRow
from spikeslab.tables.table import Table

# "Strict Open XML" differs from the usual xlsx, for our purpose, in these namespaces alone.
_STRICT = {
    b"purl.oclc.org/ooxml/spreadsheetml/main": (
        b"schemas.openxmlformats.org/spreadsheetml/2006/main"
    ),
    b"purl.oclc.org/ooxml/officeDocument/relationships": (
        b"schemas.openxmlformats.org/officeDocument/2006/relationships"
    ),
}
# XML is slow to read, and a real workbook never packs as well as a sparse CSV file can.
_FLOOR = 10**8
_MERGED = re.compile(rb"mergeCell ref=.([A-Z]{1,3})(\d+):[A-Z]+(\d+)")


def read_workbook(
    data: bytes,
    wanted: Collection[str] | None,
    decimal: str | None,
    sheet: str | None,
    like: Conventions,
) -> Table:
    """The table on `sheet`, or on the one sheet whose header has the `wanted` names."""
    sheets, merges = _sheets(data)
    if sheet is not None:
        if sheet not in sheets:
            raise ValueError(f"there is no sheet {quoted(sheet)}; the sheets are {named(sheets)}")
        sheets = {sheet: sheets[sheet]}
    headers = {}
    for name, rows in sheets.items():
        records = (
            NumberedRow(line, _texts(row)) for line, row in enumerate(rows[: 2 * structure.HEAD], 1)
        )
        if head := [record for record in records if not record.blank]:
            headers[name] = structure.find_header(head, wanted)
    if not headers:
        raise ValueError("the workbook is empty" if sheet is None else "the sheet is empty")
    keys = cells.keys(wanted or ())
    suitable = [name for name, header in headers.items() if keys <= cells.keys(header.cells)]
    if len(suitable) > 1:
        raise ValueError(f"sheets {named(suitable)} could each hold the data; set sheet to one")
    name = (suitable or list(headers))[0]
    header, rows = headers[name], sheets[name]
    below = _filled_down(rows, [span for span in merges[name] if span.top > header.line])[
        header.line :
    ]
    while below and all(cell is None for cell in below[-1]):
        below.pop()
    if merges[name]:
        _rows(below, Allowance(len(data), _FLOOR))  # one long text may now fill many cells
    if not below:
        raise structure.no_rows(f"sheet {quoted(name)}", header)

    # Numbers stored as text follow the writer's convention; true numbers are written to match.
    typed = [cell for row in below[: structure.HEAD] for cell in row if isinstance(cell, str)]
    decimal, shown_with = (decimal, None) if decimal else like.mark(typed, "")
    width = max(len(header.cells), *map(len, below))
    body = (
        NumberedRow(line, _texts(row, decimal or ".", width))
        for line, row in enumerate(below, header.line + 1)
    )
    names = _texts(tuple(header.cells), width=width)
    return structure.assemble(
        names, *structure.to_columns(body, width), "row", decimal, [], shown_with
    )


class _Span(NamedTuple):
    """The first column of some merged cells. Rows and columns count from 1."""

    column: int
    top: int
    bottom: int


def _filled_down(rows: list[tuple[Any, ...]], spans: list[_Span]) -> list[tuple[Any, ...]]:
    """A sheet stores a merged value once, at the top, and shows it beside every row."""
    filled, reached = list(map(list, rows)) if spans else [], dict[int, int]()
    for column, top, bottom in sorted(spans):
        if top <= reached.get(column, 0) or top > len(rows) or column > len(rows[top - 1]):
            continue
        reached[column] = bottom
        for row in filter(None, filled[top:bottom]):
            row += [None] * (column - len(row))
            row[column - 1] = rows[top - 1][column - 1]
    return list(map(tuple, filled)) or rows


def _spans(sheet: Any) -> list[_Span]:
    """openpyxl's quick reader skips them."""
    from openpyxl.utils import column_index_from_string

    with sheet._get_source() as source:
        found = _MERGED.findall(source.read())
    return [_Span(column_index_from_string(c.decode()), int(a), int(b)) for c, a, b in found]


def _sheets(data: bytes) -> tuple[dict[str, list[tuple[Any, ...]]], dict[str, list[_Span]]]:
    """The cell values of every sheet, and its merged cells."""
    import openpyxl

    allowance = Allowance(len(data), _FLOOR)
    with unpacking("the file is not a readable xlsx workbook"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        allowance.check(sum(item.file_size for item in archive.infolist()))
        parts = (name for name in archive.namelist() if name.endswith("workbook.xml"))
        if any(strict in archive.read(part) for part in parts for strict in _STRICT):
            data = _transitional(archive)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and other things that are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some writers declare a wrong size
            rows = {sheet.title: _rows(sheet.values, allowance) for sheet in book.worksheets}
            merges = {sheet.title: _spans(sheet) for sheet in book.worksheets}
            return rows, merges


def _rows(values: Iterable[tuple[Any, ...]], allowance: Allowance) -> list[tuple[Any, ...]]:
    """A sheet's rows. A far cell stands for all before it, and one text can fill many cells."""
    rows, width, read = [], 0, 0
    for row in values:
        filled = [j for j, cell in enumerate(row) if cell is not None]
        rows.append(row[: filled[-1] + 1] if filled else ())
        width = max(width, len(rows[-1]))
        read += 8 + len(row) + sum(len(row[j]) for j in filled if isinstance(row[j], str))
        allowance.check(max(read, 8 * width * len(rows) * bool(filled)))
    return rows


def _transitional(archive: zipfile.ZipFile) -> bytes:
    """A strict workbook in the usual form, which is the only one that openpyxl reads."""
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as copy:
        for name in archive.namelist():
            part = archive.read(name)
            for strict, usual in _STRICT.items():
                part = part.replace(strict, usual)
            copy.writestr(name, part)
    return buffer.getvalue()


def _texts(row: tuple[Any, ...], decimal: str = ".", width: int = 0) -> list[str]:
    def text(cell: Any) -> str:
        if isinstance(cell, float):
            return repr(cell).replace(".", decimal)
        return "" if cell is None else str(cell)

    return [*map(text, row), *[""] * (width - len(row))]
