"""Formulas give the columns that R gives, keep their constants, and never run as code."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import spikeslab as ss
from spikeslab.cli import main
from spikeslab.regression.data.formulas.expressions import evaluate
from spikeslab.regression.data.formulas.parsing import Formula
from spikeslab.regression.data.formulas.syntax import written
from spikeslab.regression.data.intake import read_dataset
from spikeslab.regression.data.new_rows import read_new_rows
from spikeslab.regression.data.roles import ColumnRoles
from spikeslab.regression.families.gaussian import GaussianFamily
from spikeslab.tables.reading import as_table

pytestmark = pytest.mark.filterwarnings("ignore::spikeslab.DataWarning")
QUICK = {"draws": 1000, "burn_in": 500, "chains": 2, "seed": 0}


def table(n=120, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.uniform(1, 5, (n, 3)), columns=[*"abc"])
    frame["g"] = rng.choice([*"uvw"], n)
    return frame.assign(y=10 + (frame.a - 3) * (frame.b - 3) + 0.5 * rng.normal(size=n))


def expanded(formula, frame=None, **roles):
    frame = table() if frame is None else frame
    parsed, read = Formula.parse(formula), GaussianFamily().read
    return read_dataset(frame, None, ColumnRoles(**roles).with_those_of(parsed), read, parsed)


@pytest.mark.parametrize(
    ("formula", "terms"),
    [
        ("y ~ .", "a b c g[u] g[v] g[w]"),
        ("y ~ . - g - b", "a c"),
        ("y ~ a*b", "a b a:b"),
        ("y ~ (a + b + c)**2 - b:a", "a b c a:c b:c"),
        ("y~(a+b)^2", "a b a:b"),
        ("y ~ a:g", "a:g[u] a:g[v] a:g[w]"),
        ("y ~ I(a**2) + sqrt(b) + np.log(c) + I(a^2)", "I(a**2) sqrt(b) np.log(c)"),
        ("y ~ poly(a,2) + ns(b,df=2)", "poly(a,2)[1] poly(a,2)[2] ns(b,df=2)[1] ns(b,df=2)[2]"),
        ("y ~ C(a>3) + `b`", "C(a>3)[1] b"),
        ("log(y) ~ . - g", "a b c"),
    ],
)
def test_the_terms_are_named_as_written(formula, terms):
    assert sorted(expanded(formula).encoding.terms) == sorted(terms.split())


def test_formulas_span_what_they_span_in_r():
    """spans/record.py explains the record. The dot would take the probe in, so it is dropped."""
    folder, wrong = Path(__file__).parent / "spans", []
    frame, spans = pd.read_csv(folder / "table.csv"), pd.read_csv(folder / "spans.csv")
    for formula, *expected in spans.itertuples(index=False):
        terms = expanded(formula, frame, drop=["probe"]).predictors.dense()
        X = np.column_stack([np.ones(len(frame)), terms])
        vectors, lengths, _ = np.linalg.svd(X / np.linalg.norm(X, axis=0), full_matrices=False)
        basis = vectors[:, lengths > 1e-11]
        found = [basis.shape[1], *np.square(basis.T @ frame[["y", "probe"]].to_numpy()).sum(axis=0)]
        if not np.allclose(found, expected, rtol=1e-6):
            wrong.append(formula)
    assert len(spans) > 400 and wrong == []


@pytest.mark.parametrize(
    ("formula", "centred"),
    [("a*b", "a b"), ("a:b", ""), ("a + a:b", "b"), ("g/a", "a"), ("g:a", ""), ("g*a", "g a")],
)
def test_a_part_is_centred_where_other_terms_make_up_for_it(formula, centred):
    derivation = expanded(f"y ~ {formula}").encoding.derivation
    assert [part.label for part in derivation.products[-1] if part.centres] == centred.split()
    assert derivation.centred == bool(centred)


def test_nested_slopes_are_each_level_s_own():
    frame = table().assign(h=["f", "m"] * 60)
    frame["y"] += np.where(frame.h == "f", 20, 30) * frame.a
    fit = ss.fit(frame, formula="y ~ h/a", **QUICK)
    np.testing.assert_allclose(fit.summary()["mean"][["h[f]:a", "h[m]:a"]], [20, 30], atol=0.6)


def test_a_level_that_r_leaves_without_a_slope_is_pointed_out():
    (note,) = expanded("y ~ a:b + a:g").notes
    assert "no term for the first level of 'g'" in note and "add 'a' to the formula" in note
    assert not expanded("y ~ a:b + a:g + a").notes


def test_a_knot_outside_the_data_is_pointed_out():
    (note,) = expanded("y ~ bs(a, knots=c(3, 9))").notes
    assert note.startswith("left the knot 9 out of 'bs(a, knots=c(3, 9))'; a knot must lie between")
    assert not expanded("y ~ bs(a, knots=3) + ns(b, df=4)").notes


def test_a_column_is_a_factor_only_where_it_is_called_one():
    frame = table().assign(k=[1, 2, 3] * 40)
    terms = expanded("y ~ k + factor(k):a", frame).encoding.terms
    assert terms == ["k", *(f"factor(k)[{level}]:a" for level in "123")]
    terms = expanded("y ~ . + C(k)", frame, drop=[*"abcg"], reference={"k": 2}).encoding.terms
    assert terms == ["C(k)[1]", "C(k)[3]"]


def test_long_sums_and_high_powers():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(9, 1501))).add_prefix("x")
    names = list(frame)[1:]
    assert expanded(f"x0 ~ {' + '.join(names)}", frame).encoding.terms == names
    data = expanded(f"x0 ~ I({' - '.join(names)})", frame)
    np.testing.assert_allclose(data.values[:, 0], 2 * frame.x1 - frame[names].sum(axis=1))
    json.dumps(data.encoding.to_json())
    assert len(expanded(f"x0 ~ ({' + '.join(names[:8])})^8000", frame).encoding.terms) == 255


@pytest.mark.parametrize("name", ["a ~b", "dose\n(mg)", "a`b", "a\\", ".", "1", "(1 | g)", "it's"])
def test_any_name_can_be_back_quoted(name):
    frame, text = table().rename(columns={"a": name}), written(name)
    assert expanded(f"y ~ {text} + log({text})", frame).encoding.terms == [name, f"log({text})"]
    assert expanded(f"{text} ~ `b`", frame).response == name


@pytest.mark.parametrize(
    ("groups", "sizes"),
    [
        ("(1 | g)", {"g": 3}),
        ("(1 | g) + (1 || k)", {"g": 3, "k": 4}),
        ("(1 | g:k) + (1 | k:g)", {"k:g": 12}),
        ("(1 | g/k)", {"g": 3, "g:k": 12}),
    ],
)
def test_random_intercepts_as_lme4_spells_them(groups, sizes):
    frame = table().assign(k=[1, 2, 3, 4] * 30)
    data = expanded(f"y ~ . + {groups}", frame, drop="k" if "k" not in groups else ())
    assert {v.name: len(v.levels) for v in data.encoding.random} == sizes
    assert data.encoding.terms == [*"abc"]
    for name, codes in zip(sizes, data.groups, strict=True):
        np.testing.assert_array_equal(codes, frame.groupby(name.split(":")).ngroup())
    again = read_new_rows(frame, data.encoding, False).predictors.groups
    np.testing.assert_array_equal(again, data.groups)


def test_a_term_can_share_a_column_with_the_groups():
    frame = table().assign(k=[1, 2, 3, 4] * 30)
    assert len(expanded("y ~ g + (1 | g:k)", frame, always=["g"]).encoding.terms) == 2
    assert len(expanded("y ~ a + a:g + (1 | g)", frame).encoding.terms) == 4


def test_an_offset_is_the_exposure():
    data = expanded("y ~ offset(log(c)) + . - g")
    assert (data.per_row, data.encoding.terms) == ({"exposure": "c"}, ["a", "b"])
    np.testing.assert_array_equal(data.sizes, table().c)
    with pytest.raises(ValueError, match="exposure and offset cannot be used together"):
        ss.fit(table(), formula="y ~ a + offset(log(c))", exposure="b")


def test_odd_names_and_a_transformed_response():
    frame = table().rename(columns={"a": "dose (mg)", "b": "Sepal.Length", "c": "lambda"})
    data = expanded("sqrt(y) ~ log(`dose (mg)`) + Sepal.Length + I(1/lambda)", frame)
    columns = np.log(frame["dose (mg)"]), frame["Sepal.Length"], 1 / frame["lambda"]
    np.testing.assert_allclose(data.predictors.dense(), np.column_stack(columns))
    np.testing.assert_allclose(data.y, np.sqrt(frame.y))
    assert data.response == "sqrt(y)"


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_bases_and_their_new_rows_are_those_of_r(tmp_path):
    calls = ["poly(a, 3)", "bs(a, df=5)", "ns(a, df=4)", "ns(a, knots=c(2, 3))", "scale(a)"]
    calls.append("poly(a, log(a), degree=2)")
    old, new = table(), pd.DataFrame({"a": [0.2, 1.7, 3.3, 6.0]})
    pd.concat([old.a, new.a]).to_csv(tmp_path / "a.csv")
    script = (
        "library(splines); x <- read.csv('a.csv'); old <- x[1:120, ];"
        f"model <- terms(model.frame(~ {' + '.join(calls)}, old));"
        "write.csv(model.matrix(model, model.frame(model, x))[, -1], 'r.csv', row.names = FALSE)"
    )
    subprocess.run(["Rscript", "-e", script], cwd=tmp_path, check=True, capture_output=True)
    data = expanded(f"y ~ {' + '.join(calls)}")
    ours = [data.predictors.dense(), read_new_rows(new, data.encoding, False).predictors.dense()]
    np.testing.assert_allclose(np.vstack(ours), pd.read_csv(tmp_path / "r.csv"), atol=1e-9)


def test_shifting_a_column_changes_no_conclusion_about_a_product():
    frame = table()
    one, other = (
        ss.fit(x, formula="y ~ a*b + c", **QUICK).summary().loc[["a:b", "a", "b"]]
        for x in (frame, frame.assign(a=frame.a + 1000))
    )
    assert one.pip["a:b"] == 1 and one["mean"]["a:b"] == pytest.approx(1, abs=0.12)
    np.testing.assert_allclose(one[["pip", "mean"]], other[["pip", "mean"]], atol=0.03)


def test_a_curve_is_one_variable_and_can_be_forced():
    frame = table().assign(y=lambda x: x.y + np.sin(2 * x.c))
    fit = ss.fit(
        frame,
        formula="y ~ center(a):center(b) + ns(c, 4) + poly(a, 2)",
        always="poly(a,2)",
        **QUICK,
    )
    assert list(fit.variable_pip.index) == ["center(a):center(b)", "ns(c, 4)", "poly(a, 2)"]
    assert (fit.variable_pip == 1).all() and fit.encoding.always.sum() == 2


def test_a_product_with_every_level_is_not_called_collinear():
    frame = table().assign(y=lambda x: x.y + (x.g == "u") * x.c)
    assert not ss.fit(frame, formula="y ~ a*b + c*g", **QUICK).groups


def test_the_command_saves_a_formula_that_predicts_new_rows(tmp_path, capsys):
    table().to_csv(old := tmp_path / "old.csv", index=False)
    (fresh := table(seed=1)[:50]).drop(columns="y").to_csv(new := tmp_path / "new.csv", index=False)
    formula, out = "y ~ a*b + bs(c, 4) + C(g) + I(a<2)", str(tmp_path / "fit")
    assert main(["fit", str(old), "--formula", formula, "--out", out]) == 0
    assert main(["predict", out, str(new)]) == 0
    assert "I(a&lt;2)" in (tmp_path / "fit/report.html").read_text(encoding="utf-8")
    loaded = ss.load_fit(out)
    assert loaded.formula == formula and formula in capsys.readouterr().out
    predicted = loaded.predict(fresh)
    assert np.std(predicted["mean"] - fresh.y) < 0.7
    np.testing.assert_allclose(loaded.predict(fresh[:1]), predicted[:1])  # no constant is new
    assert json.loads((tmp_path / "fit/fit.json").read_text())["formula"]["text"] == formula


def test_a_matrix_takes_a_formula_without_a_left_side():
    frame = table()
    X = frame[[*"abc"]].to_numpy()
    fit = ss.fit(X, frame.y, formula="~ . + x0:x1", **QUICK)
    assert fit.pip["x0:x1"] == 1 and np.std(fit.predict(X)["mean"] - frame.y) < 0.6


def test_gaps_are_filled_alike_in_the_fit_and_in_new_rows():
    frame = table().assign(a=lambda x: x.a.mask(x.index < 5))
    data = expanded("y ~ ns(a, 3) + a:b + log(a)", frame, impute=True)
    again = read_new_rows(frame, data.encoding, False).predictors.dense()
    np.testing.assert_allclose(again, data.predictors.dense(), atol=1e-12)
    assert len(expanded("y ~ log(a)", frame).y) == 115 and len(expanded("y ~ b", frame).y) == 120


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ open(a)", "'open' cannot be used"),
        ("y ~ I(a.real())", "'a.real' cannot be used"),
        ("y ~ I([a])", "only columns, numbers"),
        ("y ~ I(lambda: a)", "'lambda: a' cannot be used"),
        ("y ~ {a}", "put arithmetic inside I"),
        ("y ~ log(a - 3)", r"no finite value at row \d+, where 'a' is"),
        ("y ~ I(9**9**9 * a)", "no finite value"),
        ("y ~ a + bb", "no column 'bb' .did you mean 'b'"),
        ("y ~ a b", "not well formed"),
        ("y ~ log(a", "not closed"),
        ("y ~ a - 1", "intercept cannot be removed"),
        ("y ~ a + (a | g)", "random slope"),
        ("y ~ a + (1 + a | g)", "random slope"),
        ("y ~ a * (1 | g)", "must be added alone"),
        ("y ~ a + (1 | log(b))", "cannot be a group"),
        ("y ~ g + (1 | g)", "another role"),
        ("y ~ a + offset(b)", r"offset\(log\(COLUMN"),
        ("y ~ a - offset(log(b))", "offset must be added"),
        ('y ~ relevel(factor(g), ref = "v")', "--reference"),
        ("y ~ C(g, Treatment('v'))", "--reference"),
        ("y ~ a^b", "the power"),
        ("y ~ (a + b)^2^2", "the power"),  # R refuses it too
        ("y ~ 2:a", "a number is no term"),
        ("y ~ a > 2", "comparison inside I"),
        ("y ~ poly(g, 2)", "factor"),
        ("y ~ poly(a, k=2)", "poly takes a column, and then degree"),
        ("y ~ y", "another role"),
        ("y + a", "needs one ~"),
        ("y ~ " + "I(" * 3000 + "a" + ")" * 3000, "nested too deeply|not well formed"),
    ],
    ids=lambda text: text[:24],
)
def test_a_bad_formula_is_refused_by_its_cause(formula, message):
    with pytest.raises(ValueError, match=message):
        expanded(formula)


def test_drop_takes_a_column_out_of_the_dot_and_must_name_one():
    assert expanded("y ~ .", drop=["g", "b"]).encoding.terms == ["a", "c"]
    with pytest.raises(ValueError, match="drop: there is no column 'd'"):
        expanded("y ~ .", drop=["d"])


def test_a_stored_operation_that_is_not_listed_is_refused():
    with pytest.raises(ValueError, match="unknown operation 'eval'"):
        evaluate(["eval", ["column", "a"]], as_table(table(), ()), "a")


def test_an_expansion_that_is_too_large_is_refused_with_its_size():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 3000))).add_prefix("x")
    with pytest.raises(MemoryError, match=r"up to [\d,]+ terms on 50 rows would need [\d,.]+ GB"):
        expanded("x0 ~ .**3", frame)


PIECES = [*"ab g1.02+-*/:^(),|=`'[]>", "%in%", "I(", "C(", "log(", "poly(", "bs(", "df=", "offset("]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=9).map("".join))
def test_any_text_gives_terms_or_a_one_line_error(text):
    try:
        assert len(expanded(f"y ~ {text}", table(12)).y) == 12
    except ValueError as error:
        assert "\n" not in str(error)
