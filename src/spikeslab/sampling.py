"""`sample`, one entry point for every method; and `mixing_time`, for those that can be coupled."""

import warnings
from typing import Any

import numpy as np

from spikeslab import checks
from spikeslab.machine import usable_cores
from spikeslab.methods import method_class
from spikeslab.model.hyperpriors import ConjugateNoise
from spikeslab.model.prior import SpikeSlab
from spikeslab.model.problem import Problem
from spikeslab.samplers.base import (
    Method,
    MethodUnavailableError,
    Plan,
    check_problem,
    lent,
    run_method,
)
from spikeslab.samplers.bound import CONFIDENCE, MAX_STEPS, MixingTime, bound, planned_simulations
from spikeslab.samplers.coupled import CoupledMethod
from spikeslab.samplers.diagnostics import MixingWarning
from spikeslab.samplers.posterior import Posterior
from spikeslab.tables.messages import warn_if_reordered

_MOST_STEPS = 10**15  # decades, at a microsecond each


def make_plan(
    *,
    draws: int,
    burn_in: int,
    chains: int,
    seed: int | np.random.SeedSequence | None,
    thin: int = 1,
    threads: int | None = None,
    progress: bool | None = None,
) -> Plan:
    """Check a user's sampling arguments, which `sample` documents."""
    if not isinstance(seed, np.random.SeedSequence):
        seed = np.random.SeedSequence(None if seed is None else checks.count("seed", seed, 0))
    plan = Plan(
        draws=checks.count("draws", draws),
        burn_in=checks.count("burn_in", burn_in, 0),
        chains=checks.count("chains", chains),
        seed=seed,
        thin=checks.count("thin", thin),
        threads=usable_cores() if threads is None else checks.count("threads", threads),
        progress=None if progress is None else checks.flag("progress", progress),
    )
    if plan.steps > _MOST_STEPS:
        raise ValueError(
            f"burn_in + draws × thin is over {_MOST_STEPS:.0e} steps, which no chain could finish"
        )
    return plan


def as_method(method: Method | str) -> Method:
    """`method` itself, or the one of that name with its default options."""
    if isinstance(method, str):
        return method_class(method)()
    if not isinstance(method, Method):
        raise TypeError(f"method must be a name or an instance such as MALA(); got {method!r}")
    return method


def sample(
    X: Any,
    y: Any,
    prior: SpikeSlab,
    sigma: float | ConjugateNoise,
    *,
    method: Method | str = "auto",
    draws: int = 5_000,
    burn_in: int = 2_000,
    thin: int = 1,
    chains: int = 4,
    seed: int | np.random.SeedSequence | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    check: bool = True,
) -> Posterior:
    """Sample θ given y = Xθ + N(0, σ²I). There is no intercept, and nothing is rescaled.

    Args:
        X: The design, n × d: an array or a data frame.
        y: The response, of length n.
        prior: The prior of each coefficient.
        sigma: The standard deviation of the noise, or its prior.
        method: A method such as `MALA(step_size=0.2)`, or its name for the default options.
        draws: Draws kept per chain.
        burn_in: Steps discarded at the start of each chain.
        thin: Steps per draw kept.
        chains: Independent chains.
        seed: Fixes the draws, whatever the number of threads.
        threads: Chains run at once; by default one per core.
        progress: Show a progress bar. By default a terminal gets one after two seconds, and a
            file gets a line with an estimate if the run will be long.
        check: Issue a `MixingWarning` if the chains have not mixed.
    """
    method, problem = as_method(method), Problem.of(X, y, prior, sigma)
    warn_if_reordered(X, y)
    plan = make_plan(
        draws=draws,
        burn_in=burn_in,
        chains=chains,
        seed=seed,
        thin=thin,
        threads=threads,
        progress=progress,
    )
    check = checks.flag("check", check)
    if reason := method.unavailable():
        raise MethodUnavailableError(reason)
    posterior = Posterior(problem, method, plan, run_method(method, lent(problem, method), plan))
    if check and posterior.concerns:
        found = "; ".join(posterior.concerns)
        message = f"These draws may not represent the posterior: {found}. Try: {method.advice}."
        warnings.warn(message, MixingWarning, stacklevel=2)
    return posterior


def mixing_time(
    X: Any,
    prior: SpikeSlab,
    sigma: float | ConjugateNoise,
    *,
    method: Method | str = "collapsed",
    tolerance: float = 0.01,
    confidence: float = CONFIDENCE,
    simulations: int | None = None,
    max_steps: int = MAX_STEPS,
    seed: int | np.random.SeedSequence | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> MixingTime:
    """Bound the steps that a sampler needs, on average over responses from this model.

    Args:
        X, prior, sigma, seed, threads, progress: As for `sample`.
        method: "collapsed" or "alternating".
        tolerance: The mean total variation from the posterior that is allowed.
        confidence: That of the bound.
        simulations: The pairs of chains; by default the fewest that can give a bound, all of which
            must then meet. With more, the slowest few are passed over.
        max_steps: The steps after which a pair counts as not having met.
    """
    method, X = as_method(method), checks.array("X", X, 2)
    if not isinstance(method, CoupledMethod):
        raise ValueError(
            f"two chains of {method.name} cannot be coupled here; mixing_time takes "
            "method='collapsed' for a Gaussian slab, or 'alternating' for any"
        )
    problem = Problem.of(X, np.zeros(len(X)), prior, sigma)
    check_problem(method, problem)
    simulations = planned_simulations(tolerance, confidence, simulations)
    if checks.count("max_steps", max_steps) > _MOST_STEPS:
        raise ValueError(f"max_steps must be at most {_MOST_STEPS:.0e}; got {max_steps}")
    plan = make_plan(draws=1, burn_in=0, chains=1, seed=seed, threads=threads, progress=progress)
    asked = tolerance, confidence, simulations, max_steps
    return bound(method.name, method.transition(problem), problem, plan, *asked)
