"""The `spikeslab` command."""

import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spikeslab as ss
from spikeslab.cli import main

DIABETES = Path(__file__).parents[2] / "examples" / "diabetes.csv"


@pytest.mark.filterwarnings("ignore:the residuals fan out")
def test_fit_then_predict_match_the_library(tmp_path, capsys):
    frame = pd.read_csv(DIABETES).rename(columns={"bp": "bp, mean"}).assign(ones=1)
    data, out = str(tmp_path / "data.csv"), str(tmp_path / "deep" / "fit")
    frame.to_csv(data, index=False)
    options = ["--seed", "3", "--always", 'age,"bp, mean"', "--drop", "s2", "--drop", "s4"]
    assert main(["fit", data, "--response", "y", "--out", out, *options]) == 0
    printed = capsys.readouterr()
    assert printed.err.startswith("spikeslab: warning: left out 'ones': constant\n")
    assert "{bmi}" in printed.out

    fit = ss.fit(frame, "y", seed=3, always=["age", "bp, mean"], drop=["s2", "s4", "ones"])
    pd.testing.assert_frame_equal(pd.read_csv(f"{out}/summary.csv", index_col=0), fit.summary())
    assert main(["predict", out, data, "--level", "0.5"]) == 0
    predicted = pd.read_csv(io.StringIO(capsys.readouterr().out))
    pd.testing.assert_frame_equal(predicted, fit.predict(frame, 0.5))


def test_reference_missing_and_transpose_have_flags(tmp_path, capsys):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.normal(size=30), "g": ["a", "b=1", "c"] * 10})
    frame["y"], frame.loc[4, "x"] = frame.x + rng.normal(size=30), np.nan
    data, out = str(tmp_path / "data.csv"), str(tmp_path / "fit")
    frame.T.to_csv(data, header=False)
    options = ["--transpose", "--missing", "impute", "--reference", "g=b=1", "--draws", "1000"]
    assert main(["fit", data, "--response", "y", "--out", out, *options]) == 0
    assert "factors, any level included: g 0." in capsys.readouterr().out
    fit = ss.load_fit(out)
    assert (fit.rows, fit.terms) == (30, ["x", "g[a]", "g[c]"])
    assert main(["predict", out, data, "--transpose"]) == 0
    assert pd.read_csv(io.StringIO(capsys.readouterr().out)).dropna().shape == (30, 3)


def test_families_weights_and_prior_odds_have_flags(tmp_path, capsys):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(80, 2)), columns=["a", "b"]).assign(w=[1, 4] * 40)
    frame["y"] = 2 * frame.a + rng.normal(size=80) / np.sqrt(frame.w)
    frame["ill"], frame.loc[3, "y"] = (
        np.where(frame.y + rng.logistic(size=80) > 0, "case", "control"),
        -999,
    )
    data, odds, out = (str(tmp_path / name) for name in ("data.csv", "odds.csv", "fit"))
    frame.to_csv(data, index=False)
    Path(odds).write_text("b,3\n")
    common = ["fit", data, "--out", out, "--prior-odds", odds, "--draws", "1000"]

    assert main([*common, "--response", "ill", "--drop", "y", "--reference", "ill=control"]) == 0
    printed = capsys.readouterr().out
    assert "ill = case counts as 1" in printed and "odds ratio" in printed and "b 3" in printed
    assert ss.load_fit(out).coefficients[0] > 0

    student = ["--response", "y", "--drop", "ill", "--family", "student", "--df", "4"]
    assert main([*common, *student, "--weights", "w"]) == 0
    assert "line 5 (-999)" in capsys.readouterr().out
    fit = ss.load_fit(out)
    assert (fit.weighting, fit.priors.df, fit.priors.odds) == (("w", 2.5), 4, {"b": 3})
    frame.rename(columns={"w": "size"}).to_csv(data, index=False)
    assert main(["predict", out, data, "--weights", "size"]) == 0
    predicted = pd.read_csv(io.StringIO(capsys.readouterr().out))
    pd.testing.assert_frame_equal(predicted, fit.predict(frame))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (None, [], "No such file"),
        ("", [], "the file is empty"),
        ("x,c,y\n1,0,2\n2,0,2\n3,0,2\n", [], "'y' is constant"),
        ("x,y\n1,\n2,\n3,\n", [], "'y' is missing"),
        ("x,z\n1,2\n2,1\n3,4\n", [], "no column 'y'"),
        ("x,y\n1,a\n2,b\n3,c\n", [], "must be numeric"),
        ("x,y\n1,a\n2,b\n3,a\n", ["--sigma", "1"], "sigma cannot be used with the binomial"),
        ("x,y\n1,2\n2,1\n3,4\n", ["--df", "4"], "it needs --family student"),
        ("x,w,y\n1,1,2\n2,-1,1\n3,1,4\n", ["--weights", "w"], "line 3: the weight is negative"),
        ("x,y\n1,2\n2,1\n3,4\n", ["--prior-odds", "absent.csv"], "absent.csv: No such file"),
        ("x,y\n1,2\n2,1\nlots,4\n", [], "column 'x', line 4"),
        ("x,y\n1,2\n2,1\n3,4\n", ["--draws", "1000000000000"], "GB is available"),
        ("x,y\n1,2\n2,1\n3,4\n", ["--seed", "-1"], "seed must be"),
    ],
)
def test_errors_take_one_line_and_write_nothing(tmp_path, capsys, content, options, message):
    data, out = tmp_path / "data.csv", tmp_path / "fit"
    if content is not None:
        data.write_text(content)
    assert main(["fit", str(data), "--response", "y", "--out", str(out), *options]) == 1
    printed = capsys.readouterr()
    (line,) = printed.err.splitlines()
    assert message in line
    assert not printed.out
    assert not out.exists()


def test_predict_loads_no_sampler_and_no_plotting_library():
    saved = Path(__file__).parent / "format_1"
    script = (
        "import sys; from spikeslab.cli import main; assert main(sys.argv[1:]) == 0; "
        "assert not {'numba', 'arviz', 'matplotlib'} & set(sys.modules)"
    )
    arguments = ["predict", saved / "dense", saved / "predictions.csv"]
    run = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    assert run.stdout.startswith("mean,lower,upper\n")
