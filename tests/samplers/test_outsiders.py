"""What `sample` does for a method that somebody else wrote."""

from dataclasses import dataclass

import gallery
import numpy as np
import pytest
from scipy.sparse import coo_matrix

import spikeslab as ss

RNG = np.random.default_rng(0)
X = RNG.normal(size=(12, 4))
Y, PRIOR = X[:, 0] + RNG.normal(size=12), ss.SpikeSlab(0.3)
EXACT = ss.exact_posterior(X, Y, PRIOR, 1.0)


@dataclass(frozen=True, kw_only=True)
class Altered(gallery.Right):
    alter: object

    def run(self, problem, plan):
        return self.alter(gallery.right_draws(problem, plan), problem)


def sample(method, X=X, y=Y, **options):
    method = method if isinstance(method, ss.Method) else Altered(alter=method)
    return ss.sample(X, y, PRIOR, 1.0, method=method, **{"draws": 1000, "seed": 0} | options)


def test_it_may_edit_its_data_and_the_caller_s_stay_whole():
    def rescale(theta, problem):
        problem.X[:], problem.y[:] = 2 * problem.X, 0
        return ss.Draws(theta)

    mine, response = X.copy(), Y.copy()
    sample(rescale, mine, response)
    np.testing.assert_array_equal(np.c_[mine, response], np.c_[X, Y])
    assert ss.check_method(Altered(alter=rescale)).passed


class Foreign:
    def __init__(self, values):
        self.values = values

    def __array__(self, dtype=None, copy=None):
        return self.values


@pytest.mark.parametrize(
    "form",
    [Foreign, np.ndarray.tolist, np.float32, lambda theta: coo_matrix(theta.reshape(-1, 4))],
)
def test_any_array_like_is_taken(form):
    found = sample(lambda theta, _: ss.Draws(form(theta), stats={"tries": [1, 2, 3, 4]}))
    np.testing.assert_allclose(found.summary(), sample(gallery.Right()).summary(), rtol=1e-4)
    assert found.stats["tries"].mean() == 2.5


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ({"stats": {"note": "slow"}}, "stats.*real numbers"),
        ({"traces": {"ragged": [[1], [1, 2]]}}, "traces.*NumPy"),
        ({"weights": -np.ones((4, 1000))}, "from log weights"),
        ({"weights": np.ones((4, 999))}, r"weights of shape \(4, 999\)"),
        ({"inclusion": np.full((4, 4), 1.5)}, "from 0 to 1"),
    ],
)
def test_what_cannot_be_used_is_named(members, words):
    with pytest.raises((TypeError, ValueError), match=words):
        sample(lambda theta, _: ss.Draws(theta, **members))


def test_a_trace_may_have_any_shape():
    def keep(theta, problem):
        traces = {"fitted": theta @ problem.X.T, "twice": 2 * theta, "gram": problem.X.T @ X}
        return ss.Draws(theta, traces=traces | {"outer": theta[..., None] * theta[..., None, :]})

    data = sample(keep).to_arviz(["x1"])
    shapes = {name: values.shape[2:] for name, values in data.posterior.items()}
    assert shapes == {"theta": (1,), "twice": (1,), "fitted": (12,), "outer": (4, 4)}
    assert data.constant_data["gram"].shape == (4, 4)


def test_weights_reach_every_summary():
    posterior = sample(gallery.Weighted(), draws=10_000)
    found, error = posterior.summary(), 4.5 / np.sqrt(posterior.summary()["ess"].to_numpy())
    assert (abs(found["pip"] - EXACT.inclusion) < error / 2).all()
    assert (abs(found["mean"] - EXACT.mean) < error * EXACT.sd).all()
    assert (abs(found["sd"] / EXACT.sd - 1) < 3 * error).all()
    assert abs(EXACT.cdf(0, found["upper"].iloc[0]) - 0.975) < error[0] / 6
    resampled = posterior.to_arviz().posterior["theta"].to_numpy()
    assert (abs((resampled != 0).mean(axis=(0, 1)) - EXACT.inclusion) < error / 2).all()
    assert (abs((posterior.theta != 0).mean(axis=(0, 1)) - EXACT.inclusion) > error).any()


def test_its_own_estimate_of_inclusion_is_reported_and_checked():
    def claim(theta, problem):
        return ss.Draws(theta, inclusion=np.full((len(theta), problem.d), 0.25))

    assert sample(claim).summary()["pip"].tolist() == [0.25] * 4
    assert "inclusion probability of" in str(ss.check_method(Altered(alter=claim)))


@pytest.mark.parametrize(
    ("method", "words"),
    [
        (gallery.FrozenSupport(), "no draw changes whether x. is included"),
        (lambda theta, _: ss.Draws(0 * theta), "no draw changes whether"),
        (lambda theta, _: ss.Draws(0 * theta + 1), r"never moves x0 \(4 such columns\)"),
        (lambda theta, _: ss.Draws(theta, stats={"acceptance": 0.01}), "accepted 1.0%"),
        (lambda theta, _: ss.Draws(theta, weights=np.eye(4, 1000)), "never moves"),
    ],
)
def test_a_stuck_chain_is_warned_of(method, words):
    with pytest.warns(ss.MixingWarning, match=words):
        sample(method)


def test_a_frozen_support_is_seen_when_q_and_sigma_have_priors():
    class Frozen(ss.Method):
        hyperpriors = True

        def run(self, problem, plan):
            noise = plan.generator(0).normal(size=(plan.chains, plan.draws, 1))
            return ss.Draws((1 + 0.3 * noise) * [1, 0, 0, 0])

    with pytest.warns(ss.MixingWarning, match="no draw changes whether"):
        ss.sample(X, Y, ss.SpikeSlab(ss.Beta(2, 2)), ss.ConjugateNoise(3, 2), method=Frozen())


def test_a_coefficient_that_never_moves_counts_as_one_draw():
    posterior = sample(lambda theta, _: ss.Draws(0 * theta + 1), check=False)
    assert posterior.summary()["ess"].tolist() == [1] * 4


def test_a_posterior_that_is_sure_of_its_model_is_not_called_stuck():
    posterior = sample(gallery.FrozenSupport(), 1e4 * X, 1e4 * X[:, 0] + Y - X[:, 0])
    assert posterior.summary()["pip"].tolist() == [1, 0, 0, 0]
    assert posterior.concerns == ()


@pytest.mark.parametrize("method", [gallery.Right, gallery.Weighted, *gallery.BROKEN])
def test_check_method_fails_the_gallery(method):
    report = ss.check_method(method())
    assert report.passed == (method not in gallery.BROKEN), report
    assert ("joint law" in str(report)) == (method is gallery.IndependentCoordinates)
