"""Small files that stand for huge tables are refused before they are unpacked."""

import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from spikeslab.tables import packing
from spikeslab.tables.reading import as_table


def many_members(path):
    """Each member's trailer gives only its own size."""
    path.write_bytes(gzip.compress(b"x,y\n") + gzip.compress(b"1,2\n" * 2**20) * 900)


def workbook(cells):
    book = openpyxl.Workbook()
    for place, value in {"A1": "x", "B1": "y", "A2": 1, "B2": 2, **cells}.items():
        book.active[place] = value
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def padded_sheet(path):
    source = zipfile.ZipFile(io.BytesIO(workbook({})))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as copy:
        for name in source.namelist():
            copy.writestr(name, source.read(name) + b" " * 11 * 10**7 * ("sheet1" in name))


def far_corner(path):
    path.write_bytes(workbook({"XFD1048576": 1}))


def constant_column(path):
    column = pa.chunked_array([np.zeros(2**20, np.int8)] * 150)
    pq.write_table(pa.table({"y": column}), path)


def repeated_text(path):
    column = pa.DictionaryArray.from_arrays(np.zeros(10**5, np.int32), ["a" * 10**5])
    pq.write_table(pa.table({"y": column}), path, store_schema=False)


@pytest.mark.parametrize(
    "write", [many_members, padded_sheet, far_corner, constant_column, repeated_text]
)
@pytest.mark.slow
def test_a_bomb_is_refused_with_the_limit(tmp_path, monkeypatch, write):
    monkeypatch.setattr(packing, "available_memory", lambda: 10**12)
    write(path := tmp_path / "table")
    assert path.stat().st_size < 10**7
    with pytest.raises(ValueError, match=r"unpacks to .* limit for .* is (100|1,000) MB"):
        as_table(path, ["y"])


def test_the_limit_follows_the_memory(tmp_path, monkeypatch):
    (path := tmp_path / "table.gz").write_bytes(gzip.compress(b"x,y\n" + b"1,2\n" * 10**6))
    assert len(as_table(path, ["y"])) == 10**6
    monkeypatch.setattr(packing, "available_memory", lambda: 8 * 10**6)
    with pytest.raises(MemoryError, match=r"table\.gz: .* memory available is 2 MB"):
        as_table(path, ["y"])
