"""What becomes of each kind of column."""

import numpy as np
import pandas as pd
import pytest

from spikeslab.regression.data.intake import read_dataset
from spikeslab.regression.data.roles import ColumnRoles, PerRow
from spikeslab.regression.families.gaussian import GaussianFamily

N = 30
RNG = np.random.default_rng(0)
BASE = pd.DataFrame({"x": RNG.normal(size=N), "y": RNG.normal(size=N)})


def screened(options=None, **columns):
    return read_dataset(
        BASE.assign(**columns),
        "y",
        ColumnRoles(**(options or {})),
        GaussianFamily().read,
    )


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("c", 7, "constant"),
        ("c", 0.0, "constant"),
        ("c", 1 / 99, "constant"),
        ("c", np.arange(1, N + 1) / 99 / np.arange(1, N + 1), "constant"),
        ("c", [0.0101010101010101, 0.0101010101010102] * 15, "constant"),
        ("c", np.float32([0.1, np.nextafter(np.float32(0.1), 1)] * 15), "constant"),
        ("c", [5, np.nan] * 15, "constant"),
        ("c", "same", "constant"),
        ("c", True, "constant"),
        ("c", np.nan, "no values"),
        ("who", [f"P{i}" for i in range(N)], "identifiers"),
        ("who", pd.Categorical([f"P{i}" for i in range(N)]), "identifiers"),
        ("who", [f"P{i // 2}" for i in range(N)], "identifiers"),
        ("id", RNG.permutation(N) + 100, "identifiers"),
        ("patient_id", [*map(str, range(N - 1)), "29b"], "identifiers"),
        ("Unnamed: 0", range(N), "identifiers"),
        ("day", pd.to_datetime(["2024-01-02", "2024-03-04"] * 15), "dates"),
        ("day", ["31/01/2024", "1/2/2024"] * 15, "dates"),
    ],
)
def test_left_out_by_name_without_losing_rows(name, values, reason):
    dataset = screened(**{name: values})
    assert dataset.encoding.terms == ["x"]
    assert len(dataset.y) == N
    (note,) = dataset.notes
    assert repr(name) in note
    assert reason in note


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("c", 1e14 + RNG.normal(size=N)),
        ("c", 1e8 + 1e-6 * RNG.normal(size=N)),
        ("wait", pd.to_timedelta([1, 2, 5] * 10, "D")),
        ("c", 1e-200 * RNG.normal(size=N)),
        ("c", [1] + [0] * (N - 1)),
        ("year", range(1990, 1990 + N)),
        ("acid", RNG.permutation(N)),
        ("index", RNG.normal(size=N)),
    ],
)
def test_real_predictors_are_kept(name, values):
    dataset = screened(**{name: values})
    assert dataset.encoding.terms == ["x", name]
    assert not dataset.notes


def test_doubtful_columns_are_used_and_pointed_out():
    dataset = screened(t=range(N), site_id=[1, 2, 3] * 10, sex=["f", "m", "F"] * 10)
    assert len(dataset.encoding.variables) == 4
    assert [note.split()[0] for note in dataset.notes] == ["'t':", "'site_id':", "'sex'"]


def test_factors():
    dataset = screened(
        {"factors": ["code"]},
        text=["b", "None", "c"] * 10,
        flag=[True, False] * 15,
        ordered=pd.Categorical(["low", "high"] * 15, ["low", "unused", "high"]),
        code=[10.0, 2.0, 1.0] * 10,
    )
    text, code = ["text[None]", "text[b]", "text[c]"], ["code[1]", "code[2]", "code[10]"]
    assert dataset.encoding.terms == ["x", *text, "flag[True]", "ordered[high]", *code]
    design = dataset.predictors.dense(slice(2))
    assert design[:, 1:].tolist() == [[0, 1, 0, 1, 0, 0, 0, 1], [1, 0, 0, 0, 1, 0, 1, 0]]


def test_a_reference_or_a_flat_prior_leaves_one_level_without_a_term():
    options = {"reference": {"n": 2, "two": "b"}, "always": ["g"]}
    dataset = screened(options, n=[1, 2, 3] * 10, two=["a", "b"] * 15, g=list("pqrqp") * 6)
    assert dataset.encoding.terms == ["x", "n[1]", "n[3]", "two[a]", "g[q]", "g[r]"]


@pytest.mark.parametrize(
    ("other", "warned"), [("ab", True), ("AB.", True), ("ＡＢ", True), ("AB+", False)]
)
def test_levels_that_differ_in_spelling_alone(other, warned):
    notes = screened(g=["AB", other, "O"] * 10).notes
    assert [repr(other) in note for note in notes] == [True] * warned


def test_many_doubtful_columns_share_a_note():
    (note,) = screened(**{f"g{j}": ["a", "A", "b"] * 10 for j in range(40)}).notes
    assert "and 35 more" in note


def test_missing_values_drop_rows_and_the_levels_that_only_they_had():
    dataset = screened(
        a=[np.nan, np.nan, *range(2, N)],
        g=["a", "b", None, *["b", "c", "c"] * 9],
        rare=[1, *[0] * (N - 1)],
    )
    assert dataset.notes == [
        "dropped 3 of 30 rows with missing values in 'a' (2), 'g' (1); "
        '--missing impute (missing="impute") would keep them',
        "left out 'rare': constant",
    ]
    assert dataset.encoding.terms == ["x", "a", "g[c]"]
    np.testing.assert_array_equal(dataset.y, BASE["y"][3:])


@pytest.mark.parametrize(
    ("options", "columns", "message"),
    [
        ({}, {"a": [1, 2, "oops", *range(N - 3)]}, "column 'a', row 2: 'oops' is not a number"),
        ({}, {"a": [0, 1] * 14 + ["one", 0]}, "column 'a', row 28: 'one'"),
        ({}, {"a": ["<LOD"] * 20 + list(range(10))}, "column 'a', row 0: '<LOD'"),
        ({}, {"a": ["5%", "10%"] * 15}, "'5%' is not a number"),
        ({}, {"y": 0.1}, "response 'y' is constant"),
        ({}, {"y": np.nan}, "response 'y' is missing in every row"),
        ({}, {"y": ["a", "b", "B"] * 10}, "must be numeric, or have two levels.*'B', 'a', 'b'"),
        ({}, {"y": ["0", "lots"] * 15}, "response must be numeric"),
        ({}, {"y": True}, "response 'y' is constant"),
        ({}, {"x": 1}, "no usable predictor; left out 'x': constant"),
        ({}, {"a": [1, 2] + [np.nan] * 28}, r"has 2 after dropping .* 'a' \(28\)"),
        ({}, {"g": ["a", "b"] * 15, "g[b]": range(N)}, r"two terms would be called 'g\[b\]'"),
        ({"always": ["dosee"]}, {"dose": range(N)}, "always: .*did you mean 'dose'"),
        ({"reference": {"g": "c"}}, {"g": ["a", "b"] * 15}, "no level 'c'.*it has 'a', 'b'"),
        ({}, {"a": [1, None, 2] * 10, "b": [None, 1, None] * 9 + [None, 2, None]}, "has 0.*impute"),
        ({}, {"a": [np.inf, *range(N - 1)]}, "column 'a', row 0: the value is infinite"),
        ({"drop": ["z"]}, {}, "drop: there is no column 'z'"),
        ({"drop": ["y"]}, {}, "the response 'y' cannot be"),
        ({"drop": ["x"], "always": ["x"]}, {}, "both always and drop"),
    ],
)
def test_errors(options, columns, message):
    with pytest.raises(ValueError, match=message):
        screened(options, **columns)


@pytest.mark.parametrize("role", ["frequency", "sample_weight"])
@pytest.mark.parametrize("count", [1e17, 1e307])
def test_absurd_frequencies_are_refused(role, count):
    with pytest.raises(ValueError, match=f"observations as counted by {role}, and a fit can count"):
        screened({"weights": PerRow(role, "f")}, f=count)


def test_a_dropped_column_is_never_read():
    dataset = screened({"drop": ["a"]}, a=[None, "oops", *range(N - 2)])
    assert (dataset.encoding.terms, len(dataset.y), dataset.notes) == (["x"], N, [])
