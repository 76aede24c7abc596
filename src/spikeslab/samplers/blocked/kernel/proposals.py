"""`Tuning`: what the kernel proposes. Whatever `make_tuning` returns, the kernel is exact."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled.jit import kernel

LARGEST_GROUP = 16  # columns on one side of a jump

Jump = tuple[tuple[int, ...], tuple[int, ...]]  # two disjoint groups; the second may be empty


class Entry(NamedTuple):
    """The probability b that a column outside the model is a candidate in a step."""

    ranked: Indices  # the columns, by falling b
    probability: Array  # b, in that order
    wait: Array  # −1/log(1 − b), likewise
    correction: Array  # by column: −log b, which a candidate's prior log odds gain


class Partitions(NamedTuple):
    """Partitions of the columns into blocks, a row each, which lists each block's together."""

    column: Indices  # at each position
    position: Indices  # of each column
    label: Indices  # of each column's block
    slot: Indices  # each column's row in `gram`; −1 for one that is always alone
    gram: Array


class Jumps(NamedTuple):
    """Pairs of groups of columns, where one group may stand in for the other."""

    starts: Indices  # by column: the first jump whose first group starts with it
    sizes: Indices  # (jumps, 2)
    groups: Indices  # (jumps, 2, LARGEST_GROUP)


class Offer(NamedTuple):
    """A step's candidates, and by column what is added to a candidate's prior log odds."""

    candidates: Indices
    correction: Array


class Tuning(NamedTuple):
    entry: Entry
    partitions: Partitions
    jumps: Jumps


def make_tuning(
    probability: Array, label: Indices, jumps: Iterable[Jump], slot: Indices, gram: Array
) -> Tuning:
    """The tables that the kernel reads.

    Args:
        probability: Each column's entry probability, in (0, 1].
        label: A row per partition, with a number below d for each column's block.
        jumps: They are numbered in sorted order.
        slot: Each column's row in `gram`. Only one that shares a block needs any.
        gram: Inner products of columns of the design.
    """
    partitions = _make_partitions(label, probability, slot, gram)
    return Tuning(make_entry(probability), partitions, _make_jumps(sorted(jumps), len(slot)))


def make_entry(probability: Array) -> Entry:
    ranked = np.argsort(-probability, kind="stable")
    with np.errstate(divide="ignore"):
        waits = -1 / np.log1p(-probability[ranked])
    return Entry(ranked, probability[ranked], waits, -np.log(probability))


def _make_jumps(jumps: list[Jump], d: int) -> Jumps:
    sizes = np.zeros((len(jumps), 2), dtype=np.int64)
    groups = np.zeros((len(jumps), 2, LARGEST_GROUP), dtype=np.int64)
    for row, jump in enumerate(jumps):
        for side, group in enumerate(jump):
            sizes[row, side], groups[row, side, : len(group)] = len(group), group
    return Jumps(np.searchsorted(groups[:, 0, 0], np.arange(d + 1)), sizes, groups)


def _make_partitions(label: Indices, probability: Array, slot: Indices, gram: Array) -> Partitions:
    column = np.argsort(label, axis=1, kind="stable")
    position = np.empty_like(column)
    np.put_along_axis(position, column, np.arange(len(slot)), axis=1)
    # Fetching products is mostly waiting for memory, so those used together are stored together.
    joined = np.flatnonzero(np.any([np.bincount(row)[row] > 1 for row in label], axis=0))
    joined = joined[np.lexsort((-probability[joined], label[0, joined]))]
    stored = np.full(len(slot), -1)
    stored[joined] = np.arange(len(joined))
    compact = np.empty((len(joined), len(joined) | 8))  # rows of 2ⁿ bytes collide in the cache
    _take(gram, slot[joined], compact)
    return Partitions(column, position, label, stored, compact)


@kernel(_nrt=False)
def _take(matrix: Array, chosen: Indices, out: Array) -> None:
    for a, i in enumerate(chosen):
        row = matrix[i]
        for b, j in enumerate(chosen):
            out[a, b] = row[np.uint64(j)]
