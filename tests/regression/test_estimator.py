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
