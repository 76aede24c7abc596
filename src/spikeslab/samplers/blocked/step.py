"""The compiled loop of one chain.

A step takes every member of the model and, independently with chance b_j, every other column j.
Given that set, the posterior is the one on those columns alone with prior odds divided by b_j, so
any move that respects it leaves the true posterior unchanged. The step then updates the set block
by block, and ends with the slab's variances, its sd and σ. Its cost follows the size of the
model, and hardly the number of columns. `latent` adds a start and an end for other likelihoods.
"""

from spikeslab.checks import Array
from spikeslab.compiled.columns import add_column, measure
from spikeslab.compiled.jit import helper, inline, kernel
from spikeslab.compiled.lanes import lowest_bit
from spikeslab.compiled.linear import copy
from spikeslab.compiled.stream import Stream, exponential, uniform
from spikeslab.samplers.blocked.block import Bench, update_block, update_one
from spikeslab.samplers.blocked.latent import draw_weights, forget_weights
from spikeslab.samplers.blocked.scales import redraw_scales
from spikeslab.samplers.blocked.state import (
    CAPACITY,
    Integers,
    Layout,
    Offers,
    Record,
    State,
)
from spikeslab.samplers.blocked.target import GAUSSIAN, Target
from spikeslab.samplers.chains import Monitor, tick


@helper
def _mark(offers: Offers, members: Integers, at: Integers, marks: Integers, stream: Stream) -> None:
    """Set bit `at[j]` for the members and the columns that are offered entry.

    The chances fall, so each bounds the rest: skip by a geometric wait at that rate, and thin.
    """
    for j in members:
        marks[at[j] >> 6] |= 1 << (at[j] & 63)
    rank, d = 0, len(offers.ranked)
    while rank < d:
        bound = offers.chance[rank]
        rank += int(min(offers.wait[rank] * exponential(stream), d))
        if rank < d:
            place = at[offers.ranked[rank]]
            marks[place >> 6] |= (bound * uniform(stream) < offers.chance[rank]) << (place & 63)
        rank += 1


@helper
def _unpack(marks: Integers, column: Integers, present: Integers) -> int:
    """List the marked columns in an order that does not betray the members, and count them."""
    count = 0
    for word, bits in enumerate(marks):
        marks[word] = 0
        while bits:
            present[count] = column[64 * word + lowest_bit(bits)]
            bits &= bits - 1
            count += 1
    return count


@helper(inline="always")  # as for `update_block`
def _step(
    target: Target, layout: Layout, state: State, bench: Bench, beta: float, stream: Stream
) -> None:
    blocks = layout.blocks
    part = int(len(blocks.column) * uniform(stream))
    members, label = state.members[: state.size[0]], blocks.label[part]
    _mark(layout.offers, members, blocks.position[part], bench.marks, stream)
    present = bench.present[: _unpack(bench.marks, blocks.column[part], bench.present)]
    if target.latent.kind != GAUSSIAN:
        draw_weights(target, state, stream)
        for j in present:
            measure(target.columns, j, target.columns.weights, state.basis)

    start = 0
    while start < len(present):
        j, stop = present[start], start + 1
        while stop < min(len(present), start + CAPACITY) and label[present[stop]] == label[j]:
            stop += 1
        if stop == start + 1:
            update_one(target, state, j, layout.offers.handicap[j], beta, stream)
        else:
            update_block(target, layout, state, bench, present[start:stop], present, beta, stream)
        start = stop

    size = 0
    for j in present:
        state.members[size] = j
        size += state.theta[j] != 0
    state.size[0] = size
    redraw_scales(target, state, beta, stream)
    if target.latent.kind != GAUSSIAN:
        forget_weights(target, state, beta, stream)


@inline
def _keep(state: State, record: Record, row: int) -> None:
    start = record.starts[row]
    for i, j in enumerate(state.members[: state.size[0]]):
        record.columns[start + i], record.values[start + i] = j, state.theta[j]
    record.starts[row + 1] = start + state.size[0]
    for i, value in enumerate(state.scales):
        record.scales[row, i] = value


@kernel(_nrt=False)
def advance(
    target: Target,
    layout: Layout,
    state: State,
    bench: Bench,
    betas: Array,
    thin: int,
    record: Record,
    stream: Stream,
    monitor: Monitor,
) -> int:
    """For each β, take `thin` steps under prior × likelihood^β and record a draw.

    Stop early if the record could overflow, and return the number of draws.
    """
    copy(state.residual.rows, target.response.rows)  # afresh, so that rounding cannot build up
    for i, along in enumerate(target.response.along):
        state.residual.along[i] = along
    for j in state.members[: state.size[0]]:
        add_column(target.columns, j, -state.theta[j], state.residual)
    for row, beta in enumerate(betas):
        if record.starts[row] + len(state.theta) > len(record.values):
            return row
        for _ in range(thin):
            _step(target, layout, state, bench, beta, stream)
            if tick(monitor, 1):
                return row
        _keep(state, record, row)
    return len(betas)
