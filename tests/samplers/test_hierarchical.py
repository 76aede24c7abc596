"""The sampler that learns σ, q and the slab's sd: its calibration, and exact answers."""

import numpy as np
import pytest
from agreement import Z_LIMIT, assert_matches, z_scores
from designs import KINDS, LEARNED, crowd, duplicates, learned_blocks, sample_gaussian
from scipy import sparse, stats

import spikeslab as ss
from spikeslab.model.design import Design
from spikeslab.sampling import make_plan

pytestmark = pytest.mark.slow

N, D = 8, 5
PRIORS = {"sigma": ss.HalfNormal(1.0), "q": ss.Beta(2, 3), "slab_sd": ss.LogNormal(0.5, 0.75)}


def least_p_value(slab, replicates, **changes):
    """Kolmogorov–Smirnov tests that the truth's rank among the draws is uniform."""
    rng, ranks = np.random.default_rng(0), []
    for replicate in range(replicates):
        truth = {"sigma": abs(rng.normal()), "q": rng.beta(2, 3)}
        truth["slab_sd"] = 0.5 * np.exp(0.75 * rng.normal())
        theta = ss.SpikeSlab(truth["q"], slab.with_sd(truth["slab_sd"])).draw(rng, D)
        X = rng.normal(size=(N, D)) + rng.normal(size=(N, 1))
        y = X @ theta + truth["sigma"] * rng.normal(size=N)
        plan = make_plan(draws=50, thin=10, burn_in=60, chains=1, seed=replicate)
        draws = sample_gaussian(
            X, y, slab=slab, plan=plan, **{"observations": N, **PRIORS, **changes}
        )
        both = np.vstack([theta, draws.theta.toarray()])
        quantities = [np.r_[value, draws.traces[name][0]] for name, value in truth.items()]
        quantities += [both[:, 0], np.abs(both).sum(1), (both != 0).sum(1)]
        quantities += [((y - both @ X.T) ** 2).sum(1) / quantities[0] ** 2]
        ranks.append(
            [((v < v[0]).sum() + rng.random() * (v == v[0]).sum()) / 51 for v in quantities]
        )
    return stats.kstest(np.array(ranks), "uniform").pvalue.min()


@pytest.mark.parametrize("slab", [ss.Gaussian, ss.Laplace])
def test_ranks_are_uniform(slab):
    assert least_p_value(slab, 600) > 1e-4


@pytest.mark.parametrize("fault", [{"observations": N + 4}, {"slab_sd": ss.LogNormal(1.0, 0.75)}])
def test_a_wrong_model_is_caught(fault):
    assert least_p_value(ss.Gaussian, 200, **fault) < 1e-4


def test_fixed_parameters_stay_fixed():
    rng, plan = np.random.default_rng(0), make_plan(draws=50, burn_in=50, chains=2, seed=0)
    fixed = {"sigma": 0.7, "q": 0.4, "slab_sd": 2.0}
    X, y = rng.normal(size=(N, D)), rng.normal(size=N)
    draws = sample_gaussian(X, y, observations=N, slab=ss.Laplace, plan=plan, **fixed)
    assert {name: set(trace.flat) for name, trace in draws.traces.items()} == {
        name: {value} for name, value in fixed.items()
    }


def worst_z(X, y, exact, slab, draws, **changes):
    """The largest error in the inclusion probabilities and the log scales, in standard errors."""
    plan = make_plan(draws=draws, burn_in=1000, chains=4, seed=0)
    priors = {"observations": len(y), **LEARNED, **changes}
    result = sample_gaussian(X, y, slab=slab, plan=plan, **priors)
    assert not result.concerns
    included, p = (result.theta != 0).toarray().reshape(4, draws, -1), exact.inclusion
    scales = np.log(np.stack([result.traces["sigma"], result.traces["slab_sd"]], axis=-1))
    z = z_scores(included, p, np.sqrt(p * (1 - p) + 1 / (4 * draws)))
    return np.abs(np.r_[z, z_scores(scales, exact.log_scales)]).max()


@pytest.mark.parametrize(("slab", "size"), [(ss.Gaussian, 8), (ss.Laplace, 2)])
def test_one_collinear_block(slab, size):
    """The block holds the whole model, so the scales move with θ integrated out."""
    rng = np.random.default_rng(0)
    problem = learned_blocks(rng, [duplicates(rng, size, 0.05)], slab, 0.2, 12, points=25)
    assert worst_z(*problem, slab, 20_000) < Z_LIMIT
    assert worst_z(*problem, slab, 20_000, slab_sd=ss.LogNormal(1.1, 0.75)) > Z_LIMIT


@pytest.mark.parametrize(("slab", "size"), [(ss.Gaussian, 6), (ss.Laplace, 2)])
def test_traps_among_two_hundred_effects(slab, size):
    rng = np.random.default_rng(0)
    blocks = [kind(rng, size, 0.003) for kind in KINDS] + crowd(rng, 200, 60)
    assert worst_z(*learned_blocks(rng, blocks, slab, 0.01, 50), slab, 2500) < Z_LIMIT


def test_an_implicit_design_gives_the_posterior_of_the_written_one():
    rng = np.random.default_rng(0)
    raw = rng.binomial(2, 0.3, (30, 8)).astype(np.int8)
    raw[:, 2] = raw[:, 1]
    centres, scales = raw.mean(axis=0), raw.std(axis=0)
    standard = (raw - centres) / scales
    basis = standard[:, :1] / np.sqrt(30)
    X = standard[:, 1:] - basis @ basis.T @ standard[:, 1:]
    y = X[:, 0] + rng.normal(size=30)
    y -= y.mean() + basis @ basis.T @ y
    exact = ss.exact_posterior(X, y, ss.SpikeSlab(0.3), 1.0)
    for stored in (raw, sparse.csr_array(raw)):
        design = Design(stored, np.arange(1, 8), centres[1:], scales[1:], basis)
        plan = make_plan(draws=5000, burn_in=500, chains=4, seed=0)
        fixed = {"sigma": 1.0, "q": 0.3, "slab_sd": 1.0}
        draws = sample_gaussian(design, y, observations=28, slab=ss.Gaussian, plan=plan, **fixed)
        assert_matches(draws.theta.toarray().reshape(4, 5000, 7), exact)
