"""`SpikeSlabRegressor`."""

import numpy as np
import pandas as pd
import pytest

import spikeslab as ss

estimator_checks = pytest.importorskip("sklearn.utils.estimator_checks")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_check_estimator():
    estimator_checks.check_estimator(ss.SpikeSlabRegressor(draws=200, burn_in=100, chains=2))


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
