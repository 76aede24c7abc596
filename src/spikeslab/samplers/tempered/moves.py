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

LARGEST_GROUP = 16


class Swaps(NamedTuple):
    """Pairs of groups of columns, where one group may stand in for the other."""

    sizes: NDArray[np.int64]  # (swaps, 2); a group may be empty
    groups: NDArray[np.int64]  # (swaps, 2, LARGEST_GROUP)
    chance: Array  # (rungs, swaps): of being offered at a step
    tally: Array  # (rungs, swaps, 2): times offered, times accepted
    variances: Array  # scratch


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


@inline
def _count_members(member: Array, group: NDArray[np.int64]) -> float:
    count = 0.0
    for j in group:
        count += member[j]
    return count


@inline
def _enter(f: Factor, target: Target, weight: float, j: int, variance: float) -> float:
    """Add column j, and return the change in the log posterior."""
    precision, shift = factor.try_adding(f, target.design, weight, j, variance)
    factor.add(f, j, variance, precision, shift)
    return factor.log_bayes_factor(precision, shift, variance) + target.log_odds[f.size[0] - 1]


@helper
def swap(
    f: Factor,
    member: Array,
    target: Target,
    weight: float,
    sd: float,
    swaps: Swaps,
    rung: int,
    stream: Stream,
) -> None:
    """Where one group of a pair is wholly in and the other wholly out, offer to exchange them.

    Entering columns take over the variances of leaving ones; any more come from the prior.
    """
    for s in range(len(swaps.sizes)):
        if uniform(stream) > swaps.chance[rung, s]:
            continue
        side = 0 if member[swaps.groups[s, 0, 0]] else 1  # the first group is never empty
        leaving = swaps.groups[s, side, : swaps.sizes[s, side]]
        entering = swaps.groups[s, 1 - side, : swaps.sizes[s, 1 - side]]
        if (
            _count_members(member, leaving) < len(leaving)
            or _count_members(member, entering) > 0
            or f.size[0] - len(leaving) + len(entering) > len(f.columns)
        ):
            continue
        log_ratio = 0.0
        for i, j in enumerate(leaving):
            slot = _slot_of(f, j)
            variance = swaps.variances[i] = f.variances[slot]
            precision, shift = factor.try_removing(f, slot)
            factor.remove(f, slot)
            log_ratio -= factor.log_bayes_factor(precision, shift, variance)
            log_ratio -= target.log_odds[f.size[0]]
        for i in range(len(leaving), len(entering)):
            swaps.variances[i] = sd * sd * target.slab.draw_variance(stream)
        for i, j in enumerate(entering):
            log_ratio += _enter(f, target, weight, j, swaps.variances[i])

        swaps.tally[rung, s, 0] += 1
        if accept(stream, log_ratio):
            swaps.tally[rung, s, 1] += 1
            for j in leaving:
                member[j] = 0
            for j in entering:
                member[j] = 1
        else:
            for _ in entering:
                factor.remove(f, f.size[0] - 1)
            for i, j in enumerate(leaving):
                _enter(f, target, weight, j, swaps.variances[i])
