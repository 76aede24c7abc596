"""The start: from the empty set, with the noise lowered by degrees from y's own scale to σ.

Near the limit of what the data can tell, annealing may freeze in a set that fits y and is far less
probable than the true one. Two such sets are seldom the same. So the start is made again, twice as
slowly each time, until two results are coupled and meet.
"""

import math
from typing import Any

import numpy as np
from scipy.special import expit

from spikeslab.checks import Array
from spikeslab.compiled.jit import kernel
from spikeslab.compiled.stream import Stream, new_stream
from spikeslab.samplers.chains import Monitor, stopped, tick
from spikeslab.samplers.collapsed.swept import Model, Swept, log_density, rebuild
from spikeslab.samplers.collapsed.updates import draw_thresholds, repick_all, sweep
from spikeslab.samplers.coupled import meet

_LEVELS_PER_E = 8  # for each factor of e in the noise's variance
QUICKEST = 2  # sweeps at each level
_ATTEMPTS = 8  # after the first
_LARGE = 5e6  # arithmetic in one sweep
_MOST_WORK = 1e12  # arithmetic in one attempt, which takes some minutes
_SWEEPS_PER_ROUND = 8  # of re-picks
_PATIENCE = 16  # coupled steps that two results get, for each sweep of a level


def levels(hottest: float) -> Array:
    """β at each level, from a noise variance of `hottest` times σ²."""
    heat = math.log(max(hottest, 1.0))
    return np.exp(np.linspace(-heat, 0.0, 2 + int(_LEVELS_PER_E * heat)))


def _work(state: Swept) -> float:
    """That of a sweep which changes every member."""
    return float(state.totals["size"]) ** 2 * len(state.slots)


def reconcile(
    transition: Any, one: Swept, other: Swept, stream: Stream, patience: int, monitor: Monitor
) -> float:
    """Couple two states until they prove to be in one mode. Return the steps, or inf.

    They must meet, unless they are large. Those may mix well and still always differ somewhere, so
    it is enough that each column on which they differed has since been agreed on.
    """
    if _work(one) < _LARGE:
        return meet(transition, one, other, stream, patience, monitor)
    disputed = one.inside != other.inside
    for steps in range(1, patience + 1):
        meet(transition, one, other, stream, 1, monitor)
        disputed &= one.inside != other.inside
        if not disputed.any():
            return steps
    return math.inf


def annealed_start(transition: Any, rng: np.random.Generator, monitor: Monitor) -> Swept:
    """A state for `transition`, which depends on y alone."""
    model, betas, stream = transition.model, transition.betas, new_stream(rng)

    def attempt(sweeps: int) -> Swept:
        state = transition.empty()
        anneal(model, state, betas, sweeps, stream, monitor)
        return state

    kept = attempt(QUICKEST)
    for sweeps in (QUICKEST * 2**k for k in range(_ATTEMPTS)):
        if sweeps > QUICKEST and sweeps * (len(betas) + 2 * _PATIENCE) * _work(kept) > _MOST_WORK:
            break
        rival = attempt(sweeps)
        met = reconcile(transition, kept, rival, stream, _PATIENCE * sweeps, monitor) < math.inf
        if met or stopped(monitor):
            break
        # Always to keep the more probable would put every chain in one mode, and blind R-hat.
        if rng.random() < expit(log_density(model, rival) - log_density(model, kept)):
            kept = rival
    return kept


@kernel(_nrt=False)
def anneal(
    model: Model, state: Swept, betas: Array, sweeps: int, stream: Stream, monitor: Monitor
) -> None:
    """Take `state` through `betas`, with so many sweeps at each."""
    for beta in betas:
        state.totals.beta = beta
        rebuild(model, state)
        for remaining in range(sweeps - 1, -1, -1):
            draw_thresholds(stream, state.weights)
            sweep(model, state, state.weights)
            if remaining % _SWEEPS_PER_ROUND == 0:
                repick_all(model, state, stream)
            if tick(monitor, 0):
                return
