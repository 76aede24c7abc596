import numpy as np
import pytest
from agreement import Z_LIMIT, assert_matches, z_scores
from baselines.reference import regression, relaxed_posterior
from numba import njit
from scipy import stats

import spikeslab as ss
from spikeslab.baselines.cholesky import back_substitute, factorise, new_system
from spikeslab.baselines.ssvs import SSVS, _draw_variances, _start
from spikeslab.compiled.linear import pad
from spikeslab.compiled.stream import new_stream
from spikeslab.model.problem import Problem

pytestmark = pytest.mark.slow

PRIOR = ss.SpikeSlab(0.3, ss.Laplace(1.0))


def draw(X, y, sigma, method, draws=50_000, **options):
    options = {"burn_in": 1000, "chains": 2, "seed": 1, "check": False} | options
    return ss.sample(X, y, PRIOR, sigma, method=method, draws=draws, **options).theta


@njit
def solve(system, size, factor, x):
    factorise(system, size, factor)
    back_substitute(factor, size, x)


@njit
def draw_variances(chain, stream):
    _draw_variances(chain, stream)


@pytest.mark.parametrize(("beta", "rate"), [(1e-4, 100.0), (-0.8, 1.5), (30.0, 2.0)])
def test_the_precisions_are_inverse_gaussian(beta, rate):
    rng, problem = np.random.default_rng(0), Problem.of(np.zeros((1, 80_000)), [0], PRIOR, 1.0)
    chain = _start(problem, SSVS().relax(PRIOR), False, rng)
    chain.beta[:], chain.scales[:] = beta, 1 / rate
    draw_variances(chain, new_stream(rng))
    law = stats.invgauss(1 / (rate * abs(beta)), scale=rate**2)
    assert stats.kstest(1 / chain.variances, law.cdf).pvalue > 1e-4


@pytest.mark.parametrize("size", [1, 2, 7, 8, 9, 16, 23, 50])
def test_cholesky_agrees_with_numpy(size):
    rng = np.random.default_rng(size)
    root, b, noise = rng.normal(size=(size, size + 2)), *rng.normal(size=(2, size))
    A, x = root @ root.T, pad(noise)
    system = new_system(A, b)
    solve(system, size, np.zeros_like(system), x)
    expected = np.linalg.solve(A, b) + np.linalg.solve(np.linalg.cholesky(A).T, noise)
    np.testing.assert_allclose(x[:size], expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("n", "beta", "lambda0"),
    [(12, [1.2, 0, 0.4], 100.0), (12, [1.2, 0], 7.0), (1, [3.0, 0, 0], 20.0)],
    ids=["default spike", "broad spike", "wide design"],
)
def test_matches_the_exact_relaxed_posterior(n, beta, lambda0):
    X, y = regression(n, beta, sigma=1.5)
    theta = draw(X, y, 1.5, SSVS(lambda0=lambda0), thin=4)
    assert_matches(theta, relaxed_posterior(X, y, 1.5, 0.3, lambda0, 1.0))


def test_the_sweep_of_the_r_package_has_the_same_posterior():
    X, y = regression(12, [1.2, 0], sigma=1.5)
    theta = draw(X, y, 1.5, SSVS(lambda0=7.0, indicator_given="tau"), thin=4)
    assert_matches(theta, relaxed_posterior(X, y, 1.5, 0.3, 7.0, 1.0))


def test_both_linear_systems_give_one_posterior():
    # Rows of zeros change nothing in the posterior, but switch from the n × n to the d × d system.
    X, y = regression(9, np.r_[2.0, -2.0, np.zeros(18)], sigma=1.0)
    wide = draw(X, y, 1.0, SSVS(lambda0=8.0))
    tall = draw(np.pad(X, ((0, 11), (0, 0))), np.pad(y, (0, 11)), 1.0, SSVS(lambda0=8.0), seed=2)
    assert np.abs(z_scores(wide - tall, 0)).max() < Z_LIMIT
    assert np.abs(z_scores(wide**2 - tall**2, 0)).max() < Z_LIMIT


def test_without_information_it_draws_the_prior():
    theta = draw(np.zeros((9, 9)), np.zeros(9), 1.0, SSVS(lambda0=10.0), draws=1000, thin=100)

    def cdf(b):
        return 0.3 * stats.laplace.cdf(b) + 0.7 * stats.laplace.cdf(b, scale=0.1)

    assert stats.kstest(theta.ravel(), cdf).pvalue > 1e-4


def test_burn_in_and_thin_select_from_one_chain():
    X, y = regression(12, [1.0, 0], sigma=1.0)
    every = draw(X, y, 1.0, SSVS(), draws=35, burn_in=0, threads=1)
    some = draw(X, y, 1.0, SSVS(), draws=10, burn_in=5, thin=3, threads=2)
    np.testing.assert_array_equal(some, every[:, 7::3])


def test_a_singular_system_is_an_error():
    with pytest.raises(ValueError, match="collinear"):
        draw(np.ones((8, 6)), np.ones(8), 1e-12, SSVS(), draws=100)
