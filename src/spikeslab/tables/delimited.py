"""Text tables as people save them: any common encoding, separator and decimal mark."""

import codecs
import csv
import io
import itertools
import json
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from spikeslab.arrays import Indices
from spikeslab.tables import cells, structure
from spikeslab.tables.conventions import Conventions
from spikeslab.tables.messages import counted, quoted
from spikeslab.tables.structure import NumberedRow
from spikeslab.tables.table import Table

_BYTE_ORDER_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
# Bytes that are not UTF-8 decode to these surrogates, which then take their Windows meaning.
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_CONTROLS = b"[\x01-\x08\x0e-\x19]"
# In order of preference: the comma is the likeliest to turn up inside a cell.
_SEPARATORS = "\t;|,"
_END = "\uffff"  # not a character, so in no text
_MOST_EMPTY = 500_000
_PIECE = 2**18  # bytes rewritten at a time


def read_delimited(
    data: bytes,
    wanted: Collection[str] | None,
    encoding: str | None,
    decimal: str | None,
    like: Conventions = Conventions(),  # noqa: B008
) -> Table:
    """The table in a text file, whose header should hold the `wanted` names."""
    notes: list[str] = []
    data = _to_utf8(data, encoding, notes, like.encoding).removeprefix(codecs.BOM_UTF8)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    _refuse_empty_cells(data)
    separator, spaces = _dialect(data, wanted or ())
    if spaces:
        data, separator = _tabbed(data, spaces), "\t"
    head = _head(data, separator)
    if not head:
        raise ValueError("the file is empty")
    header = structure.find_header(head, wanted)
    below = [record for record in head if record.line > header.line]
    names = list(header.cells)
    if below and all(len(record.cells) == len(names) + 1 and record.cells[-1] for record in below):
        names.insert(0, "")  # R's write.table gives row names no header cell
    texts = [cell for record in below for cell in record.cells]
    decimal, shown_with = (decimal, None) if decimal else like.mark(texts, separator)

    records = (record for record in _records(data, separator) if record.line > header.line)
    rows = _fitted(records, names, " " if spaces else separator)
    if (first := next(rows, None)) is None:
        raise structure.no_rows("the file", header)
    body = _regular_body(data, separator, first.line, len(names)) if len(names) > 1 else None
    body = body or structure.to_columns(itertools.chain([first], rows), len(names))
    return structure.assemble(names, *body, "line", decimal, notes, shown_with)


def _to_utf8(
    data: bytes, encoding: str | None, notes: list[str], usual: str | None = None
) -> bytes:
    """Text is in the form of Unicode that it shows, or else in the `encoding`.

    Without one, what is not UTF-8 is in the user's `usual` one, or in Windows-1252.
    """
    if data.startswith(_BYTE_ORDER_MARKS):
        encoding = json.detect_encoding(data)
    elif encoding is None and b"\0" in (start := data[:2000]):
        # UTF-16 without a mark has a zero on one side of each digit and separator.
        even, odd = start[::2].count(0), start[1::2].count(0)
        if max(even, odd) > len(start) / 8 + 10 * min(even, odd):
            encoding = "utf-16-be" if even > odd else "utf-16-le"
        elif re.search(_CONTROLS, start):
            raise ValueError("the file is not a CSV, TSV, xlsx or Parquet table")
    try:
        return (
            data if not encoding and data.isascii() else data.decode(encoding or "utf-8").encode()
        )
    except LookupError:
        raise ValueError(f"encoding {quoted(encoding)} is unknown") from None
    except UnicodeError as error:
        if encoding or not isinstance(error, UnicodeDecodeError):
            raise ValueError(f"the file is not valid {encoding}: {error}") from None
        if usual:
            return _to_utf8(data, usual, notes)
        line = len(data[: error.start + 1].splitlines())
        nearby = data[max(0, error.start - 10) : error.start + 10].decode("cp1252", "replace")
        notes.append(
            f"line {line} is not UTF-8 and was read as Windows-1252, giving {quoted(nearby)}; "
            "if that is garbled, set encoding (such as cp1250, cp1251 or gbk)"
        )
        return data.decode(errors="surrogateescape").translate(_WINDOWS_1252).encode()


def _refuse_empty_cells(data: bytes) -> None:
    """Each cell of a header would become a column, however empty."""
    for number, line in enumerate(itertools.islice(io.BytesIO(data), structure.HEAD), 1):
        for mark in _SEPARATORS if len(line) > _MOST_EMPTY else ():
            if 2 * line.count(mark.encode()) - len(line) > _MOST_EMPTY:
                raise ValueError(
                    f"line {number} has over {_MOST_EMPTY:,} empty cells; remove the spare "
                    f"{quoted(mark)} from it"
                )


def _records(data: bytes, separator: str) -> Iterator[NumberedRow]:
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="\n")
    # A quote that is never closed swallows the rest of the file, this last line included.
    ended = itertools.chain(lines, [_END])
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if row == [_END]:
                return
            if row and row[-1].endswith(_END):
                raise csv.Error("no closing quote")
            if not (len(row) == 1 and row[0].startswith("```")):
                yield NumberedRow(line, row)
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line} cannot be read; is a quote left open? ({error})") from None


def _head(data: bytes, separator: str) -> list[NumberedRow]:
    filled = (record for record in _records(data, separator) if not record.blank)
    return list(itertools.islice(filled, structure.HEAD))


def _separator(data: bytes) -> str:
    """The separator that splits most lines into the same number of cells."""
    if declared := re.match(rb'"?sep=([ -~\t])"?\n', data):
        return declared[1].decode()
    lines = [line for line in itertools.islice(io.BytesIO(data), structure.HEAD) if line.strip()]
    # Quoted text can hold any separator.
    bare = re.sub(r'"[^"]*"', "", b"".join(lines).decode()).split("\n")
    bare = [line for line in bare if line.strip()]
    if bare and "," not in bare[0] and all(cells.number(x, ",") is not None for x in bare[1:]):
        return next((mark for mark in _SEPARATORS if mark in bare[0]), ";")  # or a lone column

    def agreement(separator: str) -> int:
        # Lines are allowed a trailing separator, and the header one cell too few.
        counts = Counter(line.count(separator) for line in bare if separator in line)
        return max((n + counts[count - 1] for count, n in counts.items()), default=0)

    best = max(_SEPARATORS, key=agreement)
    return best if agreement(best) else ","


class _Merit(NamedTuple):
    """How well one way to part the cells suits a file. The first field counts most."""

    # The wanted names in the header.
    hits: int
    header_is_split: bool
    rows_fit_header: bool
    # Minus the header's line: a separator that only the cells hold takes the header for a title.
    earliness: int = -1


def _dialect(data: bytes, wanted: Collection[str]) -> tuple[str, int]:
    """The separator, and 0; or how many spaces in a row part the cells instead.

    Two spaces are tried first, so that aligned text can have single spaces inside its cells.
    """
    sample = b"".join(itertools.islice(io.BytesIO(data), structure.HEAD))
    bare = b"".join(sample.split(b'"')[::2])  # quoted text can hold any separator
    separator, keys = _separator(data), cells.keys(wanted)
    if separator not in ";|," and separator.encode() in bare:  # no cell holds a tab
        return separator, 0

    def merit(mark: str, spaces: int) -> _Merit:
        try:
            head = _head(_tabbed(sample, spaces) if spaces else sample, mark)
        except ValueError:  # an open quote, perhaps only because the sample ends there
            return _Merit(len(keys), len(sample) < len(data), len(sample) < len(data))
        if not head:
            return _Merit(len(keys), True, True)
        header = structure.find_header(head, wanted)
        hits, width = len(keys & cells.keys(header.cells)), len(header.cells)
        widths = {len(record.cells) for record in head if record.line > header.line}
        split = width > 1 or hits == len(keys) > 0  # a lone column can be all that is wanted
        return _Merit(hits, split, split and widths in ({width}, {width + 1}), -header.line)

    merits = {(separator, 0): (given := merit(separator, 0))}
    if given[:2] == (len(keys), True) and (keys or given[2:] == (True, -1)):
        return separator, 0
    # It may be part of a name, as in rs1;rs2, or of a number.
    rivals = [(mark, 0) for mark in ";|," if keys and mark != separator and mark.encode() in bare]
    for rival in (*rivals, ("\t", 2), ("\t", 1)):
        # Ragged rows still win over the comma, which is the default, and are then named.
        if (found := merit(*rival)).rows_fit_header or separator == "," or not given[1]:
            merits[rival] = found
    return max(merits, key=merits.__getitem__)


def _tabbed(data: bytes, least: int) -> bytes:
    """The text with a tab for each run of `least` or more spaces between cells, outside quotes."""
    out, source, quoting = io.BytesIO(), io.BytesIO(data), False
    while piece := source.read(_PIECE) + source.readline():
        parts = (piece if quoting else piece.lstrip(b" ")).split(b'"')
        if source.tell() == len(data):
            parts[-1] = parts[-1].rstrip(b" ")
        # All that lies outside quotes is rewritten at once. No part has a quote, so one parts them.
        parts[quoting::2] = _runs_to_tabs(b'"'.join(parts[quoting::2]), least).split(b'"')[
            : len(parts[quoting::2])
        ]
        out.write(b'"'.join(parts))
        quoting ^= len(parts) % 2 == 0
    return out.getvalue()


def _runs_to_tabs(text: bytes, least: int) -> bytes:
    """For `least` of 1 or 2. Spaces at either end of a line go; a no-break space counts as one."""
    if b"\xa0" in text:
        margins = re.sub(rb" +\n *|\n +", b"\n", text)
        return re.sub(b"(?: |\xc2\xa0){%d,}" % least, b"\t", margins)
    codes = np.frombuffer(b'"' + text + b'"', np.uint8)
    space = codes == ord(" ")
    if (repeated := space[1:] & space[:-1]).any():  # keep the last space of each run
        long = np.r_[False, repeated][kept := np.r_[~repeated, True]]
        codes, space = codes[kept], space[kept]
    else:
        long = np.zeros_like(space)
    end = codes == ord("\n")
    margin = space & (np.roll(end, 1) | np.roll(end, -1))
    codes = codes - (ord(" ") - ord("\t")) * (long if least > 1 else space).view(np.uint8)
    return (codes[~margin] if margin.any() else codes)[1:-1].tobytes()


def _fitted(
    records: Iterable[NumberedRow], names: list[str], separator: str
) -> Iterator[NumberedRow]:
    """The records, each with a cell per name. Only empty cells may be added or removed."""
    width = len(names)
    needed = max((j + 1 for j, name in enumerate(names) if name.strip()), default=0)
    waiting: list[NumberedRow] = []
    for record in records:
        row = list(record.cells)
        if len(row) == width:
            yield from waiting
            yield record
        elif record.blank and len(row) <= 1:
            # A blank line is no row, except between the values of a lone column.
            waiting += [NumberedRow(record.line, [""])] if width == 1 else []
            continue
        elif record.blank or (len(row) >= needed and not "".join(row[width:]).strip()):
            yield NumberedRow(record.line, (row + [""] * width)[:width])
        else:
            raise ValueError(
                f"line {record.line} has {counted(len(row), 'cell')} and the header has {width}; "
                f"look for a missing or unquoted {quoted(separator)}, or a note below the table"
            )
        waiting = []


def _regular_body(
    data: bytes, separator: str, first_line: int, width: int
) -> tuple[list[pa.ChunkedArray], Indices] | None:
    """What `structure.to_columns` gives, several times faster, if each line is one full row."""
    if f'{separator} "'.encode() in data:
        return None
    start, end = 0, len(data)
    for _ in range(first_line - 1):
        start = data.index(b"\n", start) + 1
    while data[end - 1] == ord("\n"):
        end -= 1
    if data.count(b'"', start) % 2:
        return None
    names = [str(j) for j in range(width)]
    try:
        body = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[start:end]),
            pyarrow.csv.ReadOptions(column_names=names, block_size=1 << 24),
            pyarrow.csv.ParseOptions(delimiter=separator),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if body.num_rows != data.count(b"\n", start, end) + 1:
        return None
    return body.columns, first_line + np.arange(body.num_rows)
