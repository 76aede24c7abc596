"""Sample and score one replicate.

Stored scores are addressed by the fingerprint of this module, so it imports as little as it can.
"""

import time
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spikeslab.checks import Array
from spikeslab.experiments.cell import Cell, stream
from spikeslab.experiments.judging.reference_scores import Marginals, reference_scores
from spikeslab.experiments.judging.scores import interval_scores, likelihood_rank, sort_draws
from spikeslab.model.problem import Problem
from spikeslab.samplers.base import Method, Plan, run_method

_WARM: set[Hashable] = set()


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
    plugin: str = ""  # how the config names the method's class, if it is the user's own

    @property
    def name(self) -> str:
        """The method, as configs and tables name it."""
        return self.plugin or self.method.name

    @property
    def chain(self) -> Hashable:
        """Equal for trials that one chain can serve, as it can all the levels of thinning."""
        shared = hasattr(self.method, "run_together") and not self.plugin
        return replace(self, burn_in=0, thin=1) if shared else self


def _warm_up(trial: Trial, problem: Problem, plan: Plan) -> None:
    """Run once untimed in each process, so that whatever needs compiling is compiled.

    A user's method gets the whole plan, since a library such as JAX compiles for each shape.
    """
    kinds = type(problem.prior.slab), type(problem.prior.spike), problem.d
    key: Any = (trial.method, plan.steps, kinds) if trial.plugin else (type(trial.method), kinds)
    if key not in _WARM:
        _WARM.add(key)
        with suppress(Exception):  # the timed run will meet it again
            brief = plan if trial.plugin else replace(plan, draws=10, burn_in=10, thin=1)
            trial.method.run(replace(problem, X=problem.X.copy(), y=problem.y.copy()), brief)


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
    problem = Problem.of(X.copy(), y.copy(), cell.prior(trials[0].assumed_slab), cell.sigma)
    _warm_up(trials[0], problem, plans[0])
    start = time.process_time()
    results = (
        method.run_together(problem, plans) if plans[1:] else [run_method(method, problem, *plans)]
    )
    step_seconds = (time.process_time() - start) / max(plan.steps for plan in plans)
    for plan, result in zip(plans, results, strict=True):
        dense = result.theta if isinstance(result.theta, np.ndarray) else result.theta.toarray()
        draws = dense.reshape(plan.draws, cell.d)
        ties = np.random.default_rng(stream(*labels, "ties"))
        scores = {name: float(np.mean(value)) for name, value in result.stats.items()}
        ordered = sort_draws(draws)
        scores |= interval_scores(ordered, theta)
        scores |= (
            reference_scores(ordered, method.target(problem.prior), reference) if reference else {}
        )
        scores["rank"] = likelihood_rank(problem, draws, theta, ties)
        seconds = step_seconds * plan.steps + scores.pop("r_seconds", 0.0)  # R has its own process
        seconds -= scores.pop("compile_seconds", 0.0)
        yield scores | {"seconds": seconds, "checksum": float(y.sum())}, draws
