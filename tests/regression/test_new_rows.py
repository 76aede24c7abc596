"""New rows are read as the fit's table was."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spikeslab as ss
from spikeslab.cli import main
from spikeslab.regression.data.encoding import Encoding
from spikeslab.regression.data.intake import read_dataset
from spikeslab.regression.data.new_rows import read_new_rows
from spikeslab.regression.data.roles import ColumnRoles
from spikeslab.regression.families.gaussian import GaussianFamily

FITS = Path(__file__).parent / "format_4"
COMMAS = "a\tb\ty\n1.500\t0,5\t1\n2.500\t1,5\t3\n4.000\t2\t2\n"
POINTS = "a,b,y\n1.500,0.5,1\n2.500,1.5,3\n4.000,2,2\n"


@pytest.fixture
def reread(tmp_path):
    def source(data, name):
        if isinstance(data, pd.DataFrame):
            return data
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return tmp_path / name

    def reread(old, new, roles=None, **reading):
        roles, read = ColumnRoles(**roles or {}), GaussianFamily().read
        recipe = read_dataset(source(old, "old"), "y", roles, read, **reading).encoding
        saved = Encoding.from_json(json.loads(json.dumps(recipe.to_json())))
        assert saved == recipe
        return read_new_rows(source(new, "new"), saved, False)

    return reread


@pytest.mark.parametrize(
    ("old", "stated", "new", "expected"),
    [
        (COMMAS, None, "a\tb\n5.000\t7\n", 5000),
        (COMMAS, ",", "a\tb\n5.000\t7\n", 5000),
        (COMMAS, ",", "a,b\n5.000,7\n", 5000),
        (COMMAS, None, "a\tb\n5,000\t7\n", 5),
        (POINTS.replace(",", ";"), None, "a;b\n5.000;7\n", 5),
        # A file that shows its own mark keeps it.
        (COMMAS, None, "a,b\n5.000,7.5\n", 5),
        (POINTS, None, "a;b\n5.000;7,5\n", 5000),
        (COMMAS, ",", "a,b\n5.25,7.5\n", 5.25),
        # These could be either.
        (COMMAS, None, "a,b\n5.000,7\n", None),
        (POINTS, None, "a;b\n5.000;7\n", None),
        (COMMAS, ",", "a,b\n5.000,7.5\n", None),
        ("a\tb\ty\n1\t0\t1\n2\t1\t3\n4\t2\t2\n", None, "a\tb\n5,000\t7\n", None),
    ],
    ids=range(12),
)
def test_the_fit_s_decimal_mark_settles_what_a_file_leaves_open(reread, old, stated, new, expected):
    if expected is None:
        with pytest.raises(ValueError, match=r"'5[.,]000' could mean .* set decimal"):
            reread(old, new, decimal=stated)
    else:
        assert reread(old, new, decimal=stated).predictors.dense()[0, 0] == expected


@pytest.mark.parametrize("encoding", ["cp1251", "utf-8"])
def test_the_fit_s_code_page_serves_text_that_is_not_unicode(reread, encoding):
    old, new = POINTS.replace("a", "доза").encode("cp1251"), "доза,b\n5,7\n".encode(encoding)
    rows = reread(old, new, encoding="cp1251")
    assert (rows.predictors.dense().tolist(), rows.notes) == ([[5, 7]], [])


@pytest.mark.parametrize("roles", [{"factors": ["g"]}, {"random": ["g"]}])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("001 002 010", [10, 1]),
        ("1 2 10", ["010", "001"]),
        ("0,5 1,5 2,50", [2.5, 0.5]),
        ("01 1 2", ["02", "01"]),
    ],
)
def test_a_label_is_known_by_its_number(reread, roles, old, new):
    text = "x;g;y\n" + "".join(f"{k},5;{g};{k % 4}\n" for k, g in enumerate(2 * old.split()))
    rows = reread(text, pd.DataFrame({"x": 1, "g": new}), roles)
    codes = rows.predictors.groups[0] if "random" in roles else rows.predictors.values[:, 1]
    assert (codes.tolist(), rows.notes, rows.remarks) == ([2, 0], [], [])


def test_a_number_that_two_labels_share_is_neither(reread):
    with pytest.raises(ValueError, match="never saw the level '1'"):
        reread("g,y\n01,1\n001,2\n01,4\n", "g\n1\n", {"factors": ["g"]})


@pytest.mark.parametrize("gaps", [[0], [2], [0, 1, 2]])
@pytest.mark.parametrize("columns", [["a", "b"], ["a"]])
def test_an_empty_row_is_a_row_wherever_it_is(reread, gaps, columns):
    new = pd.DataFrame(np.ones((3, len(columns))), columns=columns)
    new.loc[gaps] = np.nan
    rows = reread(POINTS, new.to_csv(index=False) + "\n", {"drop": ["b"]})
    assert np.flatnonzero(rows.unknown).tolist() == gaps and len(rows.unknown) == 3


def test_new_levels_are_counted_and_warned_of_when_none_is_known(tmp_path, capsys):
    folder = str(FITS / "negative_binomial")
    new = pd.read_csv(FITS / "new_rows.csv").dropna()  # 001 is now 1
    new.to_csv(tmp_path / "new.csv", index=False)
    assert main(["predict", folder, str(tmp_path / "new.csv")]) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert "note: 1 of 5 rows have a level of 'site' that is new or missing, such as '99'" in line
    with pytest.warns(ss.DataWarning, match="5 of 5 rows .* the fit knows '001', '002'"):
        ss.load_fit(folder).predict(new.assign(site="s" + new.site.astype(str)))
