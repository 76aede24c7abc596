"""The sweep and the re-picks of one chain.

Each takes its random numbers in a form that a second chain can share.
"""

import math

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled.jit import helper, inline
from spikeslab.compiled.lanes import (
    WIDTH,
    Lanes,
    bitmask,
    first,
    lane,
    load,
    lowest_bit,
    splat,
    store,
    total,
    where,
)
from spikeslab.compiled.special import exp_minus, log
from spikeslab.compiled.stream import Stream, uniform, uniform_lanes
from spikeslab.samplers.collapsed.swept import Model, Swept, flip

_NEGLIGIBLE = 50.0  # a column whose log weight is this far under another's is lost in rounding


@inline
def _at_least(x: Lanes, least: float) -> Lanes:
    return where(x > least, x, least)


@inline
def _gain(model: Model, state: Swept, without: Lanes, fall: Lanes) -> Lanes:
    """The rise in log likelihood when a column lowers r from `without` by `fall`."""
    if not model.power:
        return 0.5 * fall
    return model.power * log(without / _at_least(without - fall, state.totals.beta * model.floor))


@inline
def _fall_for(model: Model, without: float, gain: float) -> float:
    """The inverse of `_gain`."""
    return -without * math.expm1(-gain / model.power) if model.power else 2 * gain


@helper
def draw_thresholds(stream: Stream, out: Array) -> None:
    """For each column, u/(1 − u) with u uniform. A sweep includes those whose odds exceed it."""
    for i in range(0, len(out), WIDTH):
        u = uniform_lanes(stream)
        store(out, i, u / (1.0 - u))


@inline
def _next_change(model: Model, state: Swept, thresholds: Array, start: int) -> int:
    """The first column from `start` on whose indicator must change; d or more if there is none."""
    k, d, residual = state.totals.size, len(state.slots), state.totals.residual
    odds_inside, odds_outside = model.log_odds[max(k - 1, 0)], model.log_odds[min(k, d - 1)]
    passed = start % WIDTH
    for i in range(start - passed, d, WIDTH):
        inside, entry = load(state.inside, i) > 0.0, load(state.diagonal, i)
        entry = where(inside, _at_least(-entry, 1e-300), _at_least(entry, 1.0))
        inverse, t, threshold = 1.0 / entry, load(state.cross, i), load(thresholds, i)
        fall, variance = t * inverse * t, where(inside, inverse, entry)
        gain = _gain(model, state, residual + where(inside, fall, 0.0), fall)
        hurdle = 0.5 * log(variance * threshold * threshold)
        wanted = gain + where(inside, odds_inside, odds_outside) > hurdle
        changes = bitmask(wanted ^ inside) >> passed << passed
        if changes:
            return i + lowest_bit(changes)
        passed = 0
    return d


@helper
def sweep(model: Model, state: Swept, thresholds: Array) -> None:
    """Draw each indicator in turn, given the rest."""
    j = -1
    while True:
        j = _next_change(model, state, thresholds, j + 1)
        if j >= len(state.slots):
            return
        flip(model, state, j)


@helper
def weigh_rivals(model: Model, state: Swept, j: int) -> float:
    """Fill `weights` with each column's chance to take the place of j, and return their sum."""
    row, weights, variances = state.rows[state.slots[j]], state.weights, state.pivot
    own_variance = 1 / max(-state.diagonal[j], 1e-300)
    own_cross = state.cross[j] * own_variance
    own_fall = state.cross[j] * own_cross
    without = splat(state.totals.residual + own_fall)
    own_gain = first(_gain(model, state, without, splat(own_fall)))
    least_gain = own_gain - 0.5 * math.log(own_variance) - _NEGLIGIBLE
    least_fall, greatest = _fall_for(model, first(without), least_gain), splat(own_gain)
    for i in range(0, len(row), WIDTH):
        # Each column's entries as they would be with j taken out.
        entries, gain = load(row, i), splat(-math.inf)
        variance = _at_least(load(state.diagonal, i) + entries * own_variance * entries, 1.0)
        t = load(state.cross, i) + entries * own_cross
        rival = (load(state.inside, i) < 1.0) & (t * t > least_fall * variance)
        if bitmask(rival):
            gain = where(rival, _gain(model, state, without, t * t / variance), gain)
            greatest = where(gain > greatest, gain, greatest)
            store(variances, i, variance)
        store(weights, i, gain)
    top, sums = own_gain, splat(0.0)
    for i in range(WIDTH):
        top = max(top, lane(greatest, i))
    for i in range(0, len(row), WIDTH):
        gain, weight = load(weights, i), splat(0.0)
        if bitmask(gain > -math.inf):
            weight = exp_minus(top - gain) / math.sqrt(load(variances, i))
            weight = where(gain > -math.inf, weight, 0.0)
        store(weights, i, weight)
        sums += weight
    weights[j] = math.exp(own_gain - top) / math.sqrt(own_variance)
    return total(sums) + weights[j]


@helper
def pick(weights: Array, position: float, default: int) -> int:
    """The first column at which the running sum of `weights` passes `position`."""
    for i in range(0, len(weights), WIDTH):
        mass = total(load(weights, i))
        if position < mass:
            for j in range(i, i + WIDTH):
                position -= weights[j]
                if position < 0:
                    return j
        position -= mass
    return default  # only rounding leads here


@helper
def exchange(model: Model, state: Swept, old: int, new: int) -> None:
    if new != old:
        flip(model, state, old)
        flip(model, state, new)


@helper
def repick(model: Model, state: Swept, j: int, stream: Stream) -> None:
    """Take column j out, and draw the column that takes its place."""
    position = uniform(stream) * weigh_rivals(model, state, j)
    exchange(model, state, j, pick(state.weights, position, j))


@helper
def shuffle(order: Indices, count: int, stream: Stream) -> None:
    """Put the first `count` rows of `order` in a uniformly random order."""
    for i in range(1, count):
        other = int(uniform(stream) * (i + 1))
        for side in range(2):
            order[i, side], order[other, side] = order[other, side], order[i, side]


@helper
def repick_all(model: Model, state: Swept, stream: Stream) -> None:
    count = state.totals.size if model.repicks else 0
    for slot in range(count):
        state.order[slot, 0] = state.members[slot]
    shuffle(state.order, count, stream)
    for turn in range(count):
        repick(model, state, state.order[turn, 0], stream)
