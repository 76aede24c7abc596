"""Sample and score one replicate.

Stored scores are addressed by the fingerprint of this module, so it imports as little as it can.
"""

import time
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spikeslab.checks import Array
from spikeslab.experiments.cell import Cell, stream, unit_prior
from spikeslab.experiments.judging.reference_scores import Marginals, reference_scores
from spikeslab.experiments.judging.scores import interval_scores, likelihood_rank, sort_draws
from spikeslab.model.problem import Problem
from spikeslab.samplers.base import Method, Plan


@dataclass(frozen=True)
class Trial:
    """One method at one size on one cell."""

    seed: int
    cell: Cell
    assumed_slab: str
    method: Method
    draws: int
    burn_in: int
    thin: int

    @property
    def chain(self) -> Hashable:
        """Equal for trials that one chain can serve, as it can all the levels of thinning."""
        return replace(self, burn_in=0, thin=1) if hasattr(self.method, "run_together") else self


def run_trials(
    trials: Sequence[Trial], replicate: int, reference: Marginals | None
) -> Iterator[tuple[dict[str, float], Array]]:
    """The scores and draws of trials that share their `chain`. Some scores need a `reference`."""
    seed, cell = trials[0].seed, trials[0].cell
    method: Any = trials[0].method
    X, theta, y = cell.simulate(seed, replicate)
    labels = (seed, cell.identity, replicate, method.name)
    plans = [
        Plan(draws=t.draws, burn_in=t.burn_in, thin=t.thin, chains=1, seed=stream(*labels, "chain"))
        for t in trials
    ]
    start = time.process_time()
    problem = Problem.of(X, y, unit_prior(cell.q, trials[0].assumed_slab), cell.sigma)
    results = method.run_together(problem, plans) if plans[1:] else [method.run(problem, *plans)]
    step_seconds = (time.process_time() - start) / max(plan.steps for plan in plans)
    for plan, result in zip(plans, results, strict=True):
        draws = result.theta[0] if isinstance(result.theta, np.ndarray) else result.theta.toarray()
        ties = np.random.default_rng(stream(*labels, "ties"))
        scores = {name: float(np.mean(value)) for name, value in result.stats.items()}
        ordered = sort_draws(draws)
        scores |= interval_scores(ordered, theta)
        scores |= reference_scores(ordered, reference) if reference else {}
        scores["rank"] = likelihood_rank(problem, draws, theta, ties)
        seconds = step_seconds * plan.steps + scores.pop("r_seconds", 0.0)  # R has its own process
        yield scores | {"seconds": seconds, "checksum": float(y.sum())}, draws
