"""Moves on the support of one block, with its coefficients integrated out."""

import math
from typing import NamedTuple

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled.jit import helper, inline
from spikeslab.compiled.lanes import WIDTH, bitmask, load, lowest_bit, store, where
from spikeslab.compiled.special import log
from spikeslab.compiled.stream import Stream, accept, exponential, uniform, uniform_lanes
from spikeslab.samplers.blocked.kernel.tableau import (
    COLUMNS,
    MEMBERS,
    Tableau,
    conditional,
    gain,
    sweep,
)

_RELUCTANCE = 0.3  # refuses a quarter of the moves at even odds


class Context(NamedTuple):
    """What the rest of the model means to a block."""

    weight: float  # 1/σ²
    log_odds: Array  # entry k: the prior odds of one more member, given k in the block
    tilt: Array  # added to the prior log odds of each of the block's columns


@inline
def accept_toggle(stream: Stream, log_ratio: float) -> bool:
    """The Metropolis test, held back at even odds, where it would cycle with period two."""
    if abs(log_ratio) < _RELUCTANCE:  # alike in both directions, which keeps the balance
        log_ratio = min(log_ratio, 0.0) - _RELUCTANCE
    return accept(stream, log_ratio)


@inline
def toggle_ratio(t: Tableau, context: Context, j: int) -> float:
    """The change in the log posterior if column j entered, or left."""
    k = t.counts[MEMBERS]
    if t.inside[j]:
        return gain(t, j) - context.log_odds[k - 1] - context.tilt[j]
    return gain(t, j) + context.log_odds[k] + context.tilt[j]


@helper
def flip(t: Tableau, context: Context, log_odds: Array, stream: Stream) -> None:
    """Offer each column entry or removal. `log_odds` gets those for its being in, at its turn."""
    for j in range(t.counts[COLUMNS]):
        log_ratio = toggle_ratio(t, context, j)
        log_odds[j] = -log_ratio if t.inside[j] else log_ratio
        if accept_toggle(stream, log_ratio):
            sweep(t, j, context.weight)


@helper
def replace(t: Tableau, context: Context, work: Array, stream: Stream) -> None:
    """As often as there are members, take one out and draw its successor from its exact law.

    The successor takes over its variance. The draw is by the Gumbel-max trick.
    """
    m, k, tilt = t.counts[COLUMNS], t.counts[MEMBERS], context.tilt
    for _ in range(k if k < m else 0):
        best = i = t.members[int(k * uniform(stream))]
        (precision, shift), noise = conditional(t, i), exponential(stream)
        top = 0.5 * (shift * shift / precision - math.log(precision * noise * noise)) + tilt[i]
        for c in range(0, m, WIDTH):
            link, noises = load(t.rows[i], c), log(uniform_lanes(stream))
            freed = load(t.diagonal, c) + precision * link * link
            precisions = where(freed > 0.0, freed, 0.0) + 1 / t.variance[i]
            shifts = load(t.shift, c) + shift * link
            scores = 0.5 * (shifts * shifts / precisions - log(precisions * noises * noises))
            scores += load(tilt, c)
            store(work, 0, scores)
            better = bitmask((scores > top) & (load(t.inside, c) < 0.5))
            while better:
                lane = lowest_bit(better)
                if c + lane < m and work[lane] > top:
                    best, top = c + lane, work[lane]
                better &= better - 1
        if best != i:
            sweep(t, i, context.weight)
            t.variance[i], t.variance[best] = t.variance[best], t.variance[i]
            sweep(t, best, context.weight)


@helper
def exchange(t: Tableau, context: Context, leaving: Indices, entering: Indices) -> float:
    """Put one group in another's place, variances too, and return the log posterior ratio.

    Exchanging them the other way undoes it.
    """
    log_ratio = 0.0
    for j in leaving:
        log_ratio += toggle_ratio(t, context, j)
        sweep(t, j, context.weight)
    for n, j in enumerate(entering):
        if n < len(leaving):
            t.variance[j], t.variance[leaving[n]] = t.variance[leaving[n]], t.variance[j]
        log_ratio += toggle_ratio(t, context, j)
        sweep(t, j, context.weight)
    return log_ratio
