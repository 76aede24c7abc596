"""Update one block given all other coefficients: its support, and then its θ."""

import math
from typing import NamedTuple

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled.columns import OVERLAP, SQUARE, Columns, Residual, add_column, project
from spikeslab.compiled.jit import helper, inline
from spikeslab.compiled.lanes import WIDTH, aligned_zeros
from spikeslab.compiled.stream import Stream, normal, uniform
from spikeslab.samplers.blocked.kernel import moves, tableau
from spikeslab.samplers.blocked.kernel.proposals import LARGEST_GROUP, Jumps, Tuning
from spikeslab.samplers.blocked.kernel.scales import stretch_slab
from spikeslab.samplers.blocked.kernel.state import SD, SIGMA, State
from spikeslab.samplers.blocked.kernel.tableau import (
    CAPACITY,
    COLUMNS,
    MEMBERS,
    Tableau,
    log_bayes_factor,
)
from spikeslab.samplers.blocked.kernel.target import Target

# Jumps offered per visit to a block. Where there are many more, the block mixes without them.
_JUMPS_PER_VISIT = 6


class Workspace(NamedTuple):
    """A chain's scratch space."""

    tableau: Tableau
    tilt: Array  # of each of the block's prior log odds
    work: Array
    column: Array  # one, written out; only for rows with latent weights
    groups: Indices  # a jump's two groups, as places in the block
    local: Indices  # by column: its place in the block at hand, or −1
    marks: Indices  # a bit per position of a partition
    candidates: Indices  # the columns that take part in this step
    chances: Array  # by column: the sum, over its turns, of its chance to be in given the rest
    taken: Indices  # how often each jump has been accepted


def new_workspace(tuning: Tuning, state: State) -> Workspace:
    d, (tilt, work) = len(tuning.partitions.slot), aligned_zeros(2, CAPACITY + WIDTH)
    return Workspace(
        tableau.new_tableau(tuning.partitions.gram),
        tilt,
        work,
        column=aligned_zeros(len(state.eta)),
        groups=np.zeros((2, LARGEST_GROUP), dtype=np.int64),
        local=np.full(d, -1),
        marks=np.zeros(d // 64 + 1, dtype=np.int64),
        candidates=np.zeros(d, dtype=np.int64),
        chances=np.zeros(d),
        taken=np.zeros(len(tuning.jumps.sizes), dtype=np.int64),
    )


@inline
def _variance(target: Target, state: State, j: int, sd: float, stream: Stream) -> float:
    """A member keeps its prior variance, and any other column draws one."""
    return sd * sd * (state.mixing[j] if state.theta[j] else target.slab.draw_variance(stream))


@inline
def _assign(target: Target, state: State, j: int, value: float, mixing: float) -> None:
    if value != state.theta[j]:
        add_column(target.columns, j, state.theta[j] - value, state.residual)
        state.theta[j], state.mixing[j] = value, mixing


@inline
def _chance(log_odds: float, inside: bool) -> float:
    if math.isnan(log_odds):  # rounding has lost them, and the column stays as it is
        return 1.0 if inside else 0.0
    return 1 / (1 + math.exp(-log_odds))


@inline
def update_one(
    target: Target, state: State, j: int, correction: float, beta: float, stream: Stream
) -> float:
    """`update_block` for one column, which needs no tableau. Return its chance to be in."""
    weight, sd = beta / state.parameters[SIGMA] ** 2, state.parameters[SD]
    old, square = state.theta[j], target.columns.numbers[j, SQUARE]
    variance, inside = _variance(target, state, j, sd, stream), old != 0
    precision = weight * square + 1 / variance
    shift = weight * (project(target.columns, j, state.residual) + square * old)
    others = state.size[0] - inside
    tilt = target.tilt[j] + correction
    log_odds = log_bayes_factor(precision, shift, variance) + target.log_odds[others] + tilt
    inside ^= moves.accept_toggle(stream, -log_odds if inside else log_odds)
    state.size[0] = others + inside
    new = (shift + math.sqrt(precision) * normal(stream)) / precision if inside else 0.0
    _assign(target, state, j, new, variance / (sd * sd))
    return _chance(log_odds, inside)


@helper
def _multiply_out(columns: Columns, block: Indices, t: Tableau, scratch: Array) -> None:
    """Compute the block's XᵀX, where the weights have changed since any Gram matrix was stored."""
    for a, j in enumerate(block):
        scratch[:] = 0.0
        add_column(columns, j, 1.0, Residual(scratch, scratch[:0]))
        column = Residual(scratch, columns.numbers[j, OVERLAP:])
        t.products[a, len(block) : len(block) + WIDTH] = 0.0
        t.products[a, a], t.fetched[a] = t.squares[a], 1
        for b in range(a):
            t.products[a, b] = t.products[b, a] = project(columns, block[b], column)


@helper(inline="always")
def _offer_jump(
    jumps: Jumps, s: int, workspace: Workspace, context: moves.Context, stream: Stream
) -> None:
    """Offer jump s if one group is wholly in, the other wholly out, and both are in the block."""
    t = workspace.tableau
    out = 0 if t.inside[workspace.local[jumps.groups[s, 0, 0]]] else 1
    for side in range(2):
        for n in range(jumps.sizes[s, side]):
            place = workspace.groups[side, n] = workspace.local[jumps.groups[s, side, n]]
            if place < 0 or (t.inside[place] != 0) != (side == out):
                return
    leaving = workspace.groups[out, : jumps.sizes[s, out]]
    entering = workspace.groups[1 - out, : jumps.sizes[s, 1 - out]]
    if moves.accept_toggle(stream, moves.exchange(t, context, leaving, entering)):
        workspace.taken[s] += 1
    else:
        moves.exchange(t, context, entering, leaving)


@helper(inline="always")  # merged before typing: compiled on its own, it would take seconds more
def update_block(
    target: Target,
    tuning: Tuning,
    state: State,
    workspace: Workspace,
    columns: Indices,
    candidates: Indices,
    beta: float,
    stream: Stream,
) -> None:
    """Integrate out the coefficients of `columns`, move their support, and draw them again."""
    t, m = workspace.tableau, len(columns)
    weight, sd = beta / state.parameters[SIGMA] ** 2, state.parameters[SD]
    t.counts[COLUMNS] = m
    for a, j in enumerate(columns):
        t.slot[a], t.fetched[a], t.inside[a] = tuning.partitions.slot[j], 0, state.theta[j] != 0
        t.squares[a] = target.columns.numbers[j, SQUARE]
        t.field[a] = project(target.columns, j, state.residual)
        t.variance[a] = _variance(target, state, j, sd, stream)
        workspace.tilt[a], workspace.local[j] = target.tilt[j] + tuning.entry.correction[j], a
    if len(target.observed.weights):
        _multiply_out(target.columns, columns, t, workspace.column)
    for a, j in enumerate(columns):
        if t.inside[a]:
            tableau.fetch(t, a)
            tableau.subtract(t.field, -state.theta[j], t.products[a], 0, m)
    tableau.restart(t, weight)

    elsewhere = state.size[0] - t.counts[MEMBERS]
    context = moves.Context(weight, target.log_odds[elsewhere:], workspace.tilt)
    moves.flip(t, context, workspace.work, stream)
    for a, j in enumerate(columns):
        workspace.chances[j] += _chance(workspace.work[a], t.inside[a] != 0)
    moves.replace(t, context, workspace.work, stream)
    starts, jumps = tuning.jumps.starts, 0
    for j in columns:
        jumps += starts[j + 1] - starts[j]
    for j in columns[: m if jumps else 0]:
        for s in range(starts[j], starts[j + 1]):
            if jumps * uniform(stream) < _JUMPS_PER_VISIT:
                _offer_jump(tuning.jumps, s, workspace, context, stream)
    k = t.counts[MEMBERS]
    state.size[0] = elsewhere + k

    stretch = spread = 1.0
    rescaling = target.sd.learned and k > elsewhere  # else the other members hold the sd in place
    for a, j in enumerate(columns):
        workspace.local[j] = -1
        if rescaling or not t.inside[a]:
            _assign(target, state, j, 0.0, 1.0)
    if rescaling:
        stretch, spread = stretch_slab(target, state, candidates, t, beta, workspace.work, stream)
    if k:
        tableau.factorise(t, weight, stretch, workspace.work)
        tableau.draw_coefficients(t, spread, workspace.work, stream)
    for i, a in enumerate(t.members[:k]):
        _assign(target, state, columns[a], workspace.work[i], t.variance[a] / (sd * sd))
