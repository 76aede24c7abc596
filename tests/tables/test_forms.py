"""Spaced and transposed text, other libraries' frames, durations and strict workbooks."""

import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from spikeslab.tables.reading import as_table

FRAME = pd.DataFrame(
    {"x": [1.5, -20.25, 3.0], "city": ["Rome", "New York", "Rome"], "y": [4, 5, 7]}
)
HOURS = [datetime.timedelta(hours=h) for h in (6, 12, 36)]


@pytest.fixture
def read(tmp_path):
    def read(content, wanted=("y",), **options):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return as_table(path, wanted, **options)

    return read


def assert_is_frame(table):
    x, city, y = table.find(["x", "city", "y"], "test")
    assert table.numbers(x).tolist() == FRAME.x.tolist()
    assert table.numbers(y).tolist() == FRAME.y.tolist()
    codes, levels = table.levels(city)
    assert [levels[k] for k in codes] == FRAME.city.tolist()


def saved(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize("wanted", [["y"], ["x", "city"], []])
@pytest.mark.parametrize(
    "text",
    [
        '"x" "city" "y"\n"1" 1.5 "Rome" 4\n"2" -20.25 "New York" 5\n"3" 3 "Rome" 7\n',
        'x city y\n1,5 Rome 4\n-20,25 "New York" 5\n3 Rome 7\n',
        "     x  city      y \n   1.5  Rome      4 \n-20.25  New York  5 \n     3  Rome      7 \n",
        FRAME.to_string(col_space=12),
        FRAME.to_csv(sep=" ", index=False).replace(" ", "\xa0").replace("w\xa0Y", "w Y"),
    ],
)
def test_spaces_part_the_cells(read, text, wanted):
    assert_is_frame(read(text, wanted))


def test_spaces_inside_a_lone_column_or_a_csv_part_nothing(read):
    assert read("home town\nNew York\nSan Jose\n", ["home town"]).names == ["home town"]
    assert read("mean y,the x\n1 000,a b\n2 000,c d\n", ["mean y"]).names == ["mean y", "the x"]


@pytest.mark.parametrize("wanted", [["y"], []])
@pytest.mark.parametrize("separator", [" ", "   ", ",", "\t"])
@pytest.mark.parametrize("names", [["rs1", "rs2;rs9", "rs3"], ["gi|1", "gi|2", "gi|3"]])
def test_a_sign_inside_a_name_is_no_separator(read, names, separator, wanted):
    rows = [["id", "x", "y"], *([name, "1.5", "2"] for name in names)]
    table = read("".join(separator.join(row) + "\n" for row in rows), wanted)
    assert (table.names, table.texts(0)) == (rows[0], names)


def test_nor_is_one_that_the_header_has_too(read):
    assert read("ref|alt,y\nA|G,1\nC|T,2\n").names == ["ref|alt", "y"]
    assert read("a;b\n1\n2\n", ["a;b"]).names == ["a;b"]


def test_a_gap_in_aligned_text_is_an_error(read):
    with pytest.raises(ValueError, match="line 3 has 2 cells and the header has 3"):
        read("x   z   y\n1   2   3\n4       6\n7   8   9\n")


@pytest.mark.parametrize("order", [["x", "city", "y"], ["y", "x", "city"]])
@pytest.mark.parametrize("form", ["csv", "headless", "xlsx", "frame"])
def test_a_transposed_table_is_named_and_can_be_read(read, form, order):
    turned = FRAME[order].set_axis(["s1", "s2", "s3"]).T
    if form == "frame":
        data, read = turned, lambda data, **options: as_table(data, ["y"], **options)
    elif form == "xlsx":
        data = saved([[None, *turned], *turned.reset_index().to_numpy().tolist()])
    else:
        data = turned.to_csv(header=form == "csv")
    with pytest.raises(ValueError, match=r"looks transposed.*--transpose"):
        read(data)
    assert_is_frame(read(data, transpose=True))


def test_a_response_far_down_a_transposed_table(read):
    text = "gene,a,b,c\n" + "".join(f"g{j},1,2,{j}\n" for j in range(300)) + "y,1,oops,3\n"
    with pytest.raises(ValueError, match="looks transposed"):
        read(text)
    with pytest.raises(ValueError, match="column 'y', original column 3: 'oops'"):
        read(text, transpose=True).numbers(301)


def test_numbers_can_be_names(read):
    assert read("y,400,402\n1,2,3\n4,5,6\n").names == ["y", "400", "402"]


@pytest.mark.parametrize(
    "data",
    [
        pa.table(FRAME),
        pl.from_pandas(FRAME),
        pl.from_pandas(FRAME).cast({"city": pl.Categorical}),
        pl.from_pandas(FRAME).cast({"city": pl.Enum(["Rome", "New York"])}),
        FRAME.convert_dtypes(dtype_backend="pyarrow"),
    ],
)
def test_frames_of_other_libraries(data):
    assert_is_frame(as_table(data, ["y"]))


def test_durations_are_days(read):
    frame = pd.DataFrame({"y": HOURS})
    tables = [
        as_table(frame.astype(pd.ArrowDtype(pa.duration("s"))), ["y"]),
        as_table(frame.astype(object), ["y"]),
        as_table(pl.DataFrame({"y": HOURS}), ["y"]),
        read(frame.to_csv(index=False)),
        read("y\n6:00:00\n12:00:00\n36:00:00\n"),
        read(saved([["y"], [datetime.time(6)], *([h] for h in HOURS[1:])])),
    ]
    for table in tables:
        np.testing.assert_allclose(table.numbers(0), [0.25, 0.5, 1.5])


def test_an_integer_category_stays_one(read):
    frame = FRAME.astype({"y": "category"})
    arrow = pa.table({"y": pa.array([4, 5, 7]).dictionary_encode()})
    for table in (
        read(frame.to_parquet()),
        as_table(arrow, ["y"]),
        as_table(arrow.to_pandas(types_mapper=pd.ArrowDtype), ["y"]),
    ):
        assert isinstance(table.columns[-1], pd.Categorical)
        assert table.levels(-1)[1] == ["4", "5", "7"]


def test_a_strict_workbook(read):
    usual = zipfile.ZipFile(io.BytesIO(saved([list(FRAME), *FRAME.to_numpy().tolist()])))
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as strict:
        for name in usual.namelist():
            part = usual.read(name).decode()
            for space in ("spreadsheetml", "officeDocument"):
                old, new = (
                    f"schemas.openxmlformats.org/{space}/2006",
                    f"purl.oclc.org/ooxml/{space}",
                )
                part = part.replace(old, new)
            strict.writestr(name, part)
    assert_is_frame(read(buffer.getvalue()))
