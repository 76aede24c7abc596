"""Files as people save them read like a clean one, or fail with the cause."""

import gzip
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

from spikeslab.regression.data.intake import read_dataset
from spikeslab.regression.data.roles import ColumnRoles
from spikeslab.regression.families.gaussian import GaussianFamily
from spikeslab.tables.reading import as_table

ROWS = [
    ["dose", "région", "income", "smoker", "y"],
    ["1.25", "Zürich", "12500.5", "True", "3.5"],
    ["-2.5", "Genève", "1300", "False", "4.25"],
    ["0.125", "Zürich", "45000", "True", "-1.5"],
    ["3", "Genève", "2100000", "False", "2"],
]
FRAME = pd.DataFrame(
    {
        "dose": [1.25, -2.5, 0.125, 3],
        "région": ["Zürich", "Genève"] * 2,
        "income": [12500.5, 1300, 45000, 2100000],
        "smoker": [True, False] * 2,
        "y": [3.5, 4.25, -1.5, 2],
    }
)


def joined(separator, template="{}"):
    return "".join(separator.join(map(template.format, row)) + "\n" for row in ROWS)


CLEAN = joined(",")
EUROPEAN = joined(";").replace(".", ",")
HEADER, BODY = CLEAN.split("\n", 1)
TEXTS = {
    "clean": CLEAN,
    "tabs": joined("\t"),
    "bars": joined("|"),
    "semicolons": joined(";"),
    "decimal commas": EUROPEAN,
    "decimal commas in quotes": joined(",", '"{}"').replace(".", ","),
    "thousands points": EUROPEAN.replace("12500", "12.500").replace("1300", "1.300"),
    "thousands spaces": EUROPEAN.replace("2100000", "2\xa0100\xa0000"),
    "thousands commas": CLEAN.replace("12500.5", '"12,500.5"').replace("1300", '"1,300"'),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "padding": joined(",", " {} "),
    "space before quotes": joined(", ", '"{}"'),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator in the body": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "empty first column": "," + CLEAN.replace("\n", "\n,"),
    "title": "Doses, by region\n\n" + CLEAN,
    "padded title": "Doses,,,,\n,,,,\n" + CLEAN,
    "title over decimal commas": "Doses, 2024\n" + EUROPEAN,
    "export details": "Exported,today\nResponse,y\n" + CLEAN,
    "group names": "Inputs,Inputs,Inputs,Inputs,Output\n" + CLEAN,
    "declared separator": "sep=;\n" + EUROPEAN,
    "code fence": f"```csv\n{CLEAN}```\n",
    "empty rows": CLEAN.replace("\n-2.5", "\n\n  \n,,,,\n-2.5") + ",,,,\n\n",
    "totals": CLEAN + "1.875,Total,2158800.5,,8.25\n",
    "minus signs": CLEAN.replace("-2.5", "−2.5").replace("-1.5", "(1.5)"),
    "exponent": CLEAN.replace("45000", "4.5E+04"),
    "boolean case": CLEAN.replace("True", "TRUE", 1).replace("False", "false"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308", 1).replace("é", "e\u0301"),
    "R row names": HEADER + "".join(f'\n"{i}",{x}' for i, x in enumerate(BODY.split(), 1)),
    "pandas index": FRAME.to_csv(),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_dataset(path, "y", ColumnRoles(), GaussianFamily().read, **options)

    return read


def assert_clean(dataset):
    assert dataset.encoding.terms == ["dose", "région[Zürich]", "income", "smoker[True]"]
    expected = [FRAME["dose"], [1, 0, 1, 0], FRAME["income"], [1, 0, 1, 0]]
    np.testing.assert_array_equal(dataset.predictors.dense().T, expected)
    np.testing.assert_array_equal(dataset.y, FRAME["y"])


@pytest.mark.parametrize("name", TEXTS)
def test_layouts(read, name):
    assert_clean(read(TEXTS[name]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings(read, encoding):
    dataset = read(joined("\t").encode(encoding))
    assert_clean(dataset)
    assert not dataset.notes
    assert read("доза,y\n1,2\n2,1\n4,5\n".encode(encoding)).encoding.terms == ["доза"]


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
@pytest.mark.parametrize(("name", "end"), [("上海", "\n"), ("ਉਮਰ", "\r\n"), ("доза", "\r")])
def test_utf_16_without_a_mark_whatever_its_first_line(read, encoding, name, end):
    """The first two names hold the byte of a line feed, and the last file has none."""
    text = f"{name},y\n1,2\n2,1\n4,5\n".replace("\n", end)
    assert read(text.encode(encoding)).encoding.terms == [name]


def test_a_guessed_code_page_is_reported(read):
    dataset = read(EUROPEAN.encode("cp1252"))
    assert_clean(dataset)
    assert "Windows-1252" in dataset.notes[0]


def test_one_windows_byte_does_not_split_a_level(read):
    assert_clean(read(CLEAN.encode().replace("ü".encode(), b"\xfc", 1)))


def test_a_named_code_page(read):
    dataset = read("доза,y\n1,2\n2,1\n4,5\n".encode("cp1251"), encoding="cp1251")
    assert dataset.encoding.terms == ["доза"]


def test_data_frame_parquet_and_gzip(read):
    assert_clean(read_dataset(FRAME, "y", ColumnRoles(), GaussianFamily().read))
    assert_clean(read_dataset(FRAME.convert_dtypes(), "y", ColumnRoles(), GaussianFamily().read))
    assert_clean(read(FRAME.to_parquet()))
    assert_clean(read(gzip.compress(CLEAN.encode())))


def workbook(tmp_path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    return (tmp_path / "book.xlsx").read_bytes()


def test_workbook_with_a_cover_sheet_a_title_and_margins(read, tmp_path):
    rows = [[None, *row] for row in [ROWS[0], *FRAME.to_numpy().tolist()]]
    rows[1][1] = "1,25"  # a number stored as text
    data = [["Doses"], [], *rows[:3], [], *rows[3:]]
    assert_clean(read(workbook(tmp_path, cover=[["About"], ["this"]], data=data)))


def test_two_suitable_sheets_need_a_choice(read, tmp_path):
    book = workbook(tmp_path, old=ROWS[:4], new=ROWS)
    with pytest.raises(ValueError, match=r"'old', 'new'.*set sheet"):
        read(book)
    assert_clean(read(book, sheet="new"))


def test_a_stray_word_in_a_workbook_names_its_row(read, tmp_path):
    rows = [["Title"], ["x", "y"], [1, 2], [2, 1], ["two", 5], [4, 4]]
    with pytest.raises(ValueError, match="column 'x', row 5: 'two'"):
        read(workbook(tmp_path, data=rows))


def test_an_ambiguous_decimal_mark_needs_a_choice(read):
    text = "x;y\n1.234;1\n2.500;3\n7;2\n"
    with pytest.raises(ValueError, match=r"line 2: '1.234' could mean 1.234 or 1234; set decimal"):
        read(text)
    assert read(text, decimal=",").values[:, 0].tolist() == [1234, 2500, 7]
    assert read(text, decimal=".").values[:, 0].tolist() == [1.234, 2.5, 7]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("\ufeff\n \n", "empty"),
        (HEADER, "no rows"),
        (CLEAN.replace("45000", "45,000"), "line 4 has 6 cells and the header has 5"),
        (CLEAN.replace("1300,", ""), "line 3 has 4 cells"),
        (CLEAN.replace("4.25", '"4.25'), "line 3 .* quote"),
        (CLEAN.replace("1300", "inf"), "column 'income', line 3: the value is infinite"),
        (CLEAN.replace("1300", "about 1300"), "column 'income', line 3: 'about 1300'"),
        ("Title\n\n" + CLEAN.replace("\n3,", "\n\nthree,"), "column 'dose', line 8: 'three'"),
        ('x,note,y\n1,"a\nb",2\n2,c,3\nten,d,4\n', "column 'x', line 5: 'ten'"),
        (f"{HEADER}\nmg,,EUR,,kg\n{BODY}", "line 2 a row of units"),
        (CLEAN.replace("income", "dose"), "columns 1, 3 are all called 'dose'"),
        (CLEAN.replace("income", ""), "column 3 has values but no name"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\1\2", "not a CSV"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (FRAME.to_parquet()[:-20], "Parquet file cannot be read"),
        (b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
    ],
    ids=range(17),
)
def test_errors_name_the_cause(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize("text", ["x\n1.5\n\n2\n", 'x\n1.5\n""\n2\n', "x\n1,5\nNA\n2\n\n"])
def test_a_lone_column_keeps_its_missing_values(tmp_path, text):
    (tmp_path / "new.csv").write_text(text)
    table = as_table(tmp_path / "new.csv", ["x"])
    np.testing.assert_array_equal(table.numbers(0), [1.5, np.nan, 2])


def test_a_file_too_large_for_memory_is_refused(read, monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=10**7))
    with pytest.raises(MemoryError, match="is available"):
        read(HEADER + "\n" + BODY * 50_000)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=6),
    st.text("ab,;\t\"'\n|é", min_size=1, max_size=6).map("x{}z".format),
    st.sampled_from([(",", "."), ("\t", "."), (";", ","), ("\t", ",")]),
)
def test_what_pandas_writes_reads_back_exactly(tmp_path_factory, values, name, dialect):
    path = tmp_path_factory.getbasetemp() / "written.csv"
    frame = pd.DataFrame({name: values, "half": 0.5, "y": 1})
    frame.to_csv(path, sep=dialect[0], decimal=dialect[1], index=False)
    table = as_table(path, ["y"])
    assert table.names == [name, "half", "y"]
    assert table.numbers(0).tolist() == values
