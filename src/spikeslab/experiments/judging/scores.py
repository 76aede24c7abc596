"""Scores of one replicate's draws against the θ that generated its data."""

import numpy as np

from spikeslab.checks import Array
from spikeslab.model.problem import Problem

LEVEL = 0.95
_RANK_SPACING = 100
_LEAST_RANK_DRAWS = 10
_TRANSPOSED = 256  # draws at a time, few enough to stay in the cache


def sort_draws(draws: Array) -> Array:
    """A sorted row per coordinate. Sorting is several times quicker than NumPy's selection."""
    ordered = np.empty(draws.shape[::-1])
    for start in range(0, len(draws), _TRANSPOSED):
        ordered[:, start : start + _TRANSPOSED] = draws[start : start + _TRANSPOSED].T
    ordered.sort()
    if not np.isfinite(ordered[:, [0, -1]]).all():
        raise FloatingPointError("the draws have NaN or infinite values")
    return ordered


def interval_ends(ordered: Array) -> tuple[Array, Array]:
    """The 2.5% and 97.5% quantiles of each sorted row, as `np.quantile` defines them."""
    last = ordered.shape[1] - 1
    ends = []
    for probability in ((1 - LEVEL) / 2, (1 + LEVEL) / 2):
        below, weight = divmod(probability * last, 1)
        left, right = ordered[:, int(below)], ordered[:, min(int(below) + 1, last)]
        ends.append(left + weight * (right - left))
    return ends[0], ends[1]


def interval_scores(ordered: Array, truth: Array) -> dict[str, float]:
    """Coverage, width and the interval score (Gneiting and Raftery), averaged over coordinates.

    Intervals are closed, because an end can sit on the atom at zero.
    """
    lower, upper = interval_ends(ordered)
    miss = np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0)
    return {
        "coverage": float(np.mean((lower <= truth) & (truth <= upper))),
        "width": float(np.mean(upper - lower)),
        "interval_score": float(np.mean(upper - lower + 2 / (1 - LEVEL) * miss)),
    }


def likelihood_rank(
    problem: Problem, draws: Array, truth: Array, rng: np.random.Generator
) -> float:
    """The rank of the true θ's log-likelihood among thinned draws, scaled to (0, 1).

    It is exactly uniform for independent draws from the posterior: one uniform variate breaks
    ties and spreads the integer rank over its share of the interval.
    """
    spacing = min(_RANK_SPACING, max(1, len(draws) // _LEAST_RANK_DRAWS))
    kept = draws[spacing - 1 :: spacing]
    own, others = problem.log_likelihood(truth), problem.log_likelihood(kept)
    tied = np.isclose(others, own, rtol=1e-12, atol=0)
    below = np.sum((others < own) & ~tied)
    return float((below + rng.random() * (tied.sum() + 1)) / (len(kept) + 1))
