"""`fit_summary` equals `fit`, reads statistics as people hold them, and doubts wrong ones."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spikeslab as ss
from spikeslab.cli import main
from spikeslab.regression.sources.summary.inputs import read_statistics
from spikeslab.regression.sources.summary.linkage import Linkage
from spikeslab.regression.sources.summary.products import products
from spikeslab.regression.sources.summary.statistic_kinds import readings

QUICK = {"draws": 1000, "burn_in": 500, "chains": 2, "seed": 0}


def table(n=400, d=30, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, d)) @ np.linalg.cholesky(0.85 ** abs(np.c_[:d] - np.r_[:d])).T
    y = 0.6 * X[:, 5] - 0.5 * X[:, 20] + rng.normal(size=n)
    return pd.DataFrame(X).add_prefix("v"), pd.Series(y)


def statistics(X, y):
    lines = {name: stats.linregress(column, y) for name, column in X.items()}
    return pd.Series({name: line.slope / line.stderr for name, line in lines.items()}), X.corr()


def quiet(function, *args, **options):
    with warnings.catch_warnings(action="ignore", category=ss.DataWarning):
        return function(*args, **options)


def sets(fit):
    return sorted(sorted(terms) for terms in fit.credible_sets()["terms"])


@pytest.mark.parametrize(("n", "d", "twin"), [(400, 30, False), (400, 30, True), (40, 60, False)])
def test_it_matches_the_fit_of_the_rows(n, d, twin):
    X, y = table(n, d)
    X = X.assign(twin=X.v5) if twin else X
    y = y if n > d else y + 2 * (X.v5 - X.v20)  # few rows show only large effects
    rows = quiet(ss.fit, X, y, seed=0)
    fit = quiet(ss.fit_summary, *statistics(X, y), n, seed=1)
    assert not fit.notes and fit.disagreement == ("t", 0, 1, ())
    ours, theirs = fit.summary(), rows.summary()[:-1]
    ess = np.minimum(ours.ess, theirs.ess).fillna(1000)
    assert (abs(ours.pip - theirs.pip) < 5 * np.sqrt(2 * theirs.pip / ess) + 1e-3).all()
    standard = theirs[["mean", "sd"]].mul(X.std() / y.std(ddof=1), axis=0)
    assert (abs(ours["mean"] - standard["mean"]) < 5 * standard.sd * np.sqrt(2 / ess) + 1e-4).all()
    assert fit.sigma.mean() * y.std(ddof=1) == pytest.approx(rows.sigma.mean(), rel=0.02)
    assert sets(fit) == sets(rows) and len(sets(rows)) == 2


def test_rounded_and_singular_statistics_give_the_same_sets():
    X, y = table()
    z, R = statistics(X.assign(twin=X.v5, total=X.v1 + X.v2), y)
    fit = quiet(ss.fit_summary, z.round(2), R.round(2), 400, **QUICK)
    assert sets(fit) == [["twin", "v5"], ["v20"]]


def holds_only_effects(fit):
    return len(sets(fit)) == 2 and all({"v5", "v20"} & set(terms) for terms in sets(fit))


@pytest.mark.parametrize("same_rows", [False, True])
@pytest.mark.parametrize("term", ["v5", "v6", "v19"])
def test_a_flipped_sign_is_named_and_gives_no_false_set(term, same_rows):
    z, R = statistics(*table(n=2000))
    z[term] *= -1
    with pytest.warns(ss.DataWarning, match=f"flipped for '{term}'.*were ignored"):
        fit = ss.fit_summary(z, R, 2000, same_rows=same_rows, seed=0)
    assert holds_only_effects(fit) and fit.disagreement.flipped == (term,)


def test_a_models_own_positive_correlations_raise_no_alarm():
    R = 0.8 ** abs(np.c_[:100] - np.r_[:100])
    z = 8 * R[30] + np.linalg.cholesky(R) @ np.random.default_rng(0).normal(size=100)
    assert not ss.fit_summary(z, R, 5000, seed=0).notes


def test_twins_are_no_flip():
    R = np.eye(5)
    R[0, 1] = R[1, 0] = 1
    fit = ss.fit_summary([10, 10, 0.3, -0.5, 0.1], R, 5000, seed=0)
    assert sets(fit) == [["x0", "x1"]] and not fit.notes


@pytest.mark.parametrize("panel_size", [None, 150])
def test_correlations_from_another_sample_give_no_false_set(panel_size):
    z, _ = statistics(*table(n=3000, d=60))
    R = table(n=150, d=60, seed=1)[0].corr()
    fit = quiet(ss.fit_summary, z, R, 3000, panel_size=panel_size, seed=0)
    assert holds_only_effects(fit) and fit.disagreement.inflation > 3
    assert any("another sample" in note for note in fit.notes) == (panel_size is None)


def test_many_real_effects_need_no_flag():
    X = pd.read_csv(Path(__file__).parents[2] / "examples/diabetes.csv")
    y = X.pop("y")
    fit = ss.fit_summary(*statistics(X, y), 442, seed=0)
    np.testing.assert_allclose(fit.pip, quiet(ss.fit, X, y, seed=1).pip, atol=0.04)
    assert not fit.notes


def test_errors_in_z_are_measured():
    X, y = table(n=2000, d=100)
    X = X.join(X.add_suffix("b"))
    z, R = statistics(X, y)
    fit = quiet(
        ss.fit_summary, z + 0.1 * np.random.default_rng(0).normal(size=200), R, 2000, seed=0
    )
    assert sets(fit) == [["v20", "v20b"], ["v5", "v5b"]]
    assert 0.06 < fit.disagreement.error_sd < 0.16 and "error of sd" in fit.remarks[1]


@pytest.mark.parametrize("overlap", range(3))
def test_the_sums_of_products_are_those_of_the_likelihood(overlap):
    z, R = statistics(*table(d=300))
    n, own = np.resize([400.0, 200, 390, 300], 300), np.resize([0.01, 0.3, 1e6], 300)
    linkage, scaled = Linkage(R.to_numpy(), np.arange(300)), readings(z.to_numpy(), n, "t")[overlap]
    gram, pulls = products(linkage, scaled, own, 1e-9)
    solved = np.linalg.solve(R + scaled.errors(linkage, np.arange(300)) + np.diag(own), R)
    np.testing.assert_allclose(gram, R @ solved, atol=1e-7)
    np.testing.assert_allclose(pulls, scaled.s @ solved, atol=1e-7)


@pytest.mark.parametrize("statistic", ["score", None])
def test_score_statistics_give_the_fit_of_their_t(statistic):
    X, y = table(n=2000)
    y = y + X.v5
    t, R = statistics(X, y)
    fit = quiet(ss.fit_summary, 2000**0.5 * X.corrwith(y), R, 2000, statistic=statistic, seed=0)
    np.testing.assert_allclose(
        fit.coefficients, ss.fit_summary(t, R, 2000, seed=0).coefficients, atol=1e-3
    )
    assert fit.disagreement.statistic == "score" and len(fit.notes) == (statistic is None)


def test_each_variant_can_have_its_own_n():
    X, y = table(n=4000)
    (z, R), (half, _) = statistics(X, y), statistics(X[:2000], y[:2000])
    z[::4], n = half[::4], np.resize([2000, 4000, 4000, 4000], 30)
    fit = ss.fit_summary(z, R, n, seed=0)
    assert holds_only_effects(fit) and not fit.notes and fit.model_size.mean() < 2.5
    same = ss.fit_summary(pd.DataFrame({"z": z, "N": n}), R, seed=0)
    pd.testing.assert_series_equal(fit.pip, same.pip)


@pytest.mark.parametrize("same_rows", [False, True])
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda z, R: (z, R**2), "R looks like r²"),
        (lambda z, R: (z.abs(), R), r"z looks like \|z\|"),
        (lambda z, R: (z.to_frame("beta"), R), "no standard errors"),
        (lambda z, R: (np.random.default_rng(0).permutation(z), R), "z does not follow R"),
    ],
)
def test_inputs_of_the_wrong_kind_are_named(spoil, message, same_rows):
    X, y = table(n=2000)
    z, R = statistics(X * np.resize([1, -1], 30), y)
    with pytest.raises(ValueError, match=message):
        ss.fit_summary(*spoil(z, R), 2000, same_rows=same_rows, **QUICK)


@pytest.mark.parametrize("terms", [slice(None), slice(12)])
def test_squares_of_positive_correlations_are_named_too(terms):
    X, y = table(n=4000)
    z, R = statistics(X.iloc[:, terms], y + 0.5 * X.v20)
    assert "R looks like r²" in quiet(ss.fit_summary, z, R**2, 4000, **QUICK).notes[0]


def test_small_effects_suggest_a_narrower_slab():
    z, R = statistics(*table())
    with pytest.warns(ss.DataWarning, match=r"slab_sd=ss.LogNormal\(0.02, 1\)"):
        ss.fit_summary(z, R, 400_000, **QUICK)
    assert not ss.fit_summary(z, R, 400_000, slab_sd=ss.LogNormal(0.01, 1), seed=0).notes


def test_unusable_variants_are_left_out_and_a_strong_one_loudly():
    z, R = statistics(*table())
    R.loc["v28"] = R["v28"] = np.nan
    read = read_statistics(z.mask(z.index == "v12").rename({"v5": "w"}), R, 400)
    assert set(z.index) - set(read.names) == {"v5", "v12", "v28"}
    loud = [note for note in read.notes if note.startswith("A STRONG SIGNAL WAS LEFT OUT")]
    assert len(read.notes) == 4 and [note.split("'")[1] for note in loud] == ["w", "v28"]


def spoilt(R, value, *places):
    R = R.copy()
    for place in places:
        R.loc[place] = value
    return R


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda z, R: (z, spoilt(R, 0.1, ("v3", "v4"))), r"not symmetric: R\['v3', 'v4'\]"),
        (lambda z, R: (z, spoilt(R, -0.8, ("v3", "v4"), ("v4", "v3"))), "eigenvalue.*'v[34]'"),
        (lambda z, R: (z, spoilt(R, np.nan, ("v3", "v4"))), "missing values.*'v3'"),
        (lambda z, R: (z, 4 * R), "1 on its diagonal"),
        (lambda z, R: (z, R.iloc[:-2]), "must be square"),
        (lambda z, R: (z.add_prefix("rs"), R), "R has none of those"),
        (lambda z, R: (z.rename({"v3": "v4"}), R), "more than one entry is called 'v4'"),
        (lambda z, R: (z * np.nan, R), "no variant is left"),
        (lambda z, R: (z.to_numpy()[1:], R), "29 values and R has 30 rows"),
        (lambda z, R: (z, R.rename(index={"v3": "w"})), "different names: 'v3', 'w'"),
    ],
)
def test_bad_statistics_are_refused_by_name(spoil, message):
    with pytest.raises(ValueError, match=message):
        ss.fit_summary(*spoil(*statistics(*table())), 400)


def test_another_family_is_refused():
    with pytest.raises(ValueError, match="needs the rows"):
        ss.fit_summary([1.0], [[1.0]], 10, family="binomial")


def test_names_are_matched_in_any_order():
    z, R = statistics(*table())
    read = read_statistics(z.iloc[:0:-1], R.sample(frac=1, random_state=0), 400)
    assert read.names == list(z.index[:0:-1])
    np.testing.assert_allclose(read.R.block(slice(None)), R.loc[read.names, read.names])
    assert read.notes == ["left out 1 term that z lacks: 'v0'"]


@pytest.mark.parametrize(
    "write_z",
    [
        lambda z, path: z.to_csv(path),
        lambda z, path: z.to_csv(path, sep=" ", header=False),
        lambda z, path: z.to_csv(path, index=False, header=False),
        lambda z, path: z.rename("z").to_csv(path, index=False),
        lambda z, path: pd.DataFrame({"chr": 1, "SNP": z.index, "Z": z, "p": 0.5}).to_csv(
            path, sep="\t", index=False
        ),
    ],
)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"index": False},
        {"header": False},
        {"sep": " ", "index_label": False},
        {"sep": ";", "decimal": ","},
        {"sep": "\t", "index": False, "header": False},
    ],
)
def test_files_are_read_with_or_without_names(tmp_path, write_z, options):
    z, R = statistics(*table())
    write_z(z, tmp_path / "z")
    R.to_csv(tmp_path / "R", **options)
    read = read_statistics(tmp_path / "z", tmp_path / "R", 400)
    np.testing.assert_allclose(read.z, z)
    np.testing.assert_allclose(read.R.block(slice(None)), R)
    has_names = any("v7" in (tmp_path / name).read_text() for name in "zR")
    assert read.names[7] == ("v7" if has_names else "x7")


def test_a_first_row_without_a_number_is_no_header(tmp_path):
    (tmp_path / "z").write_text("term,z\na,#DIV/0!\nb,2\n")
    with pytest.raises(ValueError, match="line 2: 'a' needs a number"):
        read_statistics(tmp_path / "z", pd.DataFrame(np.eye(2), columns=["a", "b"]), 9)


def test_the_command_saves_a_fit_that_has_no_intercept_and_cannot_predict(tmp_path, capsys):
    z, R = statistics(*table())
    z.to_csv(tmp_path / "z.csv")
    R.to_csv(tmp_path / "R.csv")
    files, out = [str(tmp_path / name) for name in ("z.csv", "R.csv")], tmp_path / "fit"
    assert main(["fit-summary", *files, "--n", "400", "--out", str(out)]) == 0
    loaded = ss.load_fit(out)
    assert (loaded.source, list(loaded.summary().index)) == ("summary", list(z.index))
    assert sets(loaded) == [["v20"], ["v5"]]
    for text in (capsys.readouterr().out, (out / "report.html").read_text(encoding="utf-8")):
        assert "summary statistics of 400 rows" in text.lower()
        assert "Intercept" not in text and "R²" not in text
    with pytest.raises(ValueError, match=r"predict needs .* summary statistics"):
        loaded.predict(dict.fromkeys(z.index, 0))
