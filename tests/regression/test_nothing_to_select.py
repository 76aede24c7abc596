"""A model whose terms are all forced, or that has none, is fitted."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import digamma, polygamma

import spikeslab as ss

pytestmark = pytest.mark.filterwarnings("ignore::spikeslab.DataWarning")
RUN = {"draws": 2000, "burn_in": 300, "chains": 2, "seed": 0}
RNG = np.random.default_rng(0)
FRAME = pd.DataFrame({"g": np.repeat(np.arange(20), 5), "x": RNG.normal(size=100)})
FRAME["y"] = 3 + FRAME.x + RNG.normal(size=20)[FRAME.g] + RNG.normal(size=100)


def assert_near(row, mean, sd):
    """Within four Monte Carlo errors."""
    error = 4 * sd / np.sqrt(row["ess"])
    assert row["mean"] == pytest.approx(mean, abs=error)
    assert row["sd"] == pytest.approx(sd, abs=error)


@pytest.mark.parametrize("columns", [[], ["x"]])
def test_flat_priors_give_least_squares(columns, tmp_path):
    fit = ss.fit(FRAME, formula="y ~ 1", always=columns, sigma=1.5, **RUN)
    X = np.column_stack([FRAME[columns], np.ones(100)])
    means, sds = np.linalg.lstsq(X, FRAME.y)[0], 1.5 * np.diag(np.linalg.inv(X.T @ X)) ** 0.5
    for (_, row), mean, sd in zip(fit.summary().iterrows(), means, sds, strict=True):
        assert_near(row, mean, sd)
    assert not fit.model_size.any() and "(Intercept)" in str(fit)
    fit.save(tmp_path / "fit")
    predicted = ss.load_fit(tmp_path / "fit").predict(FRAME)
    np.testing.assert_allclose(predicted["mean"], X @ fit.summary()["mean"])


@pytest.mark.slow
def test_the_sd_of_intercepts_alone_has_its_exact_posterior():
    fit = ss.fit(FRAME, formula="y ~ (1 | g)", sigma=1.5, **RUN)
    sd = np.linspace(0, 4, 4001)
    variance, squares = sd**2 + 1.5**2 / 5, 20 * FRAME.groupby("g").y.mean().var(ddof=0)
    mass = stats.norm.pdf(sd, 0, FRAME.y.std()) * variance**-9.5 * np.exp(-squares / 2 / variance)
    mean = np.average(sd, weights=mass)
    spread = np.average((sd - mean) ** 2, weights=mass) ** 0.5
    assert_near(fit.parameters().loc["sd[g]"], mean, spread)


def test_a_log_odds_alone_has_its_exact_posterior():
    fit = ss.fit(FRAME.assign(y=FRAME.index < 30), formula="y ~ 1", **RUN)
    # Under a flat prior on the log odds, the probability is Beta(30, 70).
    mean, variance = digamma(30) - digamma(70), polygamma(1, [30, 70]).sum()
    assert_near(fit.summary().loc["(Intercept)"], mean, variance**0.5)


def test_a_table_of_the_response_alone_is_taken_for_a_mistake():
    with pytest.raises(ValueError, match="no usable predictor; for the mean alone, write y ~ 1"):
        ss.fit(FRAME[["y"]], "y")
