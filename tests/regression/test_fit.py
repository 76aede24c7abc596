"""`fit` against exact posteriors, and on the tables that trouble other tools."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import softmax

import spikeslab as ss
from spikeslab.samplers.base import Plan

DIABETES = Path(__file__).parents[2] / "examples" / "diabetes.csv"
SHORT = {"draws": 2000, "burn_in": 300, "seed": 0}


def simulated(n=60, d=4, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(size=(n, d))).add_prefix("x")
    return frame.assign(y=5 + 2 * frame.x0 + rng.normal(size=n))


@pytest.mark.filterwarnings("ignore:the residuals fan out")
def test_diabetes_matches_the_sum_over_all_supports():
    exact = [0.358, 0.996, 1.000, 1.000, 0.810, 0.654, 0.773, 0.658, 1.000, 0.497]
    fit = ss.fit(DIABETES, "y", seed=0)
    np.testing.assert_allclose(fit.pip, exact, atol=0.02)
    assert [group.terms for group in fit.groups] == [("s1", "s2")]
    columns = ["pip", "mean", "sd", "lower", "upper", "mean_if_included", "r_hat", "ess"]
    assert list(fit.summary().columns) == [*columns, "bayes_factor"]
    assert list(fit.summary().index) == [*pd.read_csv(DIABETES).columns[:-1], "(Intercept)"]


def enumerated(frame, always, q, slab_sd, weights, odds):
    """The exact posterior in the user's units, with no centring and no projection.

    For each support and each σ on a grid, the coefficients (the intercept last) are Gaussian.
    """
    X, y = frame.drop(columns="y").assign(one=1.0), frame.y.to_numpy()
    free = [j for j, name in enumerate(X) if name not in (*always, "one")]
    flat = X[[*always, "one"]].to_numpy()
    odds = np.array([odds.get(name, 1) for name in X])
    both = np.column_stack([X, y])
    deviations = both - np.average(both, axis=0, weights=weights)
    sds = np.sqrt(weights @ deviations**2 / weights.mean() / (len(y) - 1))
    root = np.sqrt(weights)
    X, y, flat = root[:, None] * X.to_numpy(), root * y, root[:, None] * flat
    left_sd = np.sqrt(np.linalg.lstsq(flat, y)[1][0] / (len(y) - flat.shape[1]))
    parts = []
    for included in itertools.product([False, True], repeat=len(free)):
        chosen = list(itertools.compress(free, included))
        used = [j for j in range(X.shape[1]) if j in chosen or j not in free]
        precision = np.zeros(X.shape[1])
        precision[chosen] = (sds[chosen] / (slab_sd * sds[-1])) ** 2
        for sigma in sds[-1] * weights.mean() ** 0.5 * np.linspace(0.02, 3, 300):
            A = X[:, used].T @ X[:, used] / sigma**2 + np.diag(precision[used])
            b = X[:, used].T @ y / sigma**2
            mean, variance = np.zeros((2, X.shape[1]))
            mean[used], variance[used] = np.linalg.solve(A, b), np.diag(np.linalg.inv(A))
            log_weight = (
                (np.log(precision[chosen]).sum() - np.linalg.slogdet(A)[1]) / 2
                + (b @ mean[used] - y @ y / sigma**2) / 2
                + np.log(odds[chosen] * q / (1 - q)).sum()
                - len(y) * np.log(sigma)
                + stats.halfnorm.logpdf(sigma / left_sd)
            )
            parts.append((log_weight, sigma, variance > 0, mean, variance + mean**2))
    log_weight, *quantities = map(np.array, zip(*parts, strict=True))
    sigma, pip, mean, square = (softmax(log_weight) @ values for values in quantities)
    return sigma, pip, mean, np.sqrt(square - mean**2)


@pytest.mark.filterwarnings("ignore::spikeslab.DataWarning")
@pytest.mark.parametrize("always", [(), ("x1", "x3")])
@pytest.mark.parametrize(("n", "weighted"), [(10, False), (10, True), (8, True)])
def test_every_coefficient_matches_an_exact_answer_in_the_users_units(always, n, weighted):
    # Few rows, so that one degree of freedom too many or too few would show. Ten are compressed.
    frame = simulated(n)
    weights, odds = (np.geomspace(2, 90, n), {"x2": 5}) if weighted else (np.ones(n), {})
    frame = frame.assign(x1=30 * (frame.x1 + frame.x0) + 70, x3=frame.x3 + frame.x1, y=7 * frame.y)
    sigma, pip, mean, sd = enumerated(frame, always, 0.4, 0.7, weights, odds)
    options = {"weights": weights, "prior_odds": odds} if weighted else {}
    fit = ss.fit(frame, "y", always=always, q=0.4, slab_sd=0.7, seed=0, **options)
    summary, noise = fit.summary(), fit.parameters().loc["sigma"]
    error = 4.5 / np.sqrt(summary["ess"].to_numpy())
    np.testing.assert_array_less(abs(summary["pip"] - pip), error / 2)
    np.testing.assert_array_less(abs(summary["mean"] - mean), error * sd)
    np.testing.assert_array_less(abs(summary["sd"] - sd), 2 * error * sd)
    assert abs(noise["mean"] - sigma) < 4.5 * noise["sd"] / np.sqrt(noise["ess"])
    assert fit.model_size.max() <= 4 - len(always)
    assert not {term for terms in fit.models()["terms"] for term in terms} & set(always)


@pytest.mark.parametrize("slab", ["gaussian", "laplace"])
def test_hyperparameters_are_sampled_unless_fixed(slab):
    learned = ss.fit(simulated(), "y", slab=slab, **SHORT)
    assert min(learned.sigma.std(), learned.q.std(), learned.slab_sd.std()) > 0.01
    fixed = ss.fit(simulated(), "y", slab=slab, sigma=1.5, q=0.2, slab_sd=0.3, **SHORT)
    for draws, value in ((fixed.sigma, 1.5), (fixed.q, 0.2), (fixed.slab_sd, 0.3)):
        np.testing.assert_allclose(draws, value)


def test_adding_a_forced_column_to_the_response_changes_no_selection():
    frame = simulated(d=6).assign(y=lambda f: f.y + 0.4 * f.x1)
    plain = ss.fit(frame, "y", always="x5", **SHORT)
    large = frame.assign(y=frame.y + 1000 * frame.x5)
    other = ss.fit(large, "y", always="x5", **SHORT)
    np.testing.assert_allclose(other.pip, plain.pip, atol=0.04)
    assert other.priors.sigma.scale == pytest.approx(plain.priors.sigma.scale)
    # A number from the user stays in sds of the whole response, so the same one is now far wider.
    fixed = ss.fit(large, "y", always="x5", slab_sd=0.5, sigma=1.0, **SHORT)
    assert fixed.pip["x2"] < plain.pip["x2"] / 10
    np.testing.assert_allclose([fixed.slab_sd.mean(), fixed.sigma.mean()], [0.5, 1])


def test_a_prior_for_sigma_is_in_the_responses_units():
    fit = ss.fit(simulated(), "y", sigma=ss.LogNormal(3.0, 0.001), **SHORT)
    assert fit.sigma.mean() == pytest.approx(3.0, rel=0.01)


@pytest.mark.parametrize(
    ("column", "unit", "offset"),
    [("x0", 1e-170, 0), ("x1", 1e170, 0), ("x0", 1, 1e11), ("y", 1e170, 0), ("y", 1, 1e11)],
)
def test_units_and_offsets_change_nothing(column, unit, offset):
    frame = simulated()
    plain = ss.fit(frame, "y", **SHORT)
    changed = frame.assign(**{column: frame[column] * unit + offset})
    other = ss.fit(changed, "y", **SHORT)
    np.testing.assert_allclose(other.pip, plain.pip, atol=0.02)
    gain = unit if column == "y" else 1 / unit if column == "x0" else 1
    columns = ["mean", "sd", "lower", "upper"]
    np.testing.assert_allclose(
        other.summary().loc["x0", columns] / gain, plain.summary().loc["x0", columns], rtol=0.05
    )
    predicted = other.predict(changed)
    predicted = (predicted - offset) / unit if column == "y" else predicted
    np.testing.assert_allclose(predicted, plain.predict(frame), atol=0.05)


def test_duplicates_share_their_probability():
    frame = simulated(d=8).assign(copy=lambda f: 3 - 2 * f.x0)
    fit = ss.fit(frame, "y", seed=0)
    assert "'x0', 'copy' are collinear" in fit.remarks[0]
    assert np.isfinite(fit.summary().drop(columns="bayes_factor").to_numpy()).all()
    assert fit.pip["x0"] == pytest.approx(fit.pip["copy"], abs=0.04)
    assert fit.pip["x0"] < 0.95
    (group,) = fit.groups
    assert (group.terms, group.pip) == (("x0", "copy"), 1)


def test_a_sum_of_columns_is_a_group_though_no_pair_is_much_correlated():
    frame = simulated(d=6).assign(total=lambda f: (f.x0 + f.x1 + f.x2).round(4))
    (group,) = ss.fit(frame, "y", **SHORT).groups
    assert group.terms == ("x0", "x1", "x2", "total")


@pytest.mark.parametrize(("n", "d"), [(40, 300), (30, 1)])
def test_wide_tables_and_single_predictors(n, d):
    frame = simulated(n, d)
    fit = ss.fit(frame, "y", **SHORT)
    assert fit.pip.idxmax() == "x0"
    slope = stats.linregress(frame.x0, frame.y).slope
    assert fit.summary().loc["x0", "lower"] < slope < fit.summary().loc["x0", "upper"]
    mean, lower, upper = fit.predict(frame[:1]).iloc[0]
    assert lower < mean < upper
    assert lower < frame.y[0] < upper


@pytest.mark.filterwarnings("ignore::spikeslab.MixingWarning")
@pytest.mark.parametrize("slab", ["gaussian", "laplace"])
@pytest.mark.parametrize(("n", "d"), [(50, 4), (30, 60)])
def test_a_response_without_noise(n, d, slab):
    frame = simulated(n, d).assign(y=lambda f: 1 + 2 * f.x0 - f.x1)
    with pytest.warns(ss.DataWarning, match="almost exactly"):
        fit = ss.fit(frame, "y", slab=slab, **SHORT)
    np.testing.assert_allclose(fit.summary()["mean"], [2, -1, *[0] * (d - 2), 1], atol=1e-4)


def test_models_and_sizes_agree_with_the_draws():
    fit = ss.fit(simulated(), "y", **SHORT)
    models = fit.models(top=16)
    assert models["probability"].is_monotonic_decreasing
    assert models["size"] @ models["probability"] == pytest.approx(fit.model_size.mean())
    with_x2 = models["probability"][["x2" in terms for terms in models["terms"]]]
    assert with_x2.sum() == pytest.approx(fit.pip["x2"])


@pytest.mark.filterwarnings("ignore::spikeslab.MixingWarning")
@pytest.mark.parametrize(("sigma", "feasible"), [(100.0, True), (1.0, False)])
def test_feasibility_is_that_of_the_standardised_design(sigma, feasible):
    frame = simulated(n=30, d=20)
    fit = ss.fit(frame, "y", sigma=sigma, q=0.1, slab_sd=0.5, draws=100, seed=0)
    X = ((frame - frame.mean()) / frame.std()).drop(columns="y")
    direct = ss.feasibility(X, ss.SpikeSlab(0.1, ss.Gaussian(0.5)), sigma / frame.y.std())
    assert fit.feasible is feasible
    assert fit.feasibility_margin == pytest.approx(direct.relative_margin)


def test_a_recorded_seed_repeats_the_fit_on_any_number_of_threads():
    first = ss.fit(simulated(), "y", always="x1", threads=2)
    again = ss.fit(simulated(), "y", always="x1", threads=1, seed=first.sampling["seed"])
    pd.testing.assert_frame_equal(first.summary(), again.summary(), check_exact=True)


@pytest.mark.filterwarnings("ignore:the residuals fan out")
def test_short_chains_warn():
    with pytest.warns(ss.MixingWarning):
        assert ss.fit(DIABETES, "y", draws=10, burn_in=0, seed=0).concerns


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"slab": "cauchy"}, ValueError, "slab must be one of gaussian, laplace"),
        ({"q": 1.5}, ValueError, "q must be in"),
        ({"q": "half"}, TypeError, "q must be a number or a Beta"),
        ({"sigma": -1}, ValueError, "sigma must be positive"),
        ({"slab_sd": "wide"}, TypeError, "slab_sd must be"),
        ({"draws": 10**12}, MemoryError, "GB is available"),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=message):
        ss.fit(simulated(), "y", **options)


def test_no_two_parts_of_a_fit_share_a_random_stream(monkeypatch):
    asked, generator = [], Plan.generator
    monkeypatch.setattr(Plan, "generator", lambda plan, i: asked.append(i) or generator(plan, i))
    X = np.random.default_rng(0).normal(size=(40, 4))
    ss.fit(X[:, :3], X[:, 0] + X[:, 3], chains=2, seed=0)
    assert sorted(i for i in asked if i >= 2) == [2, 3, 4, 5]
