"""The compiled loop of one chain. The docstring of `blocked` has the algorithm."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled.addresses import address_of, call_at
from spikeslab.compiled.columns import add_column
from spikeslab.compiled.jit import helper, inline, kernel
from spikeslab.compiled.linear import copy
from spikeslab.compiled.stream import Stream, uniform
from spikeslab.samplers.blocked.kernel.block import Workspace, update_block, update_one
from spikeslab.samplers.blocked.kernel.candidates import list_marked, mark_candidates
from spikeslab.samplers.blocked.kernel.proposals import Offer, Tuning
from spikeslab.samplers.blocked.kernel.scales import redraw_scales
from spikeslab.samplers.blocked.kernel.state import State
from spikeslab.samplers.blocked.kernel.tableau import CAPACITY
from spikeslab.samplers.blocked.kernel.target import Observed, Target
from spikeslab.samplers.chains import Monitor, tick


class DrawBuffer(NamedTuple):
    """Draws, with θ as compressed sparse rows."""

    starts: Indices
    columns: NDArray[np.int32]
    values: Array
    parameters: Array


@inline
def _gaussian_part(target: Target, state: State) -> tuple[Target, State]:
    """Without what only the family reads, so that their types are the same for every family."""
    o, s = target.observed, state
    observed = Observed(*o[:7], None, o.square)
    return (
        Target(
            target.columns,
            None,
            observed,
            target.slab,
            target.sd,
            target.log_odds,
            target.tilt,
            None,
        ),
        State(*s[:10], None),
    )


def update_address(
    target: Target, tuning: Tuning, state: State, workspace: Workspace, stream: Stream
) -> int:
    """What `advance` takes as `update`."""
    shared = _gaussian_part.py_func(target, state)  # type: ignore[attr-defined]
    return address_of(_update, *shared, tuning, workspace, 0, 0, 1.0, stream)


@kernel(_nrt=False, no_cpython_wrapper=True)
def _update(
    target: Target,
    state: State,
    tuning: Tuning,
    workspace: Workspace,
    part: int,
    count: int,
    beta: float,
    stream: Stream,
) -> None:
    """Steps 3 and 4, for the first `count` of the workspace's candidates."""
    candidates, label = workspace.candidates[:count], tuning.partitions.label[part]
    start = 0
    while start < len(candidates):
        j, stop = candidates[start], start + 1
        while stop < min(len(candidates), start + CAPACITY) and label[candidates[stop]] == label[j]:
            stop += 1
        if stop == start + 1:
            correction = tuning.entry.correction[j]
            workspace.chances[j] += update_one(target, state, j, correction, beta, stream)
        else:
            update_block(
                target, tuning, state, workspace, candidates[start:stop], candidates, beta, stream
            )
        start = stop

    size = 0
    for j in candidates:
        state.members[size] = j
        size += state.theta[j] != 0
    state.size[0] = size
    redraw_scales(target, state, beta, stream)


@helper(inline="always")
def _step(
    update: int,
    target: Target,
    tuning: Tuning,
    state: State,
    workspace: Workspace,
    beta: float,
    stream: Stream,
) -> None:
    partitions, marks = tuning.partitions, workspace.marks
    part, members = int(len(partitions.column) * uniform(stream)), state.members[: state.size[0]]
    mark_candidates(tuning.entry, members, partitions.position[part], marks, stream)
    count = list_marked(marks, partitions.column[part], workspace.candidates)
    offer = Offer(workspace.candidates[:count], tuning.entry.correction)
    target.likelihood.begin_step(target, state, offer.candidates, stream)
    shared = _gaussian_part(target, state)
    call_at(update, (shared[0], shared[1], tuning, workspace, part, count, beta, stream))
    target.likelihood.end_step(target, state, offer, beta, stream)


@inline
def _keep(state: State, buffer: DrawBuffer, row: int) -> None:
    start = buffer.starts[row]
    for i, j in enumerate(state.members[: state.size[0]]):
        buffer.columns[start + i], buffer.values[start + i] = j, state.theta[j]
    buffer.starts[row + 1] = start + state.size[0]
    for i, value in enumerate(state.parameters):
        buffer.parameters[row, i] = value


@kernel(_nrt=False)
def advance(
    update: int,
    target: Target,
    tuning: Tuning,
    state: State,
    workspace: Workspace,
    betas: Array,
    thin: int,
    buffer: DrawBuffer,
    stream: Stream,
    monitor: Monitor,
) -> int:
    """For each β, take `thin` steps under prior × likelihood^β and record a draw.

    Stop early if the buffer could overflow, and return the number of draws.
    """
    # Afresh, so that rounding cannot build up.
    copy(state.residual.rows, target.observed.response.rows)
    for i, along in enumerate(target.observed.response.along):
        state.residual.along[i] = along
    for j in state.members[: state.size[0]]:
        add_column(target.columns, j, -state.theta[j], state.residual)
    for row, beta in enumerate(betas):
        if buffer.starts[row] + len(state.theta) > len(buffer.values):
            return row
        for _ in range(thin):
            _step(update, target, tuning, state, workspace, beta, stream)
            if tick(monitor, 1):
                return row
        _keep(state, buffer, row)
    return len(betas)
