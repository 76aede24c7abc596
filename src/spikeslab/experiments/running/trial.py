"""Sample and score one replicate.

Stored scores are addressed by the fingerprint of this module, so it imports as little as it can.
"""

import resource
import time
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import psutil

from spikeslab.experiments.cell import Cell, stream
from spikeslab.experiments.problems.models import Briefing
from spikeslab.experiments.scores.catalog import record_of
from spikeslab.experiments.scores.marginals import Marginals
from spikeslab.experiments.scores.outcome import Outcome
from spikeslab.model.problem import Problem
from spikeslab.samplers.base import Draws, Method, Plan, is_shipped, lent, run_method
from spikeslab.samplers.draw_table import DrawTable

OUT_OF_TIME = "out_of_time"  # in the record of a race's run that was not started

_SUSPECT = 3  # a run that takes this many times as long as the last is timed again
_WARM: set[Hashable] = set()


class Race(NamedTuple):
    """Each method runs afresh at twice the length, for as long as a run fits in `seconds`."""

    seconds: float
    error: float  # the worst inclusion error that counts as arriving

    @property
    def tolerance(self) -> float:
        """The standard error that the reference may have."""
        return self.error / 5

    @staticmethod
    def sizes() -> Iterator[tuple[int, int, int]]:
        """The draws, burn-in and thinning of each run. A fifth of the steps are burn-in."""
        for steps in (2**power for power in range(4, 29)):
            draws = min(steps, 8192)
            yield draws, steps // 4, steps // draws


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
    briefing: Briefing = field(default_factory=Briefing)
    mixing: float = 0  # the replicates that get effective sample sizes
    race: Race | None = None

    @property
    def name(self) -> str:
        """The method, as configs and tables name it."""
        return self.plugin or self.method.name

    @property
    def shared_work(self) -> Hashable:
        """Equal for the runs of a race, and for levels of thinning that one chain can serve."""
        if self.race:
            return replace(self, draws=0, burn_in=0, thin=1)
        if hasattr(self.method, "run_together") and not self.plugin:
            return replace(self, burn_in=0, thin=1, mixing=0)
        return self


def _children_seconds() -> float:
    """The CPU time of the processes that this one started, whether or not they have ended."""
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = ended.ru_utime + ended.ru_stime
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            seconds += sum(child.cpu_times()[:4])
    return seconds


def _warm_up(method: Method, problem: Problem, plan: Plan) -> None:
    """Run once untimed in each process, so that whatever needs compiling is compiled."""
    key: Any = type(problem.prior.slab), type(problem.prior.spike), problem.d
    if method.compiles_per_length and not is_shipped(method):
        key += (method, plan.steps)
    else:
        key += (type(method),)
        plan = replace(plan, draws=10, burn_in=10, thin=1)
    if key not in _WARM:
        _WARM.add(key)
        with suppress(Exception):  # the timed run will meet it again
            method.run(lent(replace(problem), method), plan)


def _timed(method: Any, problem: Problem, plans: Sequence[Plan]) -> Iterator[tuple[Draws, float]]:
    """The draws and CPU seconds of each plan, from one run. All its set-up counts."""
    _warm_up(method, problem, plans[0])
    own = lent(replace(problem), method)  # which has computed nothing yet
    # A shipped method says what its own processes took, which spares a search for them.
    shipped = is_shipped(method)
    before, start = 0.0 if shipped else _children_seconds(), time.process_time()
    results = method.run_together(own, plans) if plans[1:] else [run_method(method, own, *plans)]
    whole = time.process_time() - start
    for plan, draws in zip(plans, results, strict=True):
        seconds = whole * plan.steps / max(each.steps for each in plans)
        if shipped:
            seconds += np.sum(draws.stats.get("r_seconds", 0))
            seconds -= np.sum(draws.stats.get("compile_seconds", 0))
        else:
            seconds += max(_children_seconds() - before, 0)
        yield draws, seconds


def _raced(
    method: Method, problem: Problem, plans: Sequence[Plan], limit: float
) -> Iterator[tuple[Draws, float] | None]:
    """None for a run that, by the last two, would take longer than `limit`."""
    last = expected = 0.0
    for plan in plans:
        if expected > limit:
            yield None
            continue
        ((draws, seconds),) = _timed(method, problem, [plan])
        if last and seconds > _SUSPECT * last:  # it may have compiled something for a longer run
            ((draws, seconds),) = _timed(method, problem, [plan])
        # Set-up does not double with the steps.
        expected = seconds + min(max(2 * (seconds - last), 0), seconds) if last else seconds
        last = seconds
        yield draws, seconds


def run_trials(
    trials: Sequence[Trial], replicate: int, reference: Marginals | None
) -> Iterator[dict[str, Any]]:
    """The records of trials that have one `shared_work`. A race's come shortest first."""
    first = trials[0]
    cell, method, chains = first.cell, first.method, first.briefing.chains
    data = cell.simulate(first.seed, replicate)
    labels = (first.seed, cell.identity, replicate, method.name)
    seed = stream(*labels, "chain")
    plans = [
        Plan(draws=t.draws, burn_in=t.burn_in, thin=t.thin, chains=chains, seed=seed)
        for t in trials
    ]
    problem, told = cell.problem(data), cell.problem(data, first.assumed_slab, first.briefing)
    if first.race:
        results = _raced(method, told, plans, first.race.seconds)
    else:
        results = _timed(method, told, plans)
    for trial, result in zip(trials, results, strict=True):
        if result is None:
            yield {OUT_OF_TIME: True}
            continue
        draws, seconds = result
        table = DrawTable(draws.theta, chains, draws.weights)
        run = Outcome(
            problem=problem,
            target=method.target(told.prior),
            draws=draws,
            table=table,
            seconds=seconds,
            ties=np.random.default_rng(stream(*labels, "ties")),
            truth=data.theta,
            prior_truth=data.theta if cell.truth.from_prior else None,
            reference=reference,
            chains=table.resampled if replicate < trial.mixing else None,
        )
        yield record_of(run) | {"checksum": float(data.y.sum())}
