"""Each of warm-up's heuristics, on a posterior that needs it."""

import numpy as np
from designs import stand_in, trap

import spikeslab as ss
from spikeslab.model.design import Design
from spikeslab.model.inclusion import Inclusion
from spikeslab.samplers.blocked.families.gaussian_likelihood import GaussianLikelihood
from spikeslab.samplers.blocked.run import run_blocked
from spikeslab.samplers.blocked.tuning.heuristics import Heuristics
from spikeslab.sampling import make_plan


def run(problem, *, draws=2000, chains=4, seed=0, burn_in=2000, **heuristics):
    X, y, prior, sigma = problem
    design, inclusion = Design(X), Inclusion(prior.q, np.zeros(X.shape[1]))
    target = GaussianLikelihood(y, sigma, len(y)).target(design, prior.slab, 1.0, inclusion)
    plan = make_plan(draws=draws, burn_in=burn_in, chains=chains, seed=seed, progress=False)
    return run_blocked(design, target, plan, Heuristics(**heuristics))


def error(draws, inclusion):
    return np.abs((draws.theta != 0).mean(axis=0) - inclusion).max()


def test_stand_ins_need_the_jumps():
    problem, exact = trap(stand_in, ss.Gaussian(), 8, 3)
    assert error(run(problem), exact.inclusion) < 0.03
    trapped = run(problem, most_jumps=0, max_effort=1)
    assert error(trapped, exact.inclusion) > 0.1 and "Monte Carlo error" in trapped.concerns[0]


def test_a_rival_that_no_chain_visits_is_reported():
    """One chain agrees with itself, so only the search can tell."""
    problem, _ = trap(stand_in, ss.Gaussian(), 8, 6)
    assert "no chain visited" in str(run(problem, chains=1, most_jumps=0).concerns)


def test_members_beyond_the_pool_are_not_passed_as_sound():
    problem = np.eye(60), np.ones(60), ss.SpikeSlab(0.5), 0.01
    assert "not searched for rivals" in str(run(problem, least_pool=8, largest_pool=8).concerns)
