"""A sampler as `init` and `step`, and the driver that records its chains.

A `Transition` holds a posterior in the form that its compiled methods read. They know nothing of
burn-in, thinning or threads. `coupled.py` has the other driver, which runs two chains until they
meet.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from spikeslab.checks import Array
from spikeslab.compiled.classes import class_type, expose
from spikeslab.compiled.jit import kernel
from spikeslab.compiled.stream import Stream, new_stream
from spikeslab.samplers.base import Plan
from spikeslab.samplers.chains import Monitor, run_chains, tick

Result = TypeVar("Result")


class OutOfRoomError(Exception):
    """A state outgrew its arrays, which compiled code cannot enlarge."""


class Transition(ABC):
    """A Markov kernel that leaves one posterior invariant."""

    model: Any  # a named tuple, which the compiled methods get and never change

    @abstractmethod
    def init(self, rng: np.random.Generator, monitor: Monitor) -> Any:
        """The state in which a chain starts."""

    @abstractmethod
    def at(self, theta: Array) -> Any:
        """The state of a chain that stands at `theta`."""

    def roomier(self) -> Self:
        """The same with larger states, for a transition that can raise `OutOfRoomError`."""
        raise NotImplementedError

    # These are compiled with `compiled.jit.helper` or `inline`, and only the drivers call them.

    @staticmethod
    @abstractmethod
    def step(model: Any, state: Any, stream: Stream) -> None:
        """Advance `state`."""

    @staticmethod
    @abstractmethod
    def read(model: Any, state: Any, stream: Stream, out: Any, row: int) -> None:
        """Write the draw of θ that goes with `state` in a row of `out`."""

    _numba_type_: ClassVar[Any]

    def __init_subclass__(cls) -> None:
        if {"step", "read", "couple", "same"} & vars(cls).keys():  # else the parent's kernels serve
            shipped = cls.__module__.startswith(f"{__package__}.")
            cls._numba_type_ = class_type(cls, shipped)


expose("step")
expose("read")


def with_room(
    job: Callable[[Any, np.random.Generator], Result],
    transition: Transition,
    rng: np.random.Generator,
) -> Result:
    """`job(transition, rng)`. If it runs out of room it is repeated, on the same random numbers."""
    while True:
        try:
            return job(transition, deepcopy(rng))
        except OutOfRoomError:
            transition = transition.roomier()


@dataclass
class Chain:
    """A running chain."""

    transition: Any
    state: Any
    stream: Stream
    monitor: Monitor
    burn_in: int  # the steps of it that remain
    thin: int

    def fill(self, out: Any, draws: int) -> None:
        """Write the next draws in the first rows of `out`."""
        transition, schedule = self.transition, (self.burn_in, self.thin, draws)
        _record(transition, transition.model, self.state, self.stream, schedule, out, self.monitor)
        self.burn_in = 0


def record(
    transition: Transition,
    plan: Plan,
    keep: Callable[[int, Chain], Result],
    starts: Sequence[Array | None] = (),
) -> list[Result]:
    """Start the plan's chains, and give each to `keep` with its index.

    A chain with a θ in `starts` begins there, and any other at `init`.
    """

    def run(index: int, rng: np.random.Generator, monitor: Monitor) -> Result:
        def job(transition: Transition, rng: np.random.Generator) -> Result:
            monitor[0] = 0
            start = starts[index] if index < len(starts) else None
            state = transition.init(rng, monitor) if start is None else transition.at(start)
            stream = new_stream(rng)
            return keep(index, Chain(transition, state, stream, monitor, plan.burn_in, plan.thin))

        return with_room(job, transition, rng)

    return run_chains(run, plan)


def record_into(theta: Array, transition: Transition, plan: Plan) -> None:
    """Fill `theta`, of shape (chains, draws, d), from a transition that reads out dense rows."""
    record(transition, plan, lambda index, chain: chain.fill(theta[index], plan.draws))


@kernel(_nrt=False)
def _record(
    transition: Any,
    model: Any,
    state: Any,
    stream: Stream,
    schedule: tuple[int, int, int],
    out: Any,
    monitor: Monitor,
) -> None:
    burn_in, thin, draws = schedule
    row, due = 0, burn_in + thin
    while row < draws:
        transition.step(model, state, stream)
        due -= 1
        if not due:
            transition.read(model, state, stream, out, row)
            row, due = row + 1, thin
        if tick(monitor, 1):
            return
