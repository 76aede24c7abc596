"""Any frame reads back from any dialect, and any bytes give a table or a one-line error."""

import csv
import gzip
import io
import unicodedata
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

from spikeslab.tables.reading import as_table

# Text starts with a letter that begins no number and no code for missing, and is tidy already.
WORDS = st.builds(
    lambda first, rest: unicodedata.normalize("NFC", first + rest).strip(),
    st.sampled_from("bcdékß"),
    st.text("abXÖé€ 01,;|\t\"'.=-\n", max_size=6),
)
NUMBERS = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-9999, 9999).map(float)


@st.composite
def frames(draw, words=WORDS, numbers=NUMBERS):
    def column(values):
        return draw(st.lists(values, min_size=rows, max_size=rows))

    rows = draw(st.integers(1, 6))
    columns = {"y": np.array(column(numbers))}
    for name in draw(st.lists(words, min_size=1, max_size=4, unique_by=str.casefold)):
        values = draw(st.sampled_from([words, numbers]))
        columns[name] = pd.Series(
            column(values | st.none()), dtype=object if values is words else float
        )
    return pd.DataFrame(columns)[draw(st.permutations(list(columns)))]


def assert_reads_back(path, frame, **options):
    table = as_table(path, ["y"], **options)
    assert table.names == list(frame)
    for j, (_, column) in enumerate(frame.items()):
        if column.dtype == float:
            np.testing.assert_array_equal(table.numbers(j), column)
        else:
            codes, levels = table.levels(j)
            assert [None if code < 0 else levels[code] for code in codes] == list(column)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "table"


@settings(max_examples=300)
@given(
    frames(),
    st.sampled_from(",;\t| "),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([csv.QUOTE_NONNUMERIC, csv.QUOTE_ALL]),
    st.sampled_from([bytes, gzip.compress]),
)
def test_text_reads_back(path, frame, separator, decimal, encoding, newline, quoting, pack):
    text = frame.to_csv(
        index=False, sep=separator, decimal=decimal, lineterminator=newline, quoting=quoting
    )
    path.write_bytes(pack(text.encode(encoding)))
    # Some Windows text is valid UTF-8 as well, so only a code page needs naming.
    named = encoding if encoding == "cp1252" else None
    assert_reads_back(path, frame, decimal=decimal, encoding=named)


@settings(max_examples=100)
@given(frames(WORDS.filter(lambda word: not set(word) & set(";|\t"))), st.sampled_from(",;\t|"))
def test_text_with_few_quotes_reads_back(path, frame, separator):
    """Left unquoted, a cell with another separator in it could make the file ambiguous."""
    frame.to_csv(path, index=False, sep=separator)
    assert_reads_back(path, frame, decimal=".")


@given(frames())
def test_parquet_reads_back(path, frame):
    frame.to_parquet(path)
    assert_reads_back(path, frame)


@given(frames(numbers=st.floats(-1e9, 1e9).map(lambda x: float(f"{x:.12g}"))))
def test_a_workbook_reads_back(path, frame):
    frame.to_excel(buffer := io.BytesIO(), index=False)
    path.write_bytes(buffer.getvalue())
    assert_reads_back(path, frame)


def sound_files():
    frame = pd.DataFrame({"x": ["a", "b", "a"], "y": [1.5, 2, 3]})
    frame.to_excel(book := io.BytesIO(), index=False)
    text = frame.to_csv().encode()
    return [text, gzip.compress(text, mtime=0), frame.to_parquet(), stored(book.getvalue())]


def stored(book):
    """A workbook without compression or dates, so that the same damage reaches its XML."""
    with zipfile.ZipFile(io.BytesIO(book)) as source:
        return {name: source.read(name) for name in source.namelist() if "docProps" not in name}


SOUND = sound_files()
PIECES = st.sampled_from([*(bytes([b]) for b in b'y1,;\t"\n\r .\0\xff'), b"\xff\xfe", b"sep="])


@st.composite
def damaged(draw):
    def damage(content):
        start = draw(st.integers(0, len(content)))
        return content[:start] + (new := draw(st.binary(max_size=4))) + content[start + len(new) :]

    sound = draw(st.sampled_from(SOUND))
    if isinstance(sound, dict):
        chosen = draw(st.sampled_from([None, *sound]))
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as book:
            for name, part in sound.items():
                book.writestr(zipfile.ZipInfo(name), damage(part) if name == chosen else part)
        if chosen:
            return buffer.getvalue()
        sound = buffer.getvalue()
    return damage(sound)


@settings(max_examples=600)
@given(
    st.binary(max_size=60) | st.lists(PIECES, max_size=30).map(b"".join) | damaged(), st.booleans()
)
def test_any_bytes_give_a_table_or_a_one_line_error(path, data, transpose):
    path.write_bytes(data)
    try:
        table = as_table(path, ["y"], transpose=transpose)
    except (ValueError, MemoryError) as error:
        assert str(error).startswith(f"{path}: ")
        assert len(str(error).splitlines()) == 1
    else:
        assert all(len(table.levels(j)[0]) == len(table) for j in range(len(table.names)))
