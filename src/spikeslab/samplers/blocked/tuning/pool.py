"""The columns whose inner products warm-up keeps. Only they can share a block or make a jump."""

from typing import NamedTuple

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled.jit import kernel
from spikeslab.model.design import Design
from spikeslab.samplers.blocked.tuning.heuristics import Heuristics
from spikeslab.samplers.blocked.tuning.view import Links

_BLAS_GAIN = 5  # a whole Gram matrix costs as much as one in so many of its rows, taken singly


class Pool(NamedTuple):
    columns: Indices  # sorted
    gram: Array
    # The rest are by column of the design.
    slot: Indices  # its place in the pool, or −1
    resemblance: Array  # its greatest squared correlation with a column that has been compared
    compared: Indices  # those columns, which need no second pass over the design


def empty_pool(d: int) -> Pool:
    none = np.zeros(0, dtype=np.int64)
    return Pool(none, np.zeros((0, 0)), np.full(d, -1), np.zeros(d), none)


def refilled(
    pool: Pool, design: Design, members: Indices, lasting: Indices, priority: Array, h: Heuristics
) -> Pool:
    """All columns if they fit. Else the members, and then by priority and by resemblance."""
    d = design.shape[1]
    columns = np.arange(d)
    size = np.clip(h.pool_per_member * len(members), h.least_pool, h.largest_pool)
    if d > min(2 * size, h.largest_pool):
        pool = _compared(pool, design, np.setdiff1d(lasting, pool.compared), h)
        priority = priority + pool.resemblance + h.tenure * (pool.slot >= 0)
        priority[members] += 2
        columns = np.sort(np.argpartition(-priority, size)[:size])
    if np.array_equal(columns, pool.columns):
        return pool
    slot = np.full(d, -1)
    slot[columns] = np.arange(len(columns))
    return pool._replace(columns=columns, gram=_gram(pool, design, columns), slot=slot)


def _gram(pool: Pool, design: Design, columns: Indices) -> Array:
    """That of `columns`. If few are new to the pool, only their products are computed."""
    old = pool.slot[columns]
    new = np.flatnonzero(old < 0)
    if _BLAS_GAIN * len(new) > len(columns):
        return design.gram(columns)
    gram = pool.gram[np.ix_(old, old)]
    for some in _in_batches(new):
        gram[:, some] = products = design.products(columns, columns[some])
        gram[some] = products.T
    return gram


def _in_batches(columns: Indices) -> list[Indices]:
    """Of few enough to stay in cache during a pass over the design."""
    return [columns[start : start + 16] for start in range(0, len(columns), 16)]


def _compared(pool: Pool, design: Design, leaders: Indices, h: Heuristics) -> Pool:
    """Record which columns of the whole design resemble `leaders`."""
    squares, resemblance = np.maximum(design.squares, 1e-300), pool.resemblance.copy()
    for some in _in_batches(leaders):
        for j, row in zip(some, design.cross(design.take(some)).T, strict=True):
            shares = row**2 / squares / squares[j]
            close = np.flatnonzero(shares > h.coupled / 2)
            close = close[np.argsort(-shares[close])[: h.partners]]
            resemblance[close] = np.maximum(resemblance[close], shares[close])
    return pool._replace(resemblance=resemblance, compared=np.union1d(pool.compared, leaders))


def neighbours(gram: Array, ridge: float, h: Heuristics) -> Links:
    """Each column's closest few among those that it would be coupled with, were both alone."""
    others = np.zeros((len(gram), h.neighbours), dtype=np.int64)
    shares = np.full(others.shape, h.coupled)
    _find_neighbours(gram, 1 / (gram.diagonal() + ridge), others, shares)
    i, k = np.nonzero(shares > h.coupled)
    return i, others[i, k], shares[i, k]


@kernel(_nrt=False)
def _find_neighbours(gram: Array, inverse: Array, others: Indices, shares: Array) -> None:
    for i in range(len(gram)):
        weakest, bar = 0, shares[i, 0]
        for j in range(len(gram)):
            share = gram[i, j] ** 2 * inverse[i] * inverse[j]
            if share > bar and j != i:
                others[i, weakest], shares[i, weakest] = j, share
                for k in range(shares.shape[1]):
                    weakest = k if shares[i, k] < shares[i, weakest] else weakest
                bar = shares[i, weakest]
