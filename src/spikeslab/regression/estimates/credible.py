"""Credible sets: small sets of correlated terms that probably hold at least one effect.

A set's probability is the share of joint draws that include any of its terms. It is not the sum
of their inclusion probabilities, which counts twice a draw that includes two of them.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from spikeslab.arrays import Indices
from spikeslab.regression.estimates.groups import Correlations

Bits = NDArray[np.uint64]

# A weakly correlated term, taken early, can bar many that are needed later. So each set is also
# grown under these stricter purities, and the smallest result is kept.
_STRICTER = (0.9, 0.7)


def find_sets(
    beta: csc_array, correlations: Correlations, level: float, purity: float
) -> list[tuple[Indices, float, float]]:
    """Disjoint sets, each as its terms, its probability and its least absolute correlation.

    Each set starts from the most probable term that is in no set yet.
    """
    draws, matrix = beta.shape[0], correlations.matrix
    needed = int(np.ceil(level * draws - 1e-9))
    included = _inclusions(beta, correlations.terms)
    free = np.diff(beta.indptr)[correlations.terms] > 0
    limits = [limit for limit in _STRICTER if limit > purity] + [purity]
    sets = []
    for seed in range(len(free)):
        if not free[seed]:
            continue
        grown = (_grow(seed, included, matrix, free, limit, needed) for limit in limits)
        if members := min(filter(None, grown), key=len, default=None):
            free[members] = False
            least = float(matrix[np.ix_(members, members)].min())
            terms = correlations.terms[np.sort(members)]
            sets.append((terms, _covered(included[members]) / draws, least))
    return sorted(sets, key=lambda found: (len(found[0]), -found[1]))


def _inclusions(beta: csc_array, terms: Indices) -> Bits:
    """A row per term, with a bit for each draw that includes it."""
    rows = np.empty((len(terms), -(-beta.shape[0] // 64)), dtype=np.uint64)
    for row, j in zip(rows, terms, strict=True):
        hit = np.zeros(64 * len(row), dtype=bool)
        hit[beta.indices[beta.indptr[j] : beta.indptr[j + 1]]] = True
        row[:] = np.packbits(hit).view(np.uint64)
    return rows


def _covered(included: Bits) -> int:
    return int(np.bitwise_count(np.bitwise_or.reduce(included, axis=0)).sum())


def _grow(
    seed: int,
    included: Bits,
    matrix: NDArray[np.float32],
    free: NDArray[np.bool_],
    purity: float,
    needed: int,
) -> list[int] | None:
    """Add the term that covers most of the draws still uncovered, until `needed` are covered."""
    members, pool, newest = [], np.flatnonzero(free), seed
    uncovered, count = ~np.zeros_like(included[seed]), 0
    while True:
        members.append(newest)
        count += int(np.bitwise_count(included[newest] & uncovered).sum())
        uncovered &= ~included[newest]
        if count >= needed:
            break
        pool = pool[(matrix[newest, pool] >= purity) & (pool != newest)]
        gains = included[pool] & uncovered
        if count + _covered(gains) < needed:
            return None
        newest = int(pool[np.bitwise_count(gains).sum(axis=1).argmax()])
    for member in members[::-1]:  # later terms can make an earlier one unnecessary
        others = [j for j in members if j != member]
        if _covered(included[others]) >= needed:
            members = others
    return members
