"""Join coupled columns into blocks."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled.jit import inline, kernel
from spikeslab.samplers.blocked.kernel.proposals import Jump
from spikeslab.samplers.blocked.tuning.heuristics import Heuristics
from spikeslab.samplers.blocked.tuning.view import Links


def partition(
    links: Links,
    jumps: Collection[Jump],
    slow: NDArray[np.bool_],
    entry: Array,
    slot: Indices,
    load: float,
    rng: np.random.Generator,
    h: Heuristics,
) -> Indices:
    """A row of labels per partition. Each joins every jump's columns, and then the linked ones.

    No link takes the sum of a block's entry probabilities above `load`. The most coupled go
    first, in an order that is shaken so that the partitions differ. The links of `slow` columns go
    before all others, and have more room.
    """
    tied = np.array([(a[0], j) for a, b in jumps for j in a[1:] + b], dtype=np.int64).reshape(-1, 2)
    one, other = np.r_[tied[:, 0], links[0]], np.r_[tied[:, 1], links[1]]
    urgent = slow[links[0]] | slow[links[1]]
    rooms = np.where(urgent, max(load, h.slow_load), load)
    limits = np.r_[np.full(len(tied), h.large_load), rooms]
    usable = (slot[one] >= 0) & (slot[other] >= 0)
    odds = links[2] / np.maximum(1 - links[2], 1e-3)
    label = np.tile(np.arange(len(slot)), (h.partitions if usable.any() else 1, 1))
    for roots in label:
        strength = np.r_[np.full(len(tied), np.inf), odds * rng.exponential(size=len(odds))]
        order = np.flatnonzero(usable)[np.lexsort((-strength[usable], -limits[usable]))]
        _join(one[order], other[order], limits[order], entry.copy(), roots)
    return label


@inline
def _root(parents: Indices, j: int) -> int:
    while parents[j] != j:
        parents[j] = parents[parents[j]]
        j = parents[j]
    return j


@kernel(_nrt=False)
def _join(one: Indices, other: Indices, limits: Array, loads: Array, roots: Indices) -> None:
    """Kruskal's algorithm with a limit on the load. `roots` starts as 0, 1, 2, …"""
    for k, limit in enumerate(limits):
        a, b = _root(roots, one[k]), _root(roots, other[k])
        if a != b and loads[a] + loads[b] <= limit:
            roots[b] = a
            loads[a] += loads[b]
    for j in range(len(roots)):
        roots[j] = _root(roots, j)
