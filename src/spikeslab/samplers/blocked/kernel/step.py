"""The compiled loop of one chain. The docstring of `blocked` has the algorithm."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled.columns import add_column
from spikeslab.compiled.jit import helper, inline, kernel
from spikeslab.compiled.linear import copy
from spikeslab.compiled.stream import Stream, uniform
from spikeslab.samplers.blocked.kernel.block import Workspace, update_block, update_one
from spikeslab.samplers.blocked.kernel.candidates import list_marked, mark_candidates
from spikeslab.samplers.blocked.kernel.proposals import Tuning
from spikeslab.samplers.blocked.kernel.scales import redraw_scales
from spikeslab.samplers.blocked.kernel.state import State
from spikeslab.samplers.blocked.kernel.tableau import CAPACITY
from spikeslab.samplers.blocked.kernel.target import Target
from spikeslab.samplers.chains import Monitor, tick


class DrawBuffer(NamedTuple):
    """Draws, with θ as compressed sparse rows."""

    starts: Indices
    columns: NDArray[np.int32]
    values: Array
    parameters: Array


@helper(inline="always")  # as for `update_block`
def _step(
    target: Target, tuning: Tuning, state: State, workspace: Workspace, beta: float, stream: Stream
) -> None:
    partitions, marks = tuning.partitions, workspace.marks
    part = int(len(partitions.column) * uniform(stream))
    members, label = state.members[: state.size[0]], partitions.label[part]
    mark_candidates(tuning.entry, members, partitions.position[part], marks, stream)
    candidates = workspace.candidates[
        : list_marked(marks, partitions.column[part], workspace.candidates)
    ]
    target.likelihood.begin_step(target, state, candidates, stream)

    start = 0
    while start < len(candidates):
        j, stop = candidates[start], start + 1
        while stop < min(len(candidates), start + CAPACITY) and label[candidates[stop]] == label[j]:
            stop += 1
        if stop == start + 1:
            update_one(target, state, j, tuning.entry.correction[j], beta, stream)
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
    target.likelihood.end_step(target, state, beta, stream)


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
    copy(
        state.residual.rows, target.observed.response.rows
    )  # afresh, so that rounding cannot build up
    for i, along in enumerate(target.observed.response.along):
        state.residual.along[i] = along
    for j in state.members[: state.size[0]]:
        add_column(target.columns, j, -state.theta[j], state.residual)
    for row, beta in enumerate(betas):
        if buffer.starts[row] + len(state.theta) > len(buffer.values):
            return row
        for _ in range(thin):
            _step(target, tuning, state, workspace, beta, stream)
            if tick(monitor, 1):
                return row
        _keep(state, buffer, row)
    return len(betas)
