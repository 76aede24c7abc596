"""Update one block given all other coefficients: its support, and then its θ."""

import math
from typing import NamedTuple

import numpy as np

from spikeslab.checks import Array
from spikeslab.compiled.columns import OVERLAP, SQUARE, Columns, Residual, add_column, project
from spikeslab.compiled.jit import helper, inline
from spikeslab.compiled.lanes import WIDTH, aligned_zeros
from spikeslab.compiled.stream import Stream, normal, uniform
from spikeslab.samplers.blocked import moves, tableau
from spikeslab.samplers.blocked.scales import stretch_slab
from spikeslab.samplers.blocked.state import (
    CAPACITY,
    LARGEST_GROUP,
    SD,
    SIGMA,
    Integers,
    Jumps,
    Layout,
    State,
)
from spikeslab.samplers.blocked.tableau import COLUMNS, MEMBERS, Tableau, log_bayes_factor
from spikeslab.samplers.blocked.target import GAUSSIAN, Target

# Jumps offered per visit to a block. Where there are many more, the block mixes without them.
_JUMPS_PER_VISIT = 6


class Bench(NamedTuple):
    """A chain's scratch space."""

    tableau: Tableau
    handicap: Array
    work: Array
    column: Array  # one, written out; only for rows with latent weights
    groups: Integers  # a jump's two groups, as places in the block
    local: Integers  # by column: its place in the block at hand, or −1
    marks: Integers  # a bit per position of a partition
    present: Integers  # the columns that take part in this step
    taken: Integers  # how often each jump has been accepted


def new_bench(layout: Layout, state: State) -> Bench:
    d, (handicap, work) = len(layout.blocks.slot), aligned_zeros(2, CAPACITY + WIDTH)
    return Bench(
        tableau.new_tableau(layout.blocks.gram),
        handicap,
        work,
        column=aligned_zeros(len(state.eta)),
        groups=np.zeros((2, LARGEST_GROUP), dtype=np.int64),
        local=np.full(d, -1),
        marks=np.zeros(d // 64 + 1, dtype=np.int64),
        present=np.zeros(d, dtype=np.int64),
        taken=np.zeros(len(layout.jumps.sizes), dtype=np.int64),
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
def update_one(
    target: Target, state: State, j: int, handicap: float, beta: float, stream: Stream
) -> None:
    """`update_block` for one column, which needs no tableau."""
    weight, sd = beta / state.scales[SIGMA] ** 2, state.scales[SD]
    old, square = state.theta[j], target.columns.numbers[j, SQUARE]
    variance, inside = _variance(target, state, j, sd, stream), old != 0
    precision = weight * square + 1 / variance
    shift = weight * (project(target.columns, j, state.residual) + square * old)
    others = state.size[0] - inside
    log_odds = log_bayes_factor(precision, shift, variance) + target.log_odds[others] + handicap
    inside ^= moves.accept_toggle(stream, -log_odds if inside else log_odds)
    state.size[0] = others + inside
    new = (shift + math.sqrt(precision) * normal(stream)) / precision if inside else 0.0
    _assign(target, state, j, new, variance / (sd * sd))


@helper
def _multiply_out(columns: Columns, block: Integers, t: Tableau, scratch: Array) -> None:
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
def _offer_jump(jumps: Jumps, s: int, bench: Bench, context: moves.Context, stream: Stream) -> None:
    """Offer jump s if one group is wholly in, the other wholly out, and both are in the block."""
    t = bench.tableau
    out = 0 if t.inside[bench.local[jumps.groups[s, 0, 0]]] else 1
    for side in range(2):
        for n in range(jumps.sizes[s, side]):
            place = bench.groups[side, n] = bench.local[jumps.groups[s, side, n]]
            if place < 0 or (t.inside[place] != 0) != (side == out):
                return
    leaving = bench.groups[out, : jumps.sizes[s, out]]
    entering = bench.groups[1 - out, : jumps.sizes[s, 1 - out]]
    if moves.accept_toggle(stream, moves.exchange(t, context, leaving, entering)):
        bench.taken[s] += 1
    else:
        moves.exchange(t, context, entering, leaving)


@helper(inline="always")  # merged before typing: compiled on its own, it would take seconds more
def update_block(
    target: Target,
    layout: Layout,
    state: State,
    bench: Bench,
    columns: Integers,
    present: Integers,
    beta: float,
    stream: Stream,
) -> None:
    """Integrate out the coefficients of `columns`, move their support, and draw them again."""
    t, m = bench.tableau, len(columns)
    weight, sd = beta / state.scales[SIGMA] ** 2, state.scales[SD]
    t.counts[COLUMNS] = m
    for a, j in enumerate(columns):
        t.slot[a], t.fetched[a], t.inside[a] = layout.blocks.slot[j], 0, state.theta[j] != 0
        t.squares[a] = target.columns.numbers[j, SQUARE]
        t.field[a] = project(target.columns, j, state.residual)
        t.variance[a] = _variance(target, state, j, sd, stream)
        bench.handicap[a], bench.local[j] = layout.offers.handicap[j], a
    if target.latent.kind != GAUSSIAN:
        _multiply_out(target.columns, columns, t, bench.column)
    for a, j in enumerate(columns):
        if t.inside[a]:
            tableau.fetch(t, a)
            tableau.subtract(t.field, -state.theta[j], t.products[a], 0, m)
    tableau.restart(t, weight)

    elsewhere = state.size[0] - t.counts[MEMBERS]
    context = moves.Context(weight, target.log_odds[elsewhere:], bench.handicap)
    moves.flip(t, context, stream)
    moves.replace(t, context, bench.work, stream)
    starts, jumps = layout.jumps.starts, 0
    for j in columns:
        jumps += starts[j + 1] - starts[j]
    for j in columns[: m if jumps else 0]:
        for s in range(starts[j], starts[j + 1]):
            if jumps * uniform(stream) < _JUMPS_PER_VISIT:
                _offer_jump(layout.jumps, s, bench, context, stream)
    k = t.counts[MEMBERS]
    state.size[0] = elsewhere + k

    stretch = spread = 1.0
    rescaling = target.sd.learned and k > elsewhere  # else the other members hold the sd in place
    for a, j in enumerate(columns):
        bench.local[j] = -1
        if rescaling or not t.inside[a]:
            _assign(target, state, j, 0.0, 1.0)
    if rescaling:
        stretch, spread = stretch_slab(target, state, present, t, beta, bench.work, stream)
    if k:
        tableau.factorise(t, weight, stretch, bench.work)
        tableau.draw_coefficients(t, spread, bench.work, stream)
    for i, a in enumerate(t.members[:k]):
        _assign(target, state, columns[a], bench.work[i], t.variance[a] / (sd * sd))
