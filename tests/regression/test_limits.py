"""Inputs at the edges: those that must simply work, and those that need a quick, clear error."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

import spikeslab as ss
from spikeslab.cli import main
from spikeslab.tables import delimited
from spikeslab.tables.reading import as_table

DIABETES = str(Path(__file__).parents[2] / "examples/diabetes.csv")
RNG = np.random.default_rng(0)
X = RNG.normal(size=(200, 5))
Y = X[:, 0] + RNG.normal(size=200)
QUICK = {"draws": 1000, "seed": 0}

pytestmark = pytest.mark.filterwarnings("ignore::spikeslab.DataWarning")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--thin", str(10**30)], "no chain could finish"),
        (["--family", "student", "--df", "1e-300"], "df must be between"),
        (["--sigma", "1e-300"], "sigma must be between"),
        (["--slab-sd", "1e300"], "slab_sd must be between"),
    ],
)
def test_an_extreme_flag_is_a_one_line_error(flags, words, tmp_path, capsys):
    assert main(["fit", DIABETES, "--response", "y", "--out", str(tmp_path), *flags]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line


def test_a_header_of_ten_million_commas(tmp_path):
    (path := tmp_path / "commas.csv").write_text("," * 10**7 + "y\n1\n")
    with pytest.raises(ValueError, match="line 1 has over 500,000 empty cells"):
        as_table(path, ["y"])


def test_merged_cells_fill_their_rows_and_a_merged_header_is_no_row(tmp_path):
    sheet = (book := openpyxl.Workbook()).active
    for row in [["g", "y"], [], *([g, i] for i, g in enumerate("aaabbc"))]:
        sheet.append(row)
    for cells in ("A1:A2", "B1:B2", "A3:A5", "A6:A7"):
        sheet.merge_cells(cells)
    book.save(tmp_path / "merged.xlsx")
    assert as_table(tmp_path / "merged.xlsx", ["y"]).texts(0) == list("aaabbc")


def test_a_column_of_string_views():
    views = pd.arrays.ArrowExtensionArray(pa.array(["b", None, "a"], pa.string_view()))
    codes, levels = as_table(pd.DataFrame({"g": views}), ["g"]).levels(0)
    assert (codes.tolist(), levels) == ([1, -1, 0], ["a", "b"])


def test_integer_categories_from_parquet_rise_since_the_file_has_no_order(tmp_path):
    def saved(order):
        return pd.DataFrame({"g": pd.Categorical([10, 1, 2], order, ordered=True)}).to_parquet()

    assert saved([2, 10, 1]) == saved([1, 2, 10])
    (path := tmp_path / "g.parquet").write_bytes(saved([2, 10, 1]))
    assert as_table(path, ["g"]).levels(0)[1] == ["1", "2", "10"]


def test_prior_odds_with_remarks(tmp_path):
    (path := tmp_path / "odds.csv").write_text("term,odds,why\nx0,3,a trial\nx1,2,\nx2,0.5,2019\n")
    assert ss.fit(X, Y, prior_odds=path, **QUICK).priors.odds == {"x0": 3, "x1": 2, "x2": 0.5}


@pytest.mark.parametrize("spelling", [str.lower, str.upper])
def test_edges_of_r_that_differ_only_in_case(spelling):
    R = pd.DataFrame(np.eye(3), ["rs1", "rs2", "rs3"], ["RS1", "RS2", "RS3"]).iloc[::-1]
    z = pd.Series([0.0, 7, 0], list(map(spelling, ["rs1", "rs2", "rs3"])))
    assert ss.fit_summary(z, R, n=1000, **QUICK).pip.idxmax() == spelling("rs2")


@pytest.mark.parametrize("weight", [np.float32(2), np.array(2.0)], ids=repr)
def test_a_numpy_scalar_as_sample_weight(weight):
    pytest.importorskip("sklearn")
    fits = [ss.SpikeSlabRegressor(draws=500, random_state=0).fit(X, Y, w) for w in (weight, 2.0)]
    assert np.array_equal(*(fit.coef_ for fit in fits))


@pytest.mark.filterwarnings("ignore::spikeslab.MixingWarning")
@pytest.mark.parametrize("heavy", [1e6, 1e8, 1e11])
def test_huge_weights_neither_make_columns_collinear_nor_hide_it(heavy):
    weights = np.r_[[heavy] * 3, np.ones(197)]
    assert not any(group.collinear for group in ss.fit(X, Y, weights=weights, **QUICK).groups)
    groups = ss.fit(np.c_[X, X[:, 1] + X[:, 2]], Y, weights=weights, **QUICK).groups
    assert [group.terms for group in groups if group.collinear] == [("x1", "x2", "x5")]


@pytest.mark.parametrize("piece", [1, 7, 2**18])
@pytest.mark.parametrize(
    ("least", "expected"),
    [(1, 'a\tb\tc\n"x  \n y"\t1\t2\n\nd\te'), (2, 'a b\tc\n"x  \n y" 1\t2\n\nd e')],
)
@pytest.mark.parametrize("space", [" ", "\xa0"])
def test_spaces_become_tabs_wherever_the_text_is_cut(piece, least, expected, space, monkeypatch):
    monkeypatch.setattr(delimited, "_PIECE", piece)
    text = f'  a b  {space}c \n "x  \n y" 1  2\n  \nd e  '
    assert delimited._tabbed(text.encode(), least).decode() == expected
