"""Estimate how fast `Alternating` mixes, by lagged coupling (Biswas, Jacob and Vanetti, 2019).

Two chains start from the prior, one of them `lag` steps ahead. Their draws of z = L⁻¹φ have a
reflection-maximal coupling, and their draws of θ share variates, so once z meets they stay equal.
If they meet after T joint steps, total variation after k steps is at most E⌈(T − k)₊/lag⌉. The
mean over pairs estimates that bound.
"""

from bisect import bisect_left

import numpy as np
from scipy.special import expit

from spikeslab.checks import Array
from spikeslab.model.certificate import Splitting
from spikeslab.model.gaussian import Gaussian

MOST_STEPS = 2000
_PILOT_PAIRS = 20


def meeting_times(splitting: Splitting, pairs: int, lag: int, rng: np.random.Generator) -> Array:
    """T for each pair, or inf past `MOST_STEPS`. The prior is a point mass and a Gaussian slab."""
    problem, root = splitting.problem, np.linalg.cholesky(splitting.matrix)
    assert isinstance(problem.prior.slab, Gaussian) and problem.prior.spike is None

    def theta_given(z: Array) -> Array:
        """Chains along the first axis share their variates."""
        _, slab, log_odds = problem.prior.tilted(problem.h + z @ root.T, splitting.gamma)
        values = slab.mean + np.sqrt(slab.variance) * rng.standard_normal(z.shape[1:])
        return values * (rng.random(z.shape[1:]) < expit(log_odds))

    theta = problem.prior.draw(rng, (2, pairs, problem.d))
    for _ in range(lag):
        theta[:1] = theta_given(theta[:1] @ root + rng.standard_normal(theta.shape[1:]))
    times, apart = np.full(pairs, np.inf), np.arange(pairs)
    for step in range(1, MOST_STEPS + 1):
        (ahead, behind), noise = theta @ root, rng.standard_normal(theta.shape[1:])
        gap = ahead - behind
        along, square = (noise * gap).sum(axis=1), (gap * gap).sum(axis=1)
        met = rng.exponential(size=len(apart)) >= along + square / 2
        times[apart[met]], apart = step, apart[~met]
        if not len(apart):
            break
        reflected = noise - 2 * gap * (along / np.where(met, 1, square))[:, None]
        theta = theta_given(np.array([ahead + noise, behind + reflected])[:, ~met])
    return times


def coupling_distance(times: Array, lag: int, steps: int) -> float:
    return float(np.ceil(np.maximum(times - steps, 0) / lag).mean())


def estimated_steps(
    splitting: Splitting, tolerance: float, pairs: int, rng: np.random.Generator
) -> tuple[float, float, float]:
    """The steps after which the estimate is under `tolerance`, and a bootstrap 95% interval.

    All are inf if a pair did not meet. A pilot run sets the lag near the longest meeting time.
    """
    lag = meeting_times(splitting, _PILOT_PAIRS, 1, rng).max()
    times = meeting_times(splitting, pairs, int(lag), rng) if lag < np.inf else np.array([lag])
    if times.max() == np.inf:
        return np.inf, np.inf, np.inf

    def steps(some: Array) -> float:
        every = range(int(some.max()) + 1)
        return bisect_left(
            every, True, key=lambda k: coupling_distance(some, int(lag), k) <= tolerance
        )

    low, high = np.quantile([steps(rng.choice(times, pairs)) for _ in range(200)], [0.025, 0.975])
    return steps(times), low, high
