"""Each coordinate's draws in order of size, whether they are dense, sparse or weighted."""

from typing import Any, Protocol

import numpy as np

from spikeslab.checks import Array
from spikeslab.model.prior import SpikeSlab
from spikeslab.samplers.draw_table import DrawTable

LEVEL = 0.95
_TRANSPOSED = 256  # draws at a time, few enough to stay in the cache
_MOSTLY_ZERO = 0.05  # under this share of nonzero draws, it is quicker to sort those alone
_QUANTILES = 1000  # stand for all the draws, where each has a chance of being from the slab


class Ordered(Protocol):
    size: int  # the count of draws

    def at(self, ranks: Any, columns: Any = ...) -> Array:
        """A row per column, of the draws with these ranks from 0: one list, or one for each."""

    def atom(self) -> Array:
        """The ranks at which each column's zeros begin and end."""


class _Dense:
    def __init__(self, draws: Array) -> None:
        self.size, self._rows = len(draws), np.empty(draws.shape[::-1])
        for start in range(0, len(draws), _TRANSPOSED):
            self._rows[:, start : start + _TRANSPOSED] = draws[start : start + _TRANSPOSED].T
        self._rows.sort()  # several times quicker than NumPy's selection

    def at(self, ranks: Any, columns: Any = ...) -> Array:
        return self._rows[np.arange(len(self._rows))[columns][:, None], ranks]

    def atom(self) -> Array:
        return np.array([row.searchsorted([0.0, np.nextafter(0, 1)]) for row in self._rows])


class _Sparse:
    """All columns end to end. Each has one entry for its zeros, and a weight spans its ranks."""

    def __init__(self, table: DrawTable) -> None:
        draws = table.sparse().tocoo()
        (self.size, d), kept = draws.shape, draws.data != 0
        values, rows, columns = draws.data[kept], draws.row[kept], draws.col[kept]
        weights = np.ones(len(rows)) if table.weights is None else table.weights.ravel()[rows]
        zeros = np.maximum(self.size - np.bincount(columns, weights, d), 0)
        negative = np.bincount(columns, weights * (values < 0), d)
        self._atom = np.column_stack([negative, negative + zeros]).round().astype(int)
        values, columns = np.r_[values, np.zeros(d)], np.r_[columns, np.arange(d)]
        order = np.lexsort((values, columns))
        self._values, self._ends = values[order], np.r_[weights, zeros][order].cumsum()

    def at(self, ranks: Any, columns: Any = ...) -> Array:
        starts = self.size * np.arange(len(self._atom))[columns][:, None]
        return self._values[self._ends.searchsorted(starts + ranks + 0.5)]

    def atom(self) -> Array:
        return self._atom


def in_order(table: DrawTable) -> Ordered:
    if table.weights is None and table.inclusion.mean() > _MOSTLY_ZERO:
        return _Dense(table.dense().reshape(-1, table.shape[2]))
    return _Sparse(table)


def interval_ends(ordered: Ordered) -> tuple[Array, Array]:
    """Each column's 2.5% and 97.5% quantiles, as `np.quantile` defines them."""
    last, ends = ordered.size - 1, []
    for probability in ((1 - LEVEL) / 2, (1 + LEVEL) / 2):
        below, weight = divmod(probability * last, 1)
        left, right = ordered.at(np.array([int(below), min(int(below) + 1, last)])).T
        ends.append(left + weight * (right - left))
    return ends[0], ends[1]


def slab_share(table: DrawTable, ordered: Ordered, prior: SpikeSlab) -> Array:
    """Each coordinate's probability of the slab, from draws of a posterior under `prior`."""
    if prior.spike is None:
        return table.inclusion
    step = 1 + ordered.size // _QUANTILES
    return prior.from_slab(ordered.at(np.arange(step // 2, ordered.size, step))).mean(axis=1)
