"""`auto` skips its search only where plain Gibbs is right without it."""

import numpy as np
import pytest
from agreement import assert_matches

import spikeslab as ss
from spikeslab.samplers import auto


@pytest.mark.parametrize("q", [1e-3, 0.05, 0.5, 1.0])
@pytest.mark.parametrize("kind", ["duplicates", "cancelling", "two groups"])
def test_the_hardest_designs_that_count_as_weak_are_sampled_rightly(kind, q, monkeypatch):
    rng = np.random.default_rng(0)
    u, v = np.linalg.qr(rng.normal(size=(20, 2)))[0].T
    columns = {
        "duplicates": [u] * 10,
        "cancelling": [0.6 * u + 0.8 * v, 0.6 * u - 0.8 * v] * 5,
        "two groups": [u] * 5 + [-0.8 * u + 0.6 * v] * 5,
    }
    X = 0.999 * np.transpose(columns[kind])
    problem = X, 4.99 * u / np.abs(X.T @ u).max(), ss.SpikeSlab(q), 1.0
    monkeypatch.setattr(auto, "run_blocked", lambda *_: 1 / 0)
    posterior = ss.sample(*problem, draws=20_000, seed=0)
    assert (posterior.sampler, posterior.guaranteed) == ("gibbs", False)
    assert_matches(posterior.theta, ss.exact_posterior(*problem))


@pytest.mark.parametrize(
    ("X", "y"),
    [([[2, 2]], [1]), ([[1, 1]], [6]), (np.ones((1, 11)), [1])],
    ids=["one column", "the pull", "all together"],
)
def test_stronger_data_get_the_search(X, y):
    assert ss.sample(X, y, ss.SpikeSlab(0.1), 1.0, seed=0).stats["rungs"].min() > 0
