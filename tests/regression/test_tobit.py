"""A response with limits: finding them, the priors' scale, and what is reported."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spikeslab as ss
from spikeslab.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SHORT = {"family": "tobit", "draws": 500, "burn_in": 300, "chains": 1, "seed": 0}


def table(seed=0, rows=200, slope=0.5):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(size=(rows, 2)), columns=["x", "z"])
    return frame, slope * frame.x + rng.normal(size=rows)


def test_sigmas_interval_covers_when_nine_rows_in_ten_are_censored():
    covered = 0
    for seed in range(20):
        frame, y = table(seed)
        fit = ss.fit(frame, y.clip(lower=y.quantile(0.9)), always="x", **SHORT | {"draws": 2000})
        covered += np.prod(np.quantile(fit.sigma, [0.025, 0.975]) - 1) < 0
    assert stats.binom.cdf(covered, 20, 0.95) > 0.001


def test_the_priors_scale_is_that_of_greatest_likelihood():
    frame, y = table()
    y = y.clip(lower=0.8)
    observed = stats.CensoredData.left_censored(y, y == 0.8)
    fit = ss.fit(frame, y, **SHORT)
    assert fit.priors.sigma.scale == pytest.approx(stats.norm.fit(observed)[1], rel=1e-3)


def test_a_chance_tie_at_the_top_is_no_ceiling():
    ties = 0
    for seed in range(20):
        frame, y = table(seed, 100)
        y = (1 + 2 * y).round().clip(lower=0)
        ties += np.sum(y == y.max()) > 1
        (remark,) = (x for x in ss.fit(frame, y, **SHORT).remarks if x.startswith("took"))
        assert "0 or less" in remark
    assert ties > 3


def test_a_tie_that_could_be_chance_is_named_and_left_alone():
    frame, y = table()
    y = y.round().clip(upper=y.round().nlargest(2).min())
    fit = ss.fit(frame, y, **SHORT)
    assert "could be chance" in fit.notes[0] and "--limits" in fit.notes[0] and not fit.remarks


def test_limits_choose_the_family_and_a_value_beyond_one_is_at_it(tmp_path):
    frame, y = table()
    frame.assign(y=y.mask(y < -0.5, -9.0)).to_csv(data := tmp_path / "d.csv", index=False)
    options = ["--response", "y", "--draws", "500", "--burn-in", "300", "--chains", "1"]
    assert main(["fit", str(data), *options, "--limits=-0.5,None", "--out", f"{tmp_path}/f"]) == 0
    given, found = ss.load_fit(tmp_path / "f"), ss.fit(frame, y.clip(lower=-0.5), **SHORT)
    assert given.family == "tobit" and given.remarks == found.remarks
    np.testing.assert_allclose(given.coefficients, found.coefficients, atol=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limits": 0}, "a floor and a ceiling"),
        ({"limits": ("0", None)}, "a floor and a ceiling"),
        ({"limits": (1, 1)}, "the floor below the ceiling"),
        ({"limits": (np.nan, None)}, "the floor below the ceiling"),
        ({"limits": (9, None)}, "more rows of 'y' between its limits"),
        ({"limits": (0, None), "family": "student"}, "they need --family tobit"),
        ({"family": "probit"}, "family must be one of gaussian, student"),
    ],
)
def test_what_cannot_be_meant_is_refused(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ss.fit(*table(), **options)


def test_r_squared_and_the_plots_are_of_the_expected_observed_response():
    frame, y = table(rows=1000, slope=0.4)
    y = (y - 0.8).clip(0, 1)
    fit = ss.fit(frame, y, **SHORT)
    means, sigma = fit.intercept.ravel() + frame.to_numpy() @ fit.beta.T, fit.sigma.ravel()
    steps = np.linspace(0.025, 0.975, 20)  # the mean of y is the integral of P(y > t)
    expected = np.mean([stats.norm.sf(t, means, sigma).mean(axis=1) for t in steps], axis=0)
    np.testing.assert_allclose(fit.goodness.fitted, np.sort(expected), atol=0.005)
    r_squared = 1 - np.mean((y - expected) ** 2) / np.var(y)
    assert fit.goodness.r_squared == pytest.approx(r_squared, abs=0.002)
    assert 0 < fit.goodness.r_squared - fit.goodness.r_squared_cv < 0.01
    assert stats.kstest(fit.goodness.residuals / sigma.mean(), "norm").pvalue > 0.001


def test_counted_rows_are_repeated_rows():
    pytest.importorskip("sklearn")
    rng = np.random.default_rng(0)
    X = rng.binomial(2, 0.3, (200, 3))
    y = np.maximum(X[:, 0] - 0.5 + rng.normal(size=200), 0)
    model = ss.SpikeSlabRegressor(family="tobit", draws=1000, random_state=0).fit(X, y)
    rows, counts = np.unique(np.column_stack([X, y]), axis=0, return_counts=True)
    counted = ss.fit(rows[:, :3], rows[:, 3], frequency=counts, **SHORT | {"draws": 4000})
    plain = ss.fit(X, y, **SHORT | {"draws": 4000})
    np.testing.assert_allclose(
        [model.coef_, counted.coefficients], [plain.coefficients] * 2, atol=0.02
    )
    assert counted.remarks == plain.remarks
