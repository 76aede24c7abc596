"""Trials, frequencies, counts and censoring, against expanded rows and against integrals."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from agreement import Z_LIMIT, z_scores
from families import integrate_log
from scipy import stats
from scipy.special import expit, softmax

import spikeslab as ss
from spikeslab.cli import main
from spikeslab.samplers.convergence import mean_ess

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::spikeslab.DataWarning")]
FIXED = {"q": 0.5, "slab_sd": 0.5, "seed": 0}


def predictors(n, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 2)) + rng.normal(size=(n, 1))
    return rng, pd.DataFrame((X - X.mean(axis=0)) / X.std(axis=0, ddof=1), columns=["a", "b"])


def draws_of(fit):
    beta = fit.beta.toarray().reshape(4, -1, len(fit.terms))
    return np.dstack([beta != 0, beta, fit.baseline, *map(np.log, fit.family_draws.values())])


def assert_alike(one, other):
    first, second = (np.moveaxis(draws_of(fit), 2, 0) for fit in (one, other))
    varying = (first.std(axis=(1, 2)) > 0) & (second.std(axis=(1, 2)) > 0)
    errors = sum(x[varying].var(axis=(1, 2)) / mean_ess(x[varying]) for x in (first, second))
    gaps = (first - second)[varying].mean(axis=(1, 2))
    assert np.abs(gaps / np.sqrt(errors)).max() < Z_LIMIT
    np.testing.assert_allclose(one.summary().sd, other.summary().sd, rtol=0.1)


@pytest.mark.parametrize("family", ["gaussian", "student", "binomial", "negative_binomial"])
def test_a_frequency_table_gives_the_posterior_of_its_rows(family):
    rng, frame = predictors(30)
    eta = 0.3 * frame.a
    y = {"binomial": rng.logistic(eta) > 0, "negative_binomial": rng.poisson(3 * np.exp(eta))}
    frame = frame.assign(y=y.get(family, eta + rng.standard_t(4, 30)), f=rng.integers(0, 7, 30))
    rows = frame.loc[frame.index.repeat(frame.f)].drop(columns="f")
    options = {"formula": "y ~ a + poly(b, 2)", "family": family, "seed": 0}
    counted = ss.fit(frame, frequency="f", **options)
    assert_alike(counted, whole := ss.fit(rows, **options))
    assert counted.goodness.r_squared == pytest.approx(whole.goodness.r_squared, abs=0.02)


def test_trials_give_the_posterior_of_their_rows():
    rng, frame = predictors(15)
    frame["n"] = rng.integers(1, 30, 15)
    frame["y"] = rng.binomial(frame.n, expit(0.5 * frame.a - 2))
    rows = frame.loc[frame.index.repeat(frame.n)]
    rows = rows.assign(y=rows.groupby(level=0).cumcount() < rows.y).drop(columns="n")
    fit = ss.fit(frame, "y", trials="n", seed=0)
    assert_alike(fit, ss.fit(rows, "y", seed=0))
    other = ss.fit(frame.assign(n=frame.n - frame.y), formula="cbind(y, n) ~ .", seed=0)
    pd.testing.assert_frame_equal(fit.summary(), other.summary())


def exact(X, log_likelihood, own, slab_sd=0.5):
    """What `draws_of` averages to. A point has the intercept, `own` log scales, and θ."""
    logs, means, sets = [], [], np.array(list(product([False, True], repeat=2)))
    for inside in sets:

        def log_joint(points, inside=inside):
            theta = points[:, 1 + own :]
            eta = points[:, :1] + theta @ X[:, inside].T
            prior = stats.norm.logpdf(theta, scale=slab_sd).sum(axis=1)
            return prior + log_likelihood(eta, *points[:, 1 : 1 + own].T[..., None])

        log_mass, mean = integrate_log(log_joint, 1 + own + inside.sum())
        theta = np.zeros(2)
        theta[inside] = mean[1 + own :]
        logs, means = [*logs, log_mass], [*means, np.r_[inside, theta, mean[: 1 + own]]]
    return softmax(logs) @ means


@pytest.mark.parametrize(("mean", "dispersion"), [(2.0, 0.8), (2000.0, 0.5), (5.0, 1e-3)])
def test_negative_binomial_counts(mean, dispersion):
    rng, frame = predictors(40)
    years = rng.uniform(0.5, 3, 40)
    y = rng.poisson(
        years * mean * np.exp(0.2 * frame.a) * rng.gamma(1 / dispersion, dispersion, 40)
    )

    def log_likelihood(eta, t):
        r, mu = np.exp(-t.clip(-18, 18)), years * mean * np.exp(eta)
        prior = t / 2 - np.exp(t) / 2
        return stats.nbinom.logpmf(y, r, r / (r + mu)).clip(-1e9).sum(axis=1) + prior[:, 0]

    truth = exact(frame.to_numpy(), log_likelihood, 1)
    truth[4] += np.log(mean)
    fit = ss.fit(frame.assign(y=y, years=years), "y", exposure="years", **FIXED)
    assert np.abs(z_scores(draws_of(fit), truth, [0.1, 0.1, 0.02, 0.02, 0.02, 0.3])).max() < Z_LIMIT


def test_a_count_is_predicted_at_its_exposure_with_the_interval_of_its_mixture(tmp_path, capsys):
    rng, frame = predictors(200)
    frame["years"] = rng.uniform(0.5, 3, 200)
    frame["y"] = rng.poisson(frame.years * 20 * np.exp(0.5 * frame.a) * rng.gamma(4, 0.25, 200))
    frame.to_csv(data := tmp_path / "d.csv", index=False)
    out = str(tmp_path / "fit")
    assert main(["fit", str(data), "--response", "y", "--exposure", "years", "--out", out]) == 0
    assert main(["predict", out, str(data), "--exposure", "years"]) == 0
    assert "log rate ratios" in capsys.readouterr().out
    fit, rows = ss.load_fit(out), frame[:5]
    eta = fit.intercept.reshape(-1, 1) + fit.beta @ rows[["a", "b"]].to_numpy().T
    mu, r = rows.years.to_numpy() * np.exp(eta), 1 / fit.family_draws["dispersion"].reshape(-1, 1)
    predicted = fit.predict(rows)
    np.testing.assert_allclose(predicted["mean"], mu.mean(axis=0), rtol=0.01)
    for end, p in ((predicted.lower, 0.025), (predicted.upper, 0.975)):
        below, at = (stats.nbinom.cdf(end + k, r, r / (r + mu)).mean(axis=0) for k in (-1, 0))
        assert (below < p + 0.002).all() and (at > p - 0.002).all()
    with pytest.warns(ss.DataWarning, match="an exposure of 1"):
        rates = fit.predict(rows.drop(columns="years"), interval=False)
    np.testing.assert_allclose(rates["mean"] * rows.years, predicted["mean"])


def test_a_response_that_is_cut_off_at_both_ends():
    rng, frame = predictors(40)
    y = (0.4 * frame.a + rng.normal(size=40)).clip(-1, 0.5).to_numpy()
    y = y / ss.fit(frame, y, family="tobit", draws=1000, **FIXED).priors.sigma.scale  # the unit

    def log_likelihood(eta, t):
        z = (y - eta) / np.exp(t)
        ends = stats.norm.logcdf(np.where(y == y.max(), -z, z))
        rows = np.where((y == y.max()) | (y == y.min()), ends, -z * z / 2 - t)
        return rows.sum(axis=1) + (t - np.exp(2 * t) / 2)[:, 0]

    fit = ss.fit(frame.assign(y=y), "y", family="tobit", **FIXED)
    truth = exact(frame.to_numpy(), log_likelihood, 1)
    assert np.abs(z_scores(draws_of(fit), truth, 0.05)).max() < Z_LIMIT


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trials": "small"}, "row 3 has 3 successes in 2 trials"),
        ({"trials": "a"}, "the count is (negative|no whole number)"),
        ({"trials": "small", "family": "gaussian"}, "it needs --family binomial"),
        ({"trials": "small", "exposure": "small"}, "cannot be used together"),
        ({"frequency": "small", "weights": "small"}, "cannot be used together"),
        ({"frequency": np.full(8, 0.5)}, "no whole number"),
        ({"response": "a", "family": "negative_binomial"}, "needs a response of counts"),
        ({"family": "binomial"}, "give --trials"),
        ({"family": "tobit"}, "several rows at the least or the greatest"),
    ],
)
def test_what_cannot_be_counted_is_refused(options, message):
    frame = predictors(8)[1].assign(y=np.arange(8), small=[2, 2, 2, 2, 9, 9, 9, 9])
    with pytest.raises(ValueError, match=message):
        ss.fit(frame, **{"response": "y"} | options)
