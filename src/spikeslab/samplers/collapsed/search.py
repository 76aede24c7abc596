"""A search, after a run, for a probable set of columns that its chains cannot reach.

Sweeps and re-picks change one column at a time. They miss two columns whose effects show only
together, and two groups that stand in for one another. The search starts afresh, from the empty
set and from a crowded one in turn, and couples each probable result to the end of a chain.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from spikeslab.checks import Array
from spikeslab.compiled.stream import new_stream
from spikeslab.samplers.base import Plan
from spikeslab.samplers.chains import Monitor, run_chains, stopped
from spikeslab.samplers.collapsed.annealing import QUICKEST, anneal, reconcile
from spikeslab.samplers.collapsed.swept import log_density
from spikeslab.samplers.transition import with_room

_SHARE = 0.2  # of the run's steps, which the search may take
_MOST_STARTS = 64
_LEAST_PATIENCE = 100  # coupled steps
_CROWD = 64  # columns
_SETTLING = 8  # sweeps
_IMPROBABLE = 5.0  # a set whose log probability is this far under the chain's is passed over


def _crowded(theta: Array, rng: np.random.Generator) -> Array:
    """The chain's columns and a crowd of others, less one of its own, for them to replace."""
    members = (theta != 0) | (rng.permutation(len(theta)) < _CROWD)
    members[rng.permutation(np.flatnonzero(theta))[:1]] = False
    return members.astype(float)


def missed_mode(
    transition: Any, theta: Array, plan: Plan, seed: np.random.SeedSequence
) -> tuple[str, ...]:
    """A concern, if a probable set does not meet a chain at `theta` in a tenth of the run."""

    def search(transition: Any, rng: np.random.Generator, monitor: Monitor) -> bool:
        model, stream, chain = transition.model, new_stream(rng), transition.at(theta)
        budget, patience = _SHARE * plan.chains * plan.steps, max(plan.steps // 10, _LEAST_PATIENCE)
        for start in range(_MOST_STARTS):
            if start % 2:
                members, betas, sweeps = np.zeros(len(theta)), transition.betas, QUICKEST
            else:
                members, betas, sweeps = _crowded(theta, rng), np.ones(1), _SETTLING
            budget -= len(betas) * sweeps
            if budget < 0 or stopped(monitor):
                break
            rival = transition.at(members)
            anneal(model, rival, betas, sweeps, stream, monitor)
            if log_density(model, rival) > log_density(model, chain) - _IMPROBABLE:
                steps = reconcile(transition, chain, rival, stream, patience, monitor)
                if steps == math.inf:
                    return log_density(model, rival) > log_density(model, chain) - _IMPROBABLE
                budget -= 2 * steps
        return False

    def run(_: int, rng: np.random.Generator, monitor: Monitor) -> bool:
        return with_room(lambda each, rng: search(each, rng, monitor), transition, rng)

    (found,) = run_chains(run, replace(plan, chains=1, seed=seed, progress=False))
    return (
        ("a search found a probable set of columns that the chains do not reach",) if found else ()
    )
