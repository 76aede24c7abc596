"""Predictions: their values, and how new tables are matched to the fit."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.sparse import csr_array

import spikeslab as ss
from spikeslab.regression.data.predictors import NUMERIC, Predictors
from spikeslab.regression.estimates.mixture import Mixture
from spikeslab.regression.families.gaussian import NormalNoise
from spikeslab.regression.families.intervals import predictive_interval
from spikeslab.regression.families.student import StudentNoise


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "x": rng.normal(50, 10, 150),
            "site": rng.choice(["007", "a", "b"], 150),
            "flag": rng.random(150) < 0.5,
        }
    )
    return frame.assign(y=0.2 * frame.x + 3 * (frame.site == "b") + rng.normal(size=150))


@pytest.fixture(scope="module")
def fit(frame):
    return ss.fit(frame, "y", draws=500, seed=0)


def test_the_interval_holds_its_share_of_the_predictive_mixture(fit, frame):
    design = np.column_stack([frame.x, pd.get_dummies(frame.site), frame.flag])
    means = fit.intercept.ravel() + design @ fit.beta.toarray().T
    predicted = fit.predict(frame, level=0.8)
    np.testing.assert_allclose(predicted["mean"], means.mean(axis=1))
    for end, share in (("lower", 0.1), ("upper", 0.9)):
        below = stats.norm.cdf(predicted[[end]].to_numpy(), means, fit.sigma.ravel()).mean(axis=1)
        np.testing.assert_allclose(below, share, atol=1e-6)


@pytest.mark.parametrize("spread", [0.0, 0.05, 0.3, 0.8, 5.0])
@pytest.mark.parametrize("df", [None, 0.7, 4.0])
@pytest.mark.parametrize("level", [0.5, 0.95, 0.9999])
def test_every_way_to_a_quantile_gives_the_mixture_s_own(spread, df, level):
    """The spreads reach each expansion in turn, and then Newton's method on the draws."""
    rng = np.random.default_rng(0)
    slopes, sigma, dfs = rng.exponential(spread, 300), *rng.lognormal(0, 0.1, (2, 300))
    x, weights = np.linspace(-0.6, 0.6, 7), np.geomspace(0.5, 2, 7)
    rows = Predictors(x[:, None], np.array([0]), np.array([NUMERIC]))
    mixture = Mixture(csr_array(slopes[:, None]), np.ones(300), {"sigma": sigma}, np.zeros(1))
    noise, law = (StudentNoise(df * dfs), stats.t(df * dfs)) if df else (NormalNoise(), stats.norm)
    ends = predictive_interval(rows, mixture, noise, level, weights)
    z = (ends.T[..., None] - 1 - np.outer(x, slopes)) * np.sqrt(weights)[:, None] / sigma
    tails = law.cdf(z[0]).mean(axis=1), law.sf(z[1]).mean(axis=1)
    np.testing.assert_allclose(tails, (1 - level) / 2, rtol=3e-5)


def test_means_come_alone(fit, frame):
    pd.testing.assert_frame_equal(fit.predict(frame, interval=False), fit.predict(frame)[["mean"]])


def test_quantiles_of_a_mixture_with_distant_modes():
    beta = csr_array(np.repeat([0.0, 1.0], [90, 10])[:, None])
    row = Predictors(np.array([[1e4]]), np.array([0]), np.array([NUMERIC]))
    mixture = Mixture(beta, np.zeros(100), {"sigma": np.ones(100)}, np.zeros(1))
    ends = predictive_interval(row, mixture, NormalNoise(), 0.9, None)
    np.testing.assert_allclose(ends, [[stats.norm.ppf(0.05 / 0.9), 1e4]], atol=1e-5)


def test_a_row_does_not_depend_on_the_others(fit, frame):
    together = fit.predict(frame)
    for rows in ([77], [149, 3], slice(None, None, -1)):
        part = fit.predict(frame.iloc[rows])
        pd.testing.assert_frame_equal(part, together.iloc[rows], check_exact=True)
    assert fit.predict(frame.iloc[5]).iloc[0].tolist() == together.iloc[5].tolist()
    assert fit.predict(frame[:0]).shape == (0, 3)


def test_columns_are_matched_by_name(fit, frame):
    shuffled = frame[["flag", "site", "x"]].assign(extra="?").rename(columns={"x": "x "})
    pd.testing.assert_frame_equal(fit.predict(shuffled), fit.predict(frame))
    with pytest.warns(ss.DataWarning, match="took 'X' for 'x'"):
        respelled = fit.predict(frame.rename(columns={"x": "X"}).astype({"flag": int}))
    pd.testing.assert_frame_equal(respelled, fit.predict(frame))
    with pytest.raises(ValueError, match="no column 'site'"):
        fit.predict(frame.drop(columns="site"))


def test_a_level_that_looks_like_a_number_stays_a_level(fit, tmp_path):
    (tmp_path / "new.csv").write_text("flag;site;x\nTRUE;007;41,5\n")
    expected = fit.predict({"x": 41.5, "site": "007", "flag": True})
    pd.testing.assert_frame_equal(fit.predict(tmp_path / "new.csv"), expected)


def test_an_unseen_level_is_named(fit, frame):
    with pytest.raises(ValueError, match=r"'site', row 1: .* level 'z'; it knows '007', 'a', 'b'"):
        fit.predict(frame[:2].assign(site=["a", "z"]))


def test_rows_with_missing_values_keep_their_places(fit, frame, tmp_path):
    new = frame[:5].drop(columns="y").astype(object)
    new.loc[1, "x"] = new.loc[3] = None
    new.to_csv(tmp_path / "new.csv", index=False)
    expected = fit.predict(frame[:5])
    expected.loc[[1, 3]] = np.nan
    for data in (new, tmp_path / "new.csv"):
        with pytest.warns(ss.DataWarning, match=r"2 of 5 rows with missing values in 'x' \(2\)"):
            pd.testing.assert_frame_equal(fit.predict(data), expected)
