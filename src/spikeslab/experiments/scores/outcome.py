"""One run of a method, with all that is known of its data set. Scores share its work."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spikeslab.checks import Array
from spikeslab.experiments.scores.marginals import Marginals
from spikeslab.experiments.scores.ordered import Ordered, in_order, interval_ends, slab_share
from spikeslab.model.prior import SpikeSlab
from spikeslab.model.problem import Problem
from spikeslab.samplers import convergence, diagnostics
from spikeslab.samplers.base import Draws
from spikeslab.samplers.draw_table import DrawTable

_RANK_SPACING = 100
_LEAST_RANK_DRAWS = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """A score `needs` some of the attributes that can be None."""

    problem: Problem  # under the cell's own model, whatever the method was told
    target: SpikeSlab  # the prior that the method aimed at
    draws: Draws
    table: DrawTable
    seconds: float
    ties: np.random.Generator
    truth: Array | None
    prior_truth: Array | None  # the truth, if it is a draw from the prior
    reference: Marginals | None
    chains: DrawTable | None  # draws of equal weight, if effective sample sizes are wanted

    @cached_property
    def ordered(self) -> Ordered:
        return in_order(self.table)

    @cached_property
    def intervals(self) -> tuple[Array, Array]:
        return interval_ends(self.ordered)

    @cached_property
    def pip(self) -> Array:
        if self.draws.inclusion is not None:
            return self.draws.inclusion.mean(axis=0)
        return slab_share(self.table, self.ordered, self.target)

    @property
    def indicators(self) -> DrawTable | None:
        """`chains`, if a coefficient of zero is how they say that a column is out."""
        return self.chains if self.target.spike is None else None

    @cached_property
    def stuck(self) -> NDArray[np.intp]:
        """The coordinates that should move and do not."""
        stuck = diagnostics.stuck_values(self.table)
        if self.indicators is None:
            return stuck
        known = self.reference.nonzero if self.reference else None
        return np.union1d(stuck, diagnostics.stuck_indicators(self.table, self.problem, known))

    @cached_property
    def effective_sizes(self) -> Array:
        """For the mean of each coordinate that moves. One that is stuck counts as a single draw."""
        even = self.table.resampled
        blocks = even.blocks(np.setdiff1d(even.diagnosed(), self.stuck))
        sizes = [convergence.mean_ess(values) for _, values in blocks]
        sizes_and_stuck = np.concatenate([*sizes, np.ones(len(self.stuck))])
        return sizes_and_stuck if len(sizes_and_stuck) else np.ones(1)


def likelihood_rank(
    problem: Problem, table: DrawTable, truth: Array, rng: np.random.Generator
) -> float:
    """The rank of the true θ's log-likelihood among thinned draws, scaled to (0, 1).

    It is exactly uniform for independent draws from the posterior: one uniform variate breaks
    ties and spreads the integer rank over its share of the interval.
    """
    spacing = min(_RANK_SPACING, max(1, len(table.picks) // _LEAST_RANK_DRAWS))
    kept = table.rows(table.picks[spacing - 1 :: spacing])
    fitted = np.vstack([truth, kept]) @ problem.X.T
    values = (fitted * (problem.y - fitted / 2)).sum(axis=1)  # up to σ² and a constant
    own, others = values[0], values[1:]
    tied = np.isclose(others, own, rtol=1e-12, atol=0)
    below = np.sum((others < own) & ~tied)
    return float((below + rng.random() * (tied.sum() + 1)) / (len(kept) + 1))
