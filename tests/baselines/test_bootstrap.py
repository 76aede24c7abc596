from functools import cache

import numpy as np
import pytest
from baselines.reference import log_prior, regression
from scipy import stats

import spikeslab as ss
from spikeslab.baselines.bootstrap import BBSSL, WBB
from spikeslab.baselines.gammas import Gammas
from spikeslab.baselines.lasso_mode import annealed_mode, find_modes, new_solver
from spikeslab.baselines.lasso_prior import LassoPrior

pytestmark = pytest.mark.slow

GRID = np.linspace(-6, 6, 12_001)
PRIOR = ss.SpikeSlab(0.3, ss.Laplace(1.0))


@cache
def log_prior_on_grid(prior):
    return log_prior(GRID, *prior)


def brute_force(x, y, weights, prior, prior_weight=1.0):
    """The best b on the grid for one column, and how much better it is than b = 0."""
    fit = GRID * (weights @ (x * y)) - GRID**2 * (weights @ x**2) / 2
    objective = fit + prior_weight * log_prior_on_grid(prior)
    return GRID[objective.argmax()], objective.max() - objective[len(GRID) // 2]


def mode(X, y, weights, prior, local=False):
    beta = np.zeros(X.shape[1])
    assert find_modes(new_solver(X), weights[None], y, beta[None], prior, local) == 0
    return beta


@pytest.mark.parametrize("lambda0", [2.0, 30.0, 100.0])
def test_one_coordinate_reaches_the_global_mode(lambda0):
    prior, x, weights = LassoPrior(0.3, lambda0, 1.0), np.array([1.0, 2.0]), np.array([2.0, 0.5])
    found = []
    for slope in np.linspace(-4, 4, 161):
        best, gain = brute_force(x, slope * x, weights, prior)
        found.append(mode(x[:, None], slope * x, weights, prior)[0])
        # Δ is an upper bound on the exact threshold, so a tie may go to zero.
        assert found[-1] == pytest.approx(best, abs=1e-3) or (found[-1] == 0 and gain < 1e-3)
    assert 0 < np.count_nonzero(found) < len(found)


def test_two_coordinates_reach_the_global_mode():
    prior, b = LassoPrior(0.3, 30.0, 1.0), GRID[::10]
    for seed, beta in enumerate([[2, -1.5], [2, 0], [0, 0], [0, -3]]):
        X, y = regression(20, beta, sigma=1.0, seed=seed)
        points = np.stack(np.meshgrid(b, b), axis=-1).reshape(-1, 2)
        objective = points @ (X.T @ y) - ((points @ (X.T @ X)) * points).sum(axis=1) / 2
        best = points[(objective + log_prior(points, *prior).sum(axis=1)).argmax()]
        found = annealed_mode(X, y, prior, False)
        np.testing.assert_allclose(found, best, atol=0.01)


@pytest.mark.parametrize("n", [6, 40])
def test_no_single_coordinate_can_improve_a_weighted_mode(n):
    prior = LassoPrior(0.3, 50.0, 1.0)
    X, y = regression(n, np.r_[3, -3, 2, np.zeros(12)], sigma=1.0)
    weights = np.random.default_rng(1).exponential(size=n)
    beta = mode(X, y, weights, prior)
    assert beta.any()
    for j, x in enumerate(X.T):
        best, _ = brute_force(x, y - X @ beta + x * beta[j], weights, prior)
        assert beta[j] == pytest.approx(best, abs=2e-3)


def test_the_local_search_stays_at_zero_below_lambda0():
    prior, x, weights = LassoPrior(0.3, 100.0, 1.0), np.ones((4, 1)), np.ones(4)
    assert mode(x, np.full(4, 5.0), weights, prior) == pytest.approx(5 - 1 / 4)
    assert mode(x, np.full(4, 5.0), weights, prior, local=True) == 0
    assert mode(x, np.full(4, 30.0), weights, prior, local=True) == pytest.approx(30 - 1 / 4)


@pytest.mark.parametrize(
    "method",
    [WBB(lambda0=30), WBB(lambda0=30, prior_weight="random"), BBSSL(lambda0=30, alpha=2)],
    ids=["fixed", "random", "bbssl"],
)
def test_draws_follow_the_definition(method):
    X, y = regression(10, [4.0], sigma=2.0)
    rng, expected = np.random.default_rng(2), []
    for _ in range(20_000):
        weights, prior_weight, centre = rng.exponential(size=10), 1.0, 0.0
        if isinstance(method, BBSSL):
            weights, centre = 10 * rng.dirichlet(np.full(10, 2)), rng.laplace(scale=1 / 30)
        elif method.prior_weight == "random":
            prior_weight = rng.exponential()
        shifted = y - X[:, 0] * centre
        best, _ = brute_force(X[:, 0] / 2, shifted / 2, weights, (0.3, 30, 1), prior_weight)
        expected.append(round(best, 3) + centre)
    post = ss.sample(X, y, PRIOR, 2.0, method=method, draws=100_000, chains=1, seed=1, check=False)
    assert 0.05 < np.mean(np.abs(expected) < 0.3) < 0.95, "the case must show spike and slab"
    assert stats.ks_2samp(post.theta.ravel(), expected).pvalue > 1e-4
    assert post.stats["unconverged"] == 0


@pytest.mark.parametrize("alpha", [0.3, 1, 2.5, 3, 16, 17])
def test_weights_are_gamma_variates(alpha):
    values = Gammas(np.random.default_rng(0)).draw(alpha, 3, 33_333)
    assert values.shape == (3, 33_333)
    assert stats.kstest(values.ravel(), stats.gamma(alpha).cdf).pvalue > 1e-4


@pytest.mark.parametrize("method", ["wbb", "bbssl"])
def test_draws_depend_on_the_seed_alone(method):
    X, y = regression(200, [2.0, 0, -1.0], sigma=1.0)

    def draw(**options):
        return ss.sample(X, y, PRIOR, 1.0, method=method, draws=400, check=False, **options).theta

    first = draw(seed=1, threads=1, burn_in=0)
    np.testing.assert_array_equal(first, draw(seed=1, threads=2, burn_in=50, thin=3))
    assert len(np.unique([first[..., 0], draw(seed=2)[..., 0]])) == 2 * 4 * 400


def test_modes_that_are_not_found_are_reported():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(30, 1)) + 0.01 * rng.normal(size=(30, 2))
    y = X @ [300.0, -200.0] + 0.01 * rng.normal(size=30)
    with pytest.warns(ss.MixingWarning, match="modes were not found"):
        post = ss.sample(X, y, PRIOR, 0.01, method="wbb", draws=100, seed=1)
    assert post.stats["unconverged"].min() > 0.5
