"""Estimate how fast a sampler mixes on one y, by lagged coupling (Biswas, Jacob and Vanetti, 2019).

Two chains start as usual, one of them `lag` steps ahead. If they meet after T joint steps, total
variation after k steps is at most E⌈(T − k)₊/lag⌉. The mean over pairs estimates that bound.
"""

from bisect import bisect_left

import numpy as np

from spikeslab.checks import Array
from spikeslab.samplers.base import Plan
from spikeslab.samplers.coupled import CoupledTransition, lagged, meeting_times

MOST_STEPS = 2000
_PILOT_PAIRS = 20


def lagged_times(
    transition: CoupledTransition, pairs: int, lag: int, rng: np.random.Generator
) -> Array:
    """T for each pair. They end with inf at the first that has not met after `MOST_STEPS`."""
    seed = np.random.SeedSequence(int(rng.integers(2**63)))
    plan = Plan(draws=0, burn_in=MOST_STEPS, chains=pairs, seed=seed)
    return meeting_times(transition, lagged(lag), plan, spare=0)


def coupling_distance(times: Array, lag: int, steps: int) -> float:
    return float(np.ceil(np.maximum(times - steps, 0) / lag).mean())


def estimated_steps(
    transition: CoupledTransition, tolerance: float, pairs: int, rng: np.random.Generator
) -> tuple[float, float, float]:
    """The steps after which the estimate is under `tolerance`, and a bootstrap 95% interval.

    All are inf if a pair did not meet. A pilot run sets the lag near the longest meeting time.
    """
    lag = lagged_times(transition, _PILOT_PAIRS, 1, rng).max()
    times = lagged_times(transition, pairs, int(lag), rng) if lag < np.inf else np.array([lag])
    if times.max() == np.inf:
        return np.inf, np.inf, np.inf

    def steps(some: Array) -> float:
        every = range(int(some.max()) + 1)
        return bisect_left(
            every, True, key=lambda k: coupling_distance(some, int(lag), k) <= tolerance
        )

    low, high = np.quantile([steps(rng.choice(times, pairs)) for _ in range(200)], [0.025, 0.975])
    return steps(times), low, high
