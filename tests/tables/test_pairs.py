"""Files of names and numbers."""

import pandas as pd
import pytest

from spikeslab.tables.pairs import read_pairs

EXPECTED = [("007", 4), ("NA", 0.5)]


def read(path):
    return [(name, value) for name, value, _ in read_pairs(path).rows]


@pytest.mark.parametrize(
    "text",
    [
        "007,4\nNA,0.5",
        "term,odds\n007,4\nNA,0.5\n",
        ",0\n007,4\nNA,0.5\n",
        "My priors\n\nterm;odds\r\n007;4\r\n\r\nNA;0,5\r\n",
        "007\t4\nNA\t5e-1\n",
        "007 4\nNA  0.5\n",
        '"x"\n"007" 4\n"NA" 0.5\n',
        '"","term","odds"\n"1","007",4\n"2","NA",0.5\n',
        ",term,odds\n0,007,4\n1,NA,0.5\n",
        ",,,\n,007,4,\n,NA,0.5,\n",
    ],
)
def test_text_with_any_header_or_none(tmp_path, text):
    (tmp_path / "odds").write_text(text)
    assert read(tmp_path / "odds") == EXPECTED


def test_one_line_a_workbook_and_parquet(tmp_path):
    frame = pd.DataFrame(EXPECTED, columns=["term", "odds"])
    frame.to_excel(tmp_path / "bare.xlsx", header=False, index=False)
    frame.to_parquet(tmp_path / "odds.parquet")
    assert read(tmp_path / "bare.xlsx") == read(tmp_path / "odds.parquet") == EXPECTED
    for text in ("bmi,4", "odds,term\n4,bmi"):
        (tmp_path / "one.csv").write_text(text)
        assert read(tmp_path / "one.csv") == [("bmi", 4)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("term,odds\n", "no row has just a name and a number"),
        ("a,1,2\nb,3,4\n", "it has 3 columns"),
        ("a,1\nb,many\n", "line 2: 'many' is not a number"),
        ("a;1,234\n", "could mean"),
    ],
)
def test_errors(tmp_path, text, message):
    (tmp_path / "odds").write_text(text)
    with pytest.raises(ValueError, match=message):
        read(tmp_path / "odds")
