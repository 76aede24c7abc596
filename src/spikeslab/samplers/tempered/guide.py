"""Hints for the proposals, from the design and a greedy fit. None changes the stationary law."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse.csgraph import connected_components

from spikeslab.checks import Array
from spikeslab.samplers.tempered.factor import products
from spikeslab.samplers.tempered.greedy import Stepwise
from spikeslab.samplers.tempered.ladder import Integers
from spikeslab.samplers.tempered.moves import LARGEST_GROUP, Swaps
from spikeslab.samplers.tempered.target import Target

Swap = tuple[tuple[int, ...], tuple[int, ...]]

_MOST_LEADERS = 100  # columns that get swap partners
_MOST_RIVALS = 50
_NEIGHBOURS, _MOST_TWINS = 12, 200


class Guide:
    """Shared by the chains of one run.

    Attributes:
        support, sigma: The greedy fit.
        rivals: Swaps that lead from it to the best fit found without one of its columns.
    """

    def __init__(self, target: Target) -> None:
        self._design, self._search = target.design, Stepwise(target)
        self._norms = np.sqrt(np.maximum(target.design.squares, 1e-300))
        self._partners: dict[int, tuple[Integers, Array]] = {}
        grown, self.sigma = self._search.grow(np.zeros(0, dtype=np.int64), _MOST_LEADERS)
        self.support = self._search.prune(grown, self.sigma)
        self.rivals: list[Swap] = []
        for j in self.support[:_MOST_RIVALS]:
            grown, _ = self._search.grow(self.support[self.support != j], LARGEST_GROUP, j)
            self.rivals += self.differences(self.support, self._search.prune(grown, self.sigma))

    def _partners_of(self, j: int) -> tuple[Integers, Array]:
        if j not in self._partners:
            shared = (products(self._design, j) / self._norms / self._norms[j]) ** 2
            shared[j] = 0
            close = np.flatnonzero(shared > 0.25)
            close = close[np.argsort(-shared[close], kind="stable")]
            close = close[: np.clip((shared > 0.98).sum(), _NEIGHBOURS, _MOST_TWINS)]
            odds = shared[close] / (1.01 - shared[close])
            self._partners[j] = close, 0.7 * odds / max(odds.sum(), 3)
        return self._partners[j]

    def neighbours(self, inclusion: Array) -> dict[Swap, float]:
        """Swaps of often included columns with those they resemble, and how often to offer each."""
        leading = np.argsort(-inclusion, kind="stable")[:_MOST_LEADERS]
        leaders = np.union1d(leading[inclusion[leading] > 0.05], self.support)
        return {
            _swap([j], [other]): chance
            for j in leaders
            for other, chance in zip(*self._partners_of(int(j)), strict=True)
        }

    def differences(self, one: Integers, other: Integers) -> list[Swap]:
        """The ways in which two supports differ, as swaps that have little to do with each other.

        With both supports in the model, columns that stand in for one another have strongly
        correlated coefficients. Each connected set of such columns makes one swap.
        """
        union = np.union1d(one, other)
        in_one, in_other = np.isin(union, one), np.isin(union, other)
        changed = np.flatnonzero(in_one != in_other)
        if len(changed) < 2:
            return []
        covariance = self._search.covariance(union, self.sigma)[np.ix_(changed, changed)]
        variances = covariance.diagonal()
        count, labels = connected_components(covariance**2 > 0.1 * np.outer(variances, variances))
        parts = (changed[labels == label] for label in range(count))
        swaps = (_swap(union[p[in_one[p]]], union[p[in_other[p]]]) for p in parts if len(p) > 1)
        return [swap for swap in swaps if len(swap[0]) <= LARGEST_GROUP]


def _swap(one: Iterable[int], other: Iterable[int]) -> Swap:
    """The two groups in a fixed order, the larger first."""
    groups = (tuple(map(int, one)), tuple(map(int, other)))
    small, large = sorted(groups, key=lambda group: (len(group), group))
    return large, small


def pack_swaps(chances: dict[Swap, Array], rungs: int) -> Swaps:
    """Swaps, each with its chance on every rung, in the form that the kernel reads."""
    count = len(chances)
    sizes = np.zeros((count, 2), dtype=np.int64)
    groups = np.zeros((count, 2, LARGEST_GROUP), dtype=np.int64)
    for row, swap in enumerate(chances):
        for side, group in enumerate(swap):
            sizes[row, side], groups[row, side, : len(group)] = len(group), group
    chance = np.array(list(chances.values())).reshape(count, rungs).T.copy()
    return Swaps(sizes, groups, chance, np.zeros((rungs, count, 2)), np.zeros(LARGEST_GROUP))
