"""Formulas give the columns that R gives, keep their constants, and never run as code."""

import json
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import spikeslab as ss
from spikeslab.cli import main
from spikeslab.regression.data.formulas.expansion import screen_formula
from spikeslab.regression.data.formulas.expressions import evaluate
from spikeslab.regression.data.formulas.parsing import Formula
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
    return screen_formula(as_table(frame, ()), parsed, None, ColumnRoles(**roles), read)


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
    fit = ss.fit(frame, formula="y ~ a:b + ns(c, 4) + poly(a, 2)", always="poly(a,2)", **QUICK)
    assert list(fit.variable_pip.index) == ["a:b", "ns(c, 4)", "poly(a, 2)"]
    assert (fit.variable_pip == 1).all() and fit.encoding.always.sum() == 2


def test_a_product_with_every_level_is_not_called_collinear():
    frame = table().assign(y=lambda x: x.y + (x.g == "u") * x.c)
    assert not ss.fit(frame, formula="y ~ a:b + c*g", **QUICK).groups


def test_the_command_saves_a_formula_that_predicts_new_rows(tmp_path, capsys):
    table().to_csv(old := tmp_path / "old.csv", index=False)
    (fresh := table(seed=1)[:50]).drop(columns="y").to_csv(new := tmp_path / "new.csv", index=False)
    formula, out = "y ~ a:b + bs(c, 4) + C(g) + I(a<2)", str(tmp_path / "fit")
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
        ("y ~ I([a][0])", "only columns, numbers"),
        ("y ~ I(lambda: a)", "not well formed"),
        ("y ~ {a}", "put arithmetic inside I"),
        ("y ~ log(a - 3)", r"no finite value at row \d+, where 'a' is"),
        ("y ~ I(9**9**9 * a)", "no finite value"),
        ("y ~ a + bb", "no column 'bb' .did you mean 'b'"),
        ("y ~ a b", "not well formed"),
        ("y ~ log(a", "not closed"),
        ("y ~ a - 1", "intercept cannot be removed"),
        ("y ~ a + (1 | g)", "--random"),
        ("y ~ a + offset(b)", "--exposure"),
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
