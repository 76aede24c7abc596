"""Turn what warm-up has found into the tables that the kernel reads."""

from collections.abc import Collection

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled.jit import inline, kernel
from spikeslab.samplers.blocked.kernel.proposals import Jump
from spikeslab.samplers.blocked.kernel.tableau import CAPACITY
from spikeslab.samplers.blocked.tuning.view import Links

LARGEST_LOAD = 0.8 * CAPACITY  # a block's load is a mean, and this leaves room for its spread
_PARTITIONS = 4  # a link that one of them cuts is whole in another


def make_blocks(
    links: Links,
    jumps: Collection[Jump],
    chance: Array,
    load: float,
    slot: Indices,
    rng: np.random.Generator,
) -> Indices:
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
