"""Logistic regression and Student's noise, from the table to the predictions."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, softmax

import spikeslab as ss

SHORT = {"draws": 1000, "burn_in": 300, "seed": 0}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def logistic(rng, n=150):
    frame = pd.DataFrame(rng.normal(size=(n, 3)), columns=[*"abc"])
    return frame, (1.5 * frame.a + rng.logistic(size=n) > 0).to_numpy()


def on_a_grid(frame, log_density, axes, slab_sd):
    """x's inclusion probability at q = ½, and the means and sds of z, x and the intercept.

    `axes` are grids for z's and x's coefficients and for the predictor at their means.
    """
    points = [np.stack(np.meshgrid(axes[0], x, axes[2]), -1).reshape(-1, 3) for x in (axes[1], 0)]
    slab = stats.norm.logpdf(points[0][:, 1], 0, slab_sd) + np.log(np.diff(axes[1])[0])
    points, X = np.vstack(points), frame[["z", "x"]].to_numpy()
    points[:, 2] -= points[:, :2] @ X.mean(axis=0)
    log_weight = log_density(points[:, :2] @ X.T + points[:, 2:], points[:, 0])
    log_weight[: len(slab)] += slab
    weight = softmax(log_weight)
    mean = weight @ points
    return weight[: len(slab)].sum(), mean, np.sqrt(weight @ (points - mean) ** 2)


@pytest.mark.filterwarnings("ignore::spikeslab.DataWarning")
@pytest.mark.parametrize("family", ["binomial", "student"])
def test_a_fit_matches_quadrature_in_the_users_units(rng, family):
    z, x = rng.normal(size=(2, 24))
    frame, grid = pd.DataFrame({"z": 50 + 10 * z, "x": (x + z / 2 - 3) / 5}), np.linspace(-1, 1, 50)
    if family == "binomial":
        y, options = z + x / 2 + rng.logistic(size=24) > 0.5, {}
        slab_sd, axes = 0.8 / frame.x.std(), (0.6 * grid, 16 * grid, 4 * grid)

        def log_density(eta, alpha):
            forced = stats.norm.logpdf(alpha * frame.z.std(), 0, 2.5)
            return stats.bernoulli.logpmf(y, expit(eta)).sum(axis=1) + forced
    else:
        weights = np.tile([2.0, 8.0], 12)
        y = 100 + 8 * z + 6 * rng.standard_t(3, 24) / np.sqrt(weights)
        y[0], options = 999, {"weights": weights, "sigma": 6.0, "df": 3}
        # The weighted median and MAD, with a weight of 2 or 8 pulling as 1 or 2 rows.
        centre = np.median(y.repeat(np.tile([1, 2], 12)))
        spread = np.median(np.abs(y - centre) * np.sqrt(weights / 5)) / stats.norm.ppf(0.75)
        slab_sd = 0.8 * spread / np.sqrt(np.cov(frame.x, aweights=weights, ddof=0) * 24 / 23)
        axes = (0.8 + 0.7 * grid, 5 + 30 * grid, 100 + 6 * grid)

        def log_density(eta, alpha):
            return stats.t.logpdf((y - eta) * np.sqrt(weights) / 6, 3).sum(axis=1)

    pip, mean, sd = on_a_grid(frame, log_density, axes, slab_sd)
    fit = ss.fit(frame, y, family=family, always="z", q=0.5, slab_sd=0.8, seed=0, **options)
    summary = fit.summary()
    error = 4.5 / np.sqrt(summary["ess"].to_numpy())
    assert 0.1 < pip < 0.9
    assert abs(fit.pip["x"] - pip) < error[1] / 2
    np.testing.assert_array_less(abs(summary["mean"] - mean), error * sd)
    np.testing.assert_array_less(abs(summary["sd"] - sd), 2 * error * sd)


@pytest.mark.parametrize(
    ("spell", "options", "levels"),
    [
        (lambda y: y, {}, ("False", "True")),
        (lambda y: pd.array(y, "boolean"), {}, ("False", "True")),
        (lambda y: np.where(y, "yes", "no"), {}, ("no", "yes")),
        (lambda y: pd.Categorical.from_codes(1 * y, ["well", "ill"]), {}, ("well", "ill")),
        (lambda y: 1.0 + y, {"family": "binomial"}, ("1", "2")),
    ],
)
def test_two_levels_however_spelt_give_one_fit(rng, spell, options, levels):
    frame, y = logistic(rng)
    expected = ss.fit(frame, 1 * y, family="binomial", **SHORT)
    for fit in (
        ss.fit(frame.assign(y=spell(y)), "y", **options, **SHORT),
        ss.fit(frame, spell(y), **options, **SHORT),
    ):
        assert (fit.family, fit.levels, fit.sigma) == ("binomial", levels, None)
        assert repr(levels[1]) in repr(fit)
        np.testing.assert_allclose(fit.coefficients, expected.coefficients)


def test_gaps_a_reference_and_a_gaussian_fit_of_two_levels(rng):
    frame, y = logistic(rng)
    frame["y"] = pd.Series(np.where(y, "case", "control")).mask(frame.index == 4)
    with pytest.warns(ss.DataWarning, match="dropped 1 of 150 rows"):
        fit = ss.fit(frame, "y", reference={"y": "control"}, **SHORT)
    assert fit.levels == ("control", "case") and fit.coefficients[0] > 1
    for response, family in ((1 * y, None), (y, "gaussian")):
        with pytest.warns(ss.DataWarning, match="is binary.*--family binomial"):
            assert ss.fit(frame, response, drop="y", family=family, **SHORT).family == "gaussian"


def test_probabilities_odds_ratios_and_calibration_are_those_of_the_draws(rng):
    frame, y = logistic(rng)
    fit = ss.fit(frame, y, **SHORT | {"draws": 500})
    p = expit(fit.intercept.ravel() + frame.to_numpy() @ fit.beta.toarray().T)
    expected = np.column_stack([p.mean(axis=1), *np.quantile(p, [0.1, 0.9], axis=1)])
    np.testing.assert_allclose(fit.predict(frame, 0.8), expected, rtol=1e-5)
    ratios = fit.odds_ratios(0.8).loc["a", ["lower", "upper"]]
    np.testing.assert_allclose(
        ratios, np.quantile(np.exp(fit.beta.toarray()[:, 0]), [0.1, 0.9]), 1e-3
    )
    goodness, order = fit.goodness, np.argsort(expected[:, 0])
    assert goodness.sizes.tolist() == [15] * 10
    np.testing.assert_allclose(
        goodness.fitted, expected[order, 0].reshape(10, 15).mean(1), atol=0.02
    )
    assert goodness.sizes @ goodness.observed == pytest.approx(y.sum())
    wins = stats.mannwhitneyu(expected[y, 0], expected[~y, 0]).statistic
    assert goodness.auc == pytest.approx(wins / (y.sum() * (~y).sum()), abs=0.005)


def test_perfect_separation_is_finite_mixed_and_named(rng):
    frame, _ = logistic(rng)
    with pytest.warns(ss.DataWarning, match="separates the two values"):
        fit = ss.fit(frame, frame.a > 0, seed=0)
    assert fit.pip["a"] == 1 and not fit.concerns
    assert np.isfinite(fit.summary().iloc[:, :5]).all(axis=None)
    assert fit.predict({"a": [-1e6, 1e6], "b": 0, "c": 0})["mean"].round(9).tolist() == [0, 1]


@pytest.mark.slow
def test_one_positive_in_a_hundred(rng):
    X = rng.normal(size=(2000, 5))
    y = 1.5 * X[:, 0] + rng.logistic(size=2000) > 5.6
    fit = ss.fit(X, y, seed=0)
    assert 0.005 < y.mean() < 0.015
    assert fit.pip["x0"] > 0.99 and not fit.concerns
    assert fit.predict(X)["mean"].mean() == pytest.approx(y.mean(), rel=0.05)


@pytest.mark.parametrize("rows", [[17], list(range(17, 200, 20))])
def test_student_sees_past_a_code_for_missing_and_names_its_line(rng, tmp_path, rows):
    frame = pd.DataFrame(rng.normal(size=(200, 10))).add_prefix("x")
    frame["y"] = 20 + 2 * frame.x0 - frame.x1 + frame.x2 + rng.normal(size=200)
    without = ss.fit(frame.drop(rows), "y", **SHORT)
    frame.loc[rows, "y"] = -999
    frame.to_csv(tmp_path / "data.csv", index=False)
    with pytest.warns(ss.DataWarning, match=r"discounted wild values of 'y' at line \d+ \(-999"):
        fit = ss.fit(tmp_path / "data.csv", "y", family="student", **SHORT)
    assert fit.pip[:3].min() > 0.99
    np.testing.assert_allclose(fit.coefficients, without.coefficients, atol=0.1)  # sds are 0.07
    assert {row.row for row in fit.discounted[: len(rows)]} == {f"line {i + 2}" for i in rows}
    assert fit.goodness.r_squared > 0.8


@pytest.mark.filterwarnings("ignore:discounted")
def test_students_intervals_and_discounts_are_those_of_the_draws(rng):
    X, weights = rng.normal(size=(60, 3)), rng.uniform(1, 9, 60)
    y = X[:, 0] + rng.standard_t(3, 60) / np.sqrt(weights)
    y[5] += 15
    fit = ss.fit(X, y, family="student", weights=weights, **SHORT | {"draws": 500})
    means, df = fit.intercept.ravel() + X @ fit.beta.toarray().T, fit.df.ravel()
    scales, predicted = (
        fit.sigma.ravel() / np.sqrt(weights)[:, None],
        fit.predict(X, 0.99, weights=weights),
    )
    for end, share in (("lower", 0.005), ("upper", 0.995)):
        below = stats.t.cdf(predicted[[end]].to_numpy(), df, means, scales).mean(axis=1)
        np.testing.assert_allclose(below, share, atol=1e-6)
    discounts = (df + 1) / (df + ((y[:, None] - means) / scales) ** 2)
    assert fit.discounted[0].row == "row 5"
    assert (
        abs(fit.discounted[0].discount - discounts[5].mean()) < 4.5 * discounts[5].std() / 200**0.5
    )


@pytest.mark.filterwarnings("ignore:discounted")
def test_students_default_priors_ignore_wild_values_and_what_forced_columns_explain(rng):
    X = rng.normal(size=(200, 3))
    y = 0.2 * X[:, 1] + rng.normal(size=200)
    other = 1e6 + 1000 * X[:, 0] + np.where(np.arange(200) == 3, 1e9, y)
    plain, wild = (ss.fit(X, v, family="student", always=0, df=4, **SHORT) for v in (y, other))
    assert wild.priors.sigma.scale == pytest.approx(plain.priors.sigma.scale, rel=0.1)
    np.testing.assert_allclose(wild.coefficients - plain.coefficients, [1000, 0, 0], atol=0.03)
    assert (wild.df == 4).all()


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        ([0, 1] * 5, {"family": "poisson"}, "use --family negative_binomial"),
        ([0, 1] * 5, {"family": "binomial", "sigma": 1}, "sigma cannot be used with the binomial"),
        (["n", "y"] * 5, {"sigma": 1}, "sigma cannot be used with the binomial"),
        (["n", "y"] * 5, {"weights": range(1, 11)}, "weights cannot be used with the binomial"),
        (["n", "y"] * 5, {"df": 4}, "it needs --family student"),
        (["n", "y"] * 5, {"reference": {"y": "m"}}, "'y' has no level 'm'; it has 'n', 'y'"),
        (["n", "y"] * 5, {"family": "student"}, "student family cannot fit 'y'"),
        (range(10), {"df": 4}, "it needs --family student"),
        (range(10), {"family": "student", "df": 0}, "df must be positive"),
        (range(10), {"reference": {"y": 0}}, "the response 'y' is numeric"),
        ([0, 1] * 4 + [-9, 1], {"family": "binomial"}, "has 3.*the rarest, '-9', is at row 8"),
    ],
)
def test_unsupported_combinations_are_refused_by_name(rng, y, options, message):
    with pytest.raises(ValueError, match=message):
        ss.fit({"x": rng.normal(size=10), "y": y}, "y", **options)
