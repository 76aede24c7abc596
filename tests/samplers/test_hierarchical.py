"""Simulation-based calibration of the sampler that learns σ, q and the slab's sd."""

import numpy as np
import pytest
from scipy import stats

import spikeslab as ss
from spikeslab.samplers.hierarchical import sample_hierarchical
from spikeslab.sampling import make_plan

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
        draws = sample_hierarchical(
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
    draws = sample_hierarchical(X, y, observations=N, slab=ss.Laplace, plan=plan, **fixed)
    assert {name: set(trace.flat) for name, trace in draws.traces.items()} == {
        name: {value} for name, value in fixed.items()
    }
