"""The driver that runs pairs of chains until they meet.

Seen alone, each chain of a pair is the plain sampler. The two share their random numbers in such a
way that they tend to become equal, and then stay so.
"""

import itertools
import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from spikeslab.checks import Array
from spikeslab.compiled.classes import expose
from spikeslab.compiled.jit import kernel
from spikeslab.compiled.stream import Stream, new_stream
from spikeslab.model.problem import Problem
from spikeslab.samplers.base import Method, Plan
from spikeslab.samplers.chains import Monitor, run_chains, stopped, tick
from spikeslab.samplers.progress import Progress
from spikeslab.samplers.transition import Transition, with_room


class CoupledTransition(Transition):
    """A transition that can also move two chains at once."""

    @abstractmethod
    def given(self, y: Array) -> Self:
        """The transition for another response, with the same design and prior."""

    @staticmethod
    @abstractmethod
    def couple(model: Any, one: Any, other: Any, stream: Stream) -> None:
        """Advance both states, each with the law of `step`."""

    @staticmethod
    @abstractmethod
    def same(one: Any, other: Any) -> bool:
        """Whether the chains have met."""


expose("couple")
expose("same")


@dataclass(frozen=True, kw_only=True)
class CoupledMethod(Method):
    """A method whose mixing time can be bounded by simulation."""

    @abstractmethod
    def transition(self, problem: Problem) -> CoupledTransition:
        """The transition that `run` records."""


# Makes the transition and the two states of a pair.
Start = Callable[
    [CoupledTransition, np.random.Generator, Monitor], tuple[CoupledTransition, Any, Any]
]


def from_truth(problem: Problem) -> Start:
    """Simulate θ* and y from the model. One chain starts at θ*, and one as usual, from y alone."""

    def start(transition: CoupledTransition, rng: np.random.Generator, monitor: Monitor) -> Any:
        truth, y = problem.simulate(rng)
        transition = transition.given(y)
        return transition, transition.at(truth), transition.init(rng, monitor)

    return start


def lagged(lag: int) -> Start:
    """Both chains start as usual, and one takes `lag` steps alone."""

    def start(transition: CoupledTransition, rng: np.random.Generator, monitor: Monitor) -> Any:
        ahead = transition.init(rng, monitor)
        _advance(transition, transition.model, ahead, new_stream(rng), lag, monitor)
        return transition, ahead, transition.init(rng, monitor)

    return start


def meet(
    transition: CoupledTransition, one: Any, other: Any, stream: Stream, most: int, monitor: Monitor
) -> float:
    """Couple two states until they are the same. Return the steps taken, or inf after `most`."""
    return _meet(transition, transition.model, one, other, stream, most, monitor)


def meeting_times(
    transition: CoupledTransition, start: Start, plan: Plan, spare: float = math.inf
) -> Array:
    """The meeting times of `plan.chains` pairs, each of which is given `plan.steps` steps.

    The result ends at the pair that makes more than `spare` that did not meet. It depends on the
    plan's seed, and not on its threads.
    """
    times, indices = np.zeros(plan.chains), itertools.count()
    failed: list[int] = []

    def work(_: int, __: np.random.Generator, monitor: Monitor) -> None:
        def pair(transition: CoupledTransition, rng: np.random.Generator) -> float:
            return meet(*start(transition, rng, monitor), new_stream(rng), plan.steps, monitor)

        # Pairs begin in order and all that begin finish, so no gap comes before the last failure.
        while len(failed) <= spare and not stopped(monitor):
            if (index := next(indices)) >= plan.chains:
                return
            times[index] = with_room(pair, transition, plan.generator(index))
            if times[index] == math.inf:
                failed.append(index)
            monitor[0] += 1

    with Progress(plan, unit="pair") as progress:
        progress.expect(plan.chains)
        run_chains(work, replace(plan, chains=min(plan.threads, plan.chains)), progress)
    return times[: sorted(failed)[int(spare)] + 1] if len(failed) > spare else times


@kernel(_nrt=False)
def _advance(
    transition: Any, model: Any, state: Any, stream: Stream, steps: int, monitor: Monitor
) -> None:
    for _ in range(steps):
        transition.step(model, state, stream)
        if tick(monitor, 0):
            return


@kernel(_nrt=False)
def _meet(
    transition: Any, model: Any, one: Any, other: Any, stream: Stream, most: int, monitor: Monitor
) -> float:
    steps = 0
    while not transition.same(one, other):
        if steps == most or tick(monitor, 0):
            return math.inf
        transition.couple(model, one, other, stream)
        steps += 1
    return steps
