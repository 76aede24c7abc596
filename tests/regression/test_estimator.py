"""The scikit-learn estimators."""

import numpy as np
import pandas as pd
import pytest

import spikeslab as ss

estimator_checks = pytest.importorskip("sklearn.utils.estimator_checks")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["SpikeSlabRegressor", "SpikeSlabClassifier"])
@pytest.mark.slow
def test_check_estimator(name):
    estimator_checks.check_estimator(getattr(ss, name)(draws=200, burn_in=100, chains=2))


@pytest.mark.filterwarnings("ignore:left out 'flat'")
def test_it_agrees_with_fit():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"a": rng.normal(size=50), "flat": 1.0, "y": rng.normal(size=50)})
    y = 3 + X.a + rng.normal(size=50)
    model = ss.SpikeSlabRegressor(always=[2], random_state=1).fit(X, y)
    fit = ss.fit(X.assign(target=y), "target", always="y", seed=1)
    mean, predicted = fit.summary()["mean"], fit.predict(X)
    np.testing.assert_allclose(model.coef_, [mean["a"], 0, mean["y"]])
    np.testing.assert_allclose(model.pip_, [fit.pip["a"], 0, 1])
    np.testing.assert_allclose(model.predict(X), predicted["mean"])
    np.testing.assert_allclose(model.predict_interval(X), predicted[["lower", "upper"]])


def test_a_feature_is_used_whatever_its_name():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"Unnamed: 0": rng.normal(size=50), "index": range(50)})
    X["case"] = rng.permutation(50)
    y = X @ [3, 0.2, -0.2] + rng.normal(size=50)
    model = ss.SpikeSlabRegressor(draws=1000, random_state=0).fit(X, y)
    np.testing.assert_allclose(model.coef_, [3, 0.2, -0.2], rtol=0.2)


@pytest.mark.filterwarnings("ignore:.*are collinear")
def test_sparse_input_and_the_predictive_sd():
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import OneHotEncoder

    rng = np.random.default_rng(0)
    levels = rng.integers(8, size=(200, 1))
    y = 3.0 * (levels[:, 0] == 5) + rng.normal(size=200)
    model = ss.SpikeSlabRegressor(draws=500, random_state=0)
    pipeline = make_pipeline(OneHotEncoder(), model).fit(levels, y)
    assert model.pip_.argmax() == 5
    mean, sd = pipeline.predict(np.arange(8)[:, None], return_std=True)
    means = model.fit_.intercept.reshape(-1, 1) + model.fit_.beta.toarray()
    np.testing.assert_allclose(mean, means.mean(axis=0))
    np.testing.assert_allclose(sd**2, means.var(axis=0) + np.mean(model.fit_.sigma**2))


def test_a_constant_response():
    X = np.arange(12.0).reshape(6, 2)
    with pytest.warns(ss.DataWarning, match="y is constant"):
        model = ss.SpikeSlabRegressor().fit(X, np.full(6, 7))
    np.testing.assert_array_equal(model.predict(X[:2], return_std=True), [[7, 7], [0, 0]])
    assert model.predict_interval(X[:1]).tolist() == [[7, 7]]
    assert not model.pip_.any()


def test_the_classifier_agrees_with_fit():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100, 3))
    y = np.where(2 * X[:, 0] + rng.logistic(size=100) > 0, "well", "ill")
    model = ss.SpikeSlabClassifier(prior_odds={2: 3}, draws=1000, random_state=1).fit(X, y)
    fit = ss.fit(X, y, prior_odds={"x2": 3}, draws=1000, seed=1)
    assert tuple(model.classes_) == model.fit_.levels == fit.levels == ("ill", "well")
    np.testing.assert_allclose([model.pip_, model.coef_[0]], [fit.pip, fit.coefficients])
    np.testing.assert_allclose(model.predict_proba(X)[:, 1], fit.predict(X)["mean"])
    np.testing.assert_allclose(model.predict_interval(X), fit.predict(X)[["lower", "upper"]])
    assert model.score(X, y) > 0.7


@pytest.mark.filterwarnings("ignore::spikeslab.DataWarning")
@pytest.mark.parametrize("small", [0, 10**6], ids=["as a large table", "as a small one"])
@pytest.mark.parametrize("family", ["gaussian", "student", "binomial"])
def test_sample_weight_gives_the_posterior_of_repeated_rows(family, small, monkeypatch):
    monkeypatch.setattr("spikeslab.regression.sources.repeats._SMALL", small)
    rng = np.random.default_rng(0)
    X, counts = rng.normal(size=(30, 4)), rng.integers(0, 6, 30)
    y, options = X[:, 0] + 0.3 * X[:, 1] + rng.normal(size=30), {"always": [3], "draws": 2000}
    if family == "binomial":
        y, model = y > 0, ss.SpikeSlabClassifier(**options, random_state=0)
    else:
        model = ss.SpikeSlabRegressor(**options, family=family, random_state=0)
    ours = model.fit(X, y, sample_weight=counts).fit_.summary()
    theirs = ss.fit(
        X.repeat(counts, 0), y.repeat(counts), family=family, seed=1, **options
    ).summary()
    error = 4.5 * np.sqrt(1 / ours["ess"] + 1 / theirs["ess"])
    np.testing.assert_array_less(abs(ours["mean"] - theirs["mean"]), error * theirs["sd"])
    np.testing.assert_array_less(abs(ours["sd"] / theirs["sd"] - 1), 2 * error)


def test_what_the_estimators_cannot_honour_is_refused():
    X, y = np.random.default_rng(0).normal(size=(2, 20, 1))
    y, halves = y[:, 0], np.full(20, 1.5)
    student = ss.SpikeSlabRegressor(family="student", random_state=0)
    with pytest.raises(ValueError, match=r"binomial family needs whole numbers; row 0 has 1\.5"):
        ss.SpikeSlabClassifier().fit(X, y > 0, sample_weight=halves)
    with pytest.raises(ValueError, match="student family needs whole numbers"):
        student.fit(X, y, sample_weight=halves)
    with pytest.raises(ValueError, match="has 1 as counted by sample_weight"):
        ss.SpikeSlabRegressor().fit(X, y, sample_weight=np.full(20, 0.05))
    with pytest.raises(ValueError, match="use SpikeSlabClassifier"):
        ss.SpikeSlabRegressor(family="binomial").fit(X, y > 0)
    with pytest.raises(ValueError, match="return_std cannot be used with the student"):
        student.fit(X, y).predict(X, return_std=True)
