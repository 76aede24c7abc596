"""Continuous spikes and tabulated slabs, in the samplers that take them and those that do not."""

from dataclasses import replace

import numpy as np
import pytest
from agreement import Z_LIMIT, assert_matches, z_scores
from numpy.testing import assert_allclose

import spikeslab as ss
from spikeslab.methods import METHODS, method_class

pytestmark = pytest.mark.slow

PRIORS = {
    "gaussians": ss.SpikeSlab(0.3, ss.Gaussian(1.3), ss.Gaussian(0.1)),
    "laplaces": ss.SpikeSlab(0.4, ss.Laplace(1.1), ss.Laplace(100.0)),
    "quartic": ss.SpikeSlab(0.5, ss.Density(lambda theta: -((theta / 2) ** 4))),
}
RNG = np.random.default_rng(0)
X = RNG.normal(size=(8, 3)) + 0.7 * RNG.normal(size=(8, 1))
Y = X @ [1.5, 0, -0.5] + 2 * RNG.normal(size=8)


@pytest.fixture(scope="module", params=PRIORS)
def solved(request):
    problem = X, Y, PRIORS[request.param], 2.0
    return problem, ss.exact_posterior(*problem)


@pytest.mark.parametrize("method", ["mala", "hmc", "alternating", "gibbs"])
def test_against_the_exact_posterior(method, solved):
    problem, exact = solved
    thin = 10 if method == "mala" else 1  # or its rare visits to the tails spoil the standard error
    posterior = ss.sample(*problem, method=method, draws=20_000, thin=thin, seed=0)
    assert_matches(posterior.theta, exact, problem[2])
    assert_allclose(posterior.summary()["pip"], exact.inclusion, atol=0.03)
    assert (posterior.theta != 0).all() == (problem[2].spike is not None)


def test_enumeration_and_the_grid_agree_on_a_continuous_spike():
    prior = PRIORS["gaussians"]
    tabled = replace(prior, spike=ss.Density(lambda theta: -50 * theta**2))
    ours, theirs = (ss.exact_posterior(X, Y, each, 2.0) for each in (prior, tabled))
    for name in ("inclusion", "mean", "sd"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), atol=2e-5)
    assert_allclose(ours.cdf(1, [-0.1, 0, 9]), theirs.cdf(1, [-0.1, 0, 9]), atol=2e-5)


@pytest.mark.parametrize(
    "prior",
    [
        ss.SpikeSlab(0.3, ss.Density(lambda t: np.logaddexp(-8 * (t - 1) ** 2, -8 * (t + 1) ** 2))),
        ss.SpikeSlab(0.3, ss.Density(lambda t: -np.log1p(t**2))),
        ss.SpikeSlab(0.3, ss.Laplace(), ss.Gaussian(0.1)),
        replace(PRIORS["gaussians"], q=1.0),
    ],
    ids=["two modes", "cauchy", "two families", "q = 1"],
)
def test_other_shapes(prior):
    posterior = ss.sample(X, Y, prior, 2.0, method="alternating", draws=20_000, seed=0)
    assert_matches(posterior.theta, ss.exact_posterior(X, Y, prior, 2.0), prior)


@pytest.mark.parametrize("method", ["alternating", "hmc"])
def test_a_spike_is_drawn_for_each_of_seventy_coefficients(method):
    prior, y = PRIORS["gaussians"], np.linspace(-4, 4, 70)
    theta = ss.sample(np.eye(70), y, prior, 1.0, method=method, thin=2, seed=0, check=False).theta
    assert (theta != 0).all()
    assert np.abs(z_scores(theta, -prior.dV(y, 1.0))).max() < Z_LIMIT


def test_ssvs_targets_the_prior_of_two_laplaces():
    problem = X, Y, replace(PRIORS["laplaces"], spike=ss.Laplace(12.0)), 2.0
    posterior = ss.sample(*problem, method=ss.SSVS(lambda0=12), draws=20_000, seed=0)
    assert_matches(posterior.theta, ss.exact_posterior(*problem), problem[2])
    with pytest.raises(ValueError, match=r"ssvs has lambda0 = 100.*rate 12"):
        ss.sample(*problem, method="ssvs")


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("prior", ["gaussians", "quartic"])
def test_every_other_method_refuses_by_name(name, prior, monkeypatch):
    takers = {"mala", "hmc", "ula", "underdamped", "adaptive", "alternating", "gibbs", "prior"}
    assert method_class(name).any_prior == (name in takers)
    if name not in takers:
        monkeypatch.setattr(method_class(name), "unavailable", lambda self: None)
        with pytest.raises(ValueError, match=f"^{name} cannot take"):
            ss.sample(X, Y, PRIORS[prior], 2.0, method=name)


@pytest.mark.parametrize("spike", [0.1, ss.Gaussian(2.0)])
def test_a_bad_spike_is_named(spike):
    with pytest.raises((ValueError, TypeError), match=r"^spike "):
        ss.SpikeSlab(0.2, ss.Gaussian(), spike)
