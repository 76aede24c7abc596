"""Turn what warm-up has found into the tables that the kernel reads."""

from collections.abc import Collection

import numpy as np

from spikeslab.checks import Array
from spikeslab.compiled.jit import inline, kernel
from spikeslab.samplers.blocked.state import (
    CAPACITY,
    LARGEST_GROUP,
    Blocks,
    Integers,
    Jumps,
    Offers,
)
from spikeslab.samplers.blocked.view import Links

Jump = tuple[tuple[int, ...], tuple[int, ...]]  # two groups of columns, the larger first

LARGEST_LOAD = 0.8 * CAPACITY  # a block's load is a mean, and this leaves room for its spread
_PARTITIONS = 4  # a link that one of them cuts is whole in another


def make_offers(chance: Array, tilt: Array) -> Offers:
    """For the chance of each column, and its tilt of the prior log odds."""
    ranked = np.argsort(-chance, kind="stable")
    with np.errstate(divide="ignore"):
        waits = -1 / np.log1p(-chance[ranked])
    return Offers(ranked, chance[ranked], waits, tilt - np.log(chance))


def make_jumps(jumps: Collection[Jump], d: int) -> Jumps:
    """For jumps in sorted order, among d columns."""
    sizes = np.zeros((len(jumps), 2), dtype=np.int64)
    groups = np.zeros((len(jumps), 2, LARGEST_GROUP), dtype=np.int64)
    for row, jump in enumerate(jumps):
        for side, group in enumerate(jump):
            sizes[row, side], groups[row, side, : len(group)] = len(group), group
    return Jumps(np.searchsorted(groups[:, 0, 0], np.arange(d + 1)), sizes, groups)


def make_blocks(
    links: Links,
    jumps: Collection[Jump],
    chance: Array,
    load: float,
    slot: Integers,
    gram: Array,
    rng: np.random.Generator,
) -> Blocks:
    """Join the columns of each jump, and then linked columns, the most coupled first.

    A block's load is the number of its columns that take part in a step, on average. No link
    takes it above `load`. The order of the links is shaken, so that the partitions differ.
    """
    tied = np.array([(a[0], j) for a, b in jumps for j in a[1:] + b], dtype=np.int64).reshape(-1, 2)
    one, other = np.r_[tied[:, 0], links[0]], np.r_[tied[:, 1], links[1]]
    limits = np.r_[np.full(len(tied), LARGEST_LOAD), np.full(len(links[0]), load)]
    usable = (slot[one] >= 0) & (slot[other] >= 0)
    odds = links[2] / np.maximum(1 - links[2], 1e-3)
    label = np.tile(np.arange(len(slot)), (_PARTITIONS if usable.any() else 1, 1))
    for roots in label:
        strength = np.r_[np.full(len(tied), np.inf), odds * rng.exponential(size=len(odds))]
        order = np.flatnonzero(usable)[np.argsort(-strength[usable], kind="stable")]
        _join(one[order], other[order], limits[order], chance.copy(), roots)
    column = np.argsort(label, axis=1, kind="stable")
    position = np.empty_like(column)
    np.put_along_axis(position, column, np.arange(len(slot)), axis=1)
    # Fetching products is mostly waiting for memory, so those used together are stored together.
    joined = np.flatnonzero(np.any([np.bincount(roots)[roots] > 1 for roots in label], axis=0))
    joined = joined[np.lexsort((-chance[joined], label[0, joined]))]
    stored = np.full(len(slot), -1)
    stored[joined] = np.arange(len(joined))
    compact = np.empty((len(joined), len(joined) | 8))  # rows of 2ⁿ bytes collide in the cache
    _take(gram, slot[joined], compact)
    return Blocks(column, position, label, stored, compact)


@kernel(_nrt=False)
def _take(matrix: Array, chosen: Integers, out: Array) -> None:
    for a, i in enumerate(chosen):
        row = matrix[i]
        for b, j in enumerate(chosen):
            out[a, b] = row[np.uint64(j)]


@inline
def _root(parents: Integers, j: int) -> int:
    while parents[j] != j:
        parents[j] = parents[parents[j]]
        j = parents[j]
    return j


@kernel(_nrt=False)
def _join(one: Integers, other: Integers, limits: Array, loads: Array, roots: Integers) -> None:
    """Kruskal's algorithm with a limit on the load. `roots` starts as 0, 1, 2, …"""
    for k, limit in enumerate(limits):
        a, b = _root(roots, one[k]), _root(roots, other[k])
        if a != b and loads[a] + loads[b] <= limit:
            roots[b] = a
            loads[a] += loads[b]
    for j in range(len(roots)):
        roots[j] = _root(roots, j)
