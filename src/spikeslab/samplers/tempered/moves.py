"""Metropolis moves on the support at one temperature, with θ integrated out.

The slab is a scale mixture of Gaussians, and each member of the support carries its variance.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spikeslab.checks import Array
from spikeslab.compiled.jit import helper, inline
from spikeslab.compiled.lanes import WIDTH, bitmask, load, lowest_bit
from spikeslab.compiled.stream import Stream, accept, uniform, uniform_lanes
from spikeslab.samplers.tempered import factor
from spikeslab.samplers.tempered.factor import Factor
from spikeslab.samplers.tempered.target import Target


class Pairs(NamedTuple):
    """Correlated columns, and the chance per step that each pair is offered a swap."""

    first: NDArray[np.int64]
    second: NDArray[np.int64]
    chance: Array


@inline
def _slot_of(f: Factor, j: int) -> int:
    slot = 0
    while f.columns[slot] != j:
        slot += 1
    return slot


@helper
def flip(
    f: Factor,
    member: Array,
    target: Target,
    weight: float,
    sd: float,
    birth: Array,
    stream: Stream,
) -> None:
    """Offer removal to every member, and entry to each other column j with chance `birth[j]`.

    `member` is 1 on the support and 0 off it. Columns that are seldom included are seldom tried,
    so the cost follows the size of the model more than d.
    """
    for start in range(0, len(member), WIDTH):
        chosen = bitmask(uniform_lanes(stream) < load(birth, start) + load(member, start))
        while chosen:
            j, size = start + lowest_bit(chosen), f.size[0]
            chosen &= chosen - 1
            if member[j]:
                slot = _slot_of(f, j)
                precision, shift = factor.try_removing(f, slot)
                gain = factor.log_bayes_factor(precision, shift, f.variances[slot])
                if accept(stream, math.log(birth[j]) - gain - target.log_odds[size - 1]):
                    factor.remove(f, slot)
                    member[j] = 0
            elif size < len(f.columns):
                variance = sd * sd * target.slab.draw_variance(stream)
                precision, shift = factor.try_adding(f, target.design, weight, j, variance)
                gain = factor.log_bayes_factor(precision, shift, variance)
                if accept(stream, gain + target.log_odds[size] - math.log(birth[j])):
                    factor.add(f, j, variance, precision, shift)
                    member[j] = 1


@helper
def swap(
    f: Factor, member: Array, target: Target, weight: float, pairs: Pairs, stream: Stream
) -> None:
    """Where one column of a pair is in and the other out, offer to exchange them."""
    for p in range(len(pairs.chance)):
        inside, outside = pairs.first[p], pairs.second[p]
        if member[inside] == member[outside] or uniform(stream) > pairs.chance[p]:
            continue
        if member[outside]:
            inside, outside = outside, inside
        slot = _slot_of(f, inside)
        variance = f.variances[slot]
        precision, shift = factor.try_removing(f, slot)
        held = factor.log_bayes_factor(precision, shift, variance)
        factor.remove(f, slot)
        precision, shift = factor.try_adding(f, target.design, weight, outside, variance)
        if accept(stream, factor.log_bayes_factor(precision, shift, variance) - held):
            member[inside], member[outside] = 0, 1
            factor.add(f, outside, variance, precision, shift)
        else:
            precision, shift = factor.try_adding(f, target.design, weight, inside, variance)
            factor.add(f, inside, variance, precision, shift)
