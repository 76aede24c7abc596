"""A few rows of a text table that may be too long to hold. The others are never judged."""

import csv
import io
import itertools
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from spikeslab.tables import cells, structure
from spikeslab.tables.messages import counted, quoted
from spikeslab.tables.structure import NumberedRow
from spikeslab.tables.table import Table

_CODECS = {b"\x1f\x8b": "gzip", b"\x28\xb5\x2f\xfd": "zstd"}
# A space stands for any run of spaces and tabs.
_SEPARATORS = "\t,;| "
_BLOCK = 2**20  # characters read at a time, and the most in a line
_PREAMBLE = 10_000  # lines that may come before the header, as a VCF's do

Choice = Callable[[Table], NDArray[np.bool_]]


class Sifted(NamedTuple):
    table: Table
    # How many rows there were to choose from.
    total: int
    # What is wrong with each row that has too few or too many cells, by its place in the table.
    faults: dict[str, str]


@dataclass(frozen=True)
class LongTable:
    """A file, plain or compressed, whose header has been found."""

    path: Path
    encoding: str | None
    separator: str
    names: list[str]
    header_line: int

    @classmethod
    def find(cls, path: Path, titles: Collection[str], encoding: str | None) -> "LongTable | None":
        """None unless an early line has two of the `titles`, which are in lower case.

        Of the headers and separators that the rows fit, it takes those that give most titles.
        """
        with _opened(path, encoding) as file:
            lines = itertools.islice(iter(lambda: file.readline(_BLOCK), ""), _PREAMBLE)
            filled = ((k, x) for k, x in enumerate(lines, 1) if x.strip() and x[:2] != "##")
            head = list(itertools.islice(filled, structure.HEAD))
        found, best = None, (False, 0, 0)
        for mark in _SEPARATORS:
            rows = [_cells(line, mark) for _, line in head]
            for k, names in enumerate(rows):
                if (hits := sum(name.casefold() in titles for name in names)) < 2:
                    continue
                below = rows[k + 1 :]
                # R's write.table gives row names no header cell.
                longer = sum(len(row) == len(names) + 1 and bool(row[-1]) for row in below)
                fitting = sum(
                    len(row) >= len(names) and not any(row[len(names) :]) for row in below
                )
                fitting = max(longer, fitting)
                if (merit := (2 * fitting > len(below), hits, fitting)) > best:
                    names = ["", *names] if 2 * longer > len(below) else names
                    found = cls(path, encoding, mark, list(map(cells.tidy, names)), head[k][0])
                    best = merit
        return found

    def sift(self, keys: list[int], choose: Choice, few: float, decimal: str | None) -> Sifted:
        """The rows that `choose` picks from the `keys` columns, or all if there are only `few`.

        It may learn from what it picks, so the block before a pick is shown to it again.
        """
        chosen: dict[int, str] = {}
        first: dict[int, str] = {}
        before: list[tuple[NDArray[np.intp], pa.Array, Table]] = []
        total = 0
        for at, texts in self._blocks():
            if (total := total + len(texts)) <= few:
                first.update(zip(at.tolist(), texts.to_pylist(), strict=True))
            block = at, texts, self._keys(texts, keys)
            for numbers, lines, table in [block, *before]:
                if not (picked := choose(table)).any():
                    break
                rows = lines.filter(picked).to_pylist()
                chosen.update(zip(numbers[picked].tolist(), rows, strict=True))
            before = [block]
        if not total:
            raise ValueError("the file has a header but no rows of data")
        table, faults = self._parsed(sorted((first if total <= few else chosen).items()), decimal)
        return Sifted(table, total, faults)

    def _blocks(self) -> Iterator[tuple[NDArray[np.intp], pa.Array]]:
        """The lines that are not blank, with their numbers."""
        with _opened(self.path, self.encoding) as file:
            for _ in range(self.header_line):
                file.readline(_BLOCK)
            start = self.header_line + 1
            while text := file.read(_BLOCK):
                text += (rest := file.readline(_BLOCK))
                lines = pc.split_pattern(pa.array([text.removesuffix("\n")]), "\n").flatten()
                if len(rest) == _BLOCK:
                    raise ValueError(f"line {start + len(lines) - 1} is too long to be a row")
                bare = pc.ascii_ltrim(lines, f" \t{self.separator}")
                if len(filled := np.flatnonzero(pc.binary_length(bare))):
                    yield start + filled, lines if len(filled) == len(lines) else lines.take(filled)
                start += len(lines)

    def _keys(self, lines: pa.Array, keys: list[int]) -> Table:
        if self.separator == " ":
            rows = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines))
        else:
            rows = pc.split_pattern(lines, self.separator)
        long = pc.greater(pc.list_value_length(rows), len(self.names))
        if pc.any(pc.match_substring(lines.filter(long), '"')).as_py():  # a quoted separator
            rows = pa.array([_cells(line, self.separator) for line in lines.to_pylist()])
        edges, columns = rows.offsets.to_numpy(), []
        for j in keys:
            cell = rows.values.take(pa.array(edges[:-1] + j, mask=np.diff(edges) <= j))
            columns.append(pa.chunked_array([pc.ascii_trim(cell, ' "')]))
        return Table([self.names[j] for j in keys], columns, pd.RangeIndex(len(lines)))

    def _parsed(
        self, lines: list[tuple[int, str]], decimal: str | None
    ) -> tuple[Table, dict[str, str]]:
        width, rows, faults = len(self.names), [], {}
        needed = max(j + 1 for j, name in enumerate(self.names) if name)
        for number, line in lines:
            row = _cells(line, self.separator)
            if len(row) < needed or any(row[width:]):
                faults[f"line {number}"] = (
                    f"line {number} has {counted(len(row), 'cell')} and the header has {width}; "
                    f"look for a missing or unquoted {quoted(self.separator)}"
                )
            rows.append(NumberedRow(number, (row + [""] * width)[:width]))
        if decimal is None:
            texts = (cell for row in rows[: structure.HEAD] for cell in row.cells)
            decimal = cells.decimal_mark(texts, default=None if self.separator == ";" else ".")
        columns, numbers = structure.to_columns(rows, width)
        return Table(self.names, columns, pd.Index(numbers), "line", decimal), faults


@contextmanager
def _opened(path: Path, encoding: str | None) -> Iterator[TextIO]:
    with path.open("rb") as raw:
        start = raw.peek(4)
        codec = next((name for mark, name in _CODECS.items() if start.startswith(mark)), None)
        stream = pa.CompressedInputStream(raw, codec) if codec else raw
        try:
            text = io.TextIOWrapper(stream, encoding or "utf-8-sig", errors="replace")
        except LookupError:
            raise ValueError(f"encoding {quoted(encoding)} is unknown") from None
        try:
            with text:
                yield text
        except OSError as error:
            raise ValueError(f"the file is damaged or cut short: {error}") from None


def _cells(line: str, separator: str) -> list[str]:
    """A quote that is left open ends with its line."""
    if separator == " ":
        line = line.replace("\t", " ").strip()
    try:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        row = line.split(separator)
    return [cell.strip() for cell in row]
