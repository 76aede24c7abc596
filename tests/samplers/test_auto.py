"""`auto` on posteriors that trap the other samplers."""

import tracemalloc

import numpy as np
import pytest
from agreement import Z_LIMIT, assert_matches
from designs import KINDS, crowd, duplicates, orthogonal_blocks, random_design, stand_in, trap

import spikeslab as ss
from spikeslab.model.problem import Problem
from spikeslab.sampling import make_plan

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("slab", "size"), [(ss.Gaussian(), 8), (ss.Laplace(), 3)], ids=str)
def test_one_trap_within_monte_carlo_error(kind, slab, size):
    problem, exact = trap(kind, slab, size, 1)
    posterior = ss.sample(*problem, draws=10_000, seed=0)
    assert_matches(posterior.theta, exact)


@pytest.mark.parametrize(("slab", "size"), [(ss.Gaussian(), 6), (ss.Laplace(), 3)], ids=str)
def test_fifty_columns_of_traps_with_default_settings(slab, size):
    rng, prior = np.random.default_rng(1), ss.SpikeSlab(0.1, slab)
    blocks = [KINDS[i % 4](rng, size, 0.003) for i in range(54 // size)]
    X, y, exact = orthogonal_blocks(rng, blocks, prior, 0.02)
    posterior = ss.sample(X, y, prior, 0.02, seed=0)
    assert (posterior.sampler, posterior.guaranteed) == ("blocked", False)
    np.testing.assert_allclose(posterior.summary()["pip"], exact.inclusion, atol=0.03)


@pytest.mark.parametrize("method", ["gibbs", "adaptive"])
@pytest.mark.parametrize("kind", [duplicates, stand_in])
def test_the_others_are_trapped_and_say_so(method, kind):
    problem, exact = trap(kind, ss.Gaussian(), 4, 4)
    with pytest.warns(ss.MixingWarning, match="R-hat.*auto"):
        posterior = ss.sample(*problem, method=method, draws=1000, burn_in=500, seed=0)
    assert np.abs(posterior.table.inclusion - exact.inclusion).max() > 0.1


def test_it_finds_a_strong_dense_signal_from_few_rows():
    """Thirty effects among 300 columns, from 78 rows. Its own cooling freezes on most of these."""
    for seed in range(3):
        rng = np.random.default_rng(seed)
        X, theta = rng.normal(size=(78, 300)), np.r_[rng.normal(size=30), np.zeros(270)]
        y, short = X @ theta + 0.17 * rng.normal(size=78), {"draws": 200, "burn_in": 200}
        found = ss.sample(X, y, ss.SpikeSlab(0.1), 0.17, chains=2, seed=0, check=False, **short)
        assert np.square(found.theta - theta).sum(axis=2).max() < 0.05 * theta @ theta


def test_an_easy_problem_gets_gibbs():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(100, 50)), 21 * rng.normal(size=100)
    assert ss.sample(X, y, ss.SpikeSlab(0.2), 21.2, seed=0).sampler == "gibbs"


@pytest.mark.parametrize(
    ("sigma", "draws", "sampler"),
    [(1, 800, "collapsed"), (1, 2000, "blocked"), (0.1, 800, "blocked")],
)
def test_only_a_brief_run_on_moderate_data_goes_without_warm_up(sigma, draws, sampler):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(50, 8)) + rng.normal(size=(50, 1))
    problem = X, 0.4 * X[:, 0] + sigma * rng.normal(size=50), ss.SpikeSlab(0.2), sigma
    posterior = ss.sample(*problem, draws=draws, burn_in=200, chains=1, seed=0, check=False)
    assert posterior.sampler == sampler and posterior.stats["effort"].min() >= 1
    error = posterior.summary()["pip"] - ss.exact_posterior(*problem).inclusion
    assert error.abs().max() < Z_LIMIT * 0.5 / draws**0.5


@pytest.mark.parametrize("slab", [ss.Gaussian(), ss.Laplace()], ids=str)
def test_its_own_inclusion_is_unbiased_and_sharper_than_the_share_of_draws(slab):
    """Three hundred columns, so that most are candidates only now and then."""
    rng, prior = np.random.default_rng(0), ss.SpikeSlab(0.05, slab)
    blocks = [duplicates(rng, 2, 0.3), *crowd(rng, 10, 290)]
    X, y, exact = orthogonal_blocks(rng, blocks, prior, 1.0)
    plan = make_plan(draws=500, burn_in=200, chains=40, seed=0)
    draws = ss.Auto(max_effort=1).run(Problem.of(X, y, prior, 1.0), plan)
    errors, shares = draws.inclusion - exact.inclusion, (draws.theta != 0).toarray()
    assert (np.abs(errors.mean(axis=0)) < Z_LIMIT * errors.std(axis=0) / 40**0.5 + 1e-4).all()
    assert errors.var(axis=0).sum() < shares.reshape(40, 500, -1).mean(axis=1).var(axis=0).sum()


def test_a_wide_design_matches_without_a_gram_matrix():
    rng, prior = np.random.default_rng(2), ss.SpikeSlab(0.01)
    blocks = [duplicates(rng, 4, 0.01), stand_in(rng, 4, 0.01)]
    blocks += [(rng.normal(size=(1, 8)), np.zeros(8)) for _ in range(40)]
    X, y, exact = orthogonal_blocks(rng, blocks, prior, 0.05)
    summary = ss.sample(X, y, prior, 0.05, seed=0).summary()
    np.testing.assert_allclose(summary["pip"], exact.inclusion, atol=0.03)
    np.testing.assert_allclose(summary["mean"], exact.mean, atol=0.05)


def test_wide_draws_are_sparse():
    rng, d = np.random.default_rng(0), 5000
    X = rng.normal(size=(60, d))
    problem = X, X[:, :3].sum(axis=1) + 0.3 * rng.normal(size=60), ss.SpikeSlab(3 / d), 0.3
    ss.sample(*problem, draws=10, burn_in=0, chains=1, check=False)
    tracemalloc.start()
    posterior = ss.sample(*problem, draws=2000, chains=2, seed=0, check=False)
    summary = posterior.summary()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * d * d  # also under the size of the dense draws and one copy
    assert summary.index[summary["pip"] > 0.5].tolist() == ["x0", "x1", "x2"]
    assert np.array_equal(posterior.theta[..., :3], posterior.table.columns([0, 1, 2]))


def test_a_dense_model_with_few_rows_is_right():
    """Each row leaves a ridge, along which single-site Gibbs could not move."""
    rng, prior = np.random.default_rng(0), ss.SpikeSlab(0.5)
    blocks = [(rng.normal(size=(2, 10)), prior.draw(rng, 10)) for _ in range(50)]
    X, y, exact = orthogonal_blocks(rng, blocks, prior, 0.01)
    posterior = ss.sample(X, y, prior, 0.01, draws=1500, burn_in=400, seed=0)
    assert_matches(posterior.theta, exact)


@pytest.mark.parametrize("q", [0.5, 0.9])
def test_a_dense_model_is_kept_in_the_smaller_form(q):
    """At q = 0.9 there are over 2,000 nonzero terms. The data say nothing."""
    rng, d = np.random.default_rng(0), 2400
    problem = Problem.of(rng.normal(size=(2, d)), rng.normal(size=2), ss.SpikeSlab(q), 100.0)
    theta = ss.Auto().run(problem, make_plan(draws=100, burn_in=0, thin=5, chains=1, seed=0)).theta
    assert abs((theta != 0).mean() - q) < Z_LIMIT * 0.5 / np.sqrt(100 * d)
    size = theta.nbytes if q == 0.9 else theta.data.nbytes + theta.indices.nbytes
    assert size < 1.01 * 100 * d * min(8, 12 * q)


def test_the_stats_say_what_warm_up_did():
    problem, _ = trap(stand_in, ss.Gaussian(), 8, 3)
    stats = ss.sample(*problem, seed=0).stats
    assert stats["jumps"].min() > 0 and stats["effort"].min() >= 1
    assert stats["round_trips"].tolist() == [1] * 4 and stats["rungs"].tolist() == [4] * 4


@pytest.mark.parametrize("seed", [49, 163, 274, 298, 471])
def test_modes_of_very_different_size(seed):
    """A few columns rival many that fit by luck."""
    problem, exact = random_design(seed)
    posterior = ss.sample(*problem, seed=seed)
    np.testing.assert_allclose(posterior.table.inclusion, exact.inclusion, atol=0.03)


@pytest.mark.parametrize("sigma", [1e-6, 1e-12])
def test_a_posterior_too_stiff_for_float64_stays_finite_and_warns(sigma):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(40, 3)) @ rng.normal(size=(3, 250)) * 10 ** rng.uniform(-4, 4, 250)
    size = {"draws": 100, "burn_in": 200, "chains": 2, "method": ss.Auto(max_effort=1)}
    with pytest.warns(ss.MixingWarning, match="rounding may matter"):
        posterior = ss.sample(X, X.mean(axis=1), ss.SpikeSlab(0.9), sigma, seed=0, **size)
    assert np.abs(posterior.theta @ X.T - X.mean(axis=1)).max() < 1e-3 * X.mean(axis=1).std()


def test_a_brief_dense_run_is_collapsed_unless_its_search_finds_a_missed_mode(monkeypatch):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(20, 24))
    problem = X, X[:, :4].sum(axis=1) + 0.05 * rng.normal(size=20), ss.SpikeSlab(0.2), 0.05
    size = {"draws": 300, "burn_in": 100, "chains": 1, "seed": 0, "check": False}
    brief = ss.sample(*problem, **size)
    monkeypatch.setattr("spikeslab.samplers.collapsed.sampler.missed_mode", lambda *_: ("one",))
    again = ss.sample(*problem, **size)
    assert (brief.sampler, again.sampler) == ("collapsed", "blocked")
    np.testing.assert_allclose(brief.summary()["pip"], again.summary()["pip"], atol=0.1)
