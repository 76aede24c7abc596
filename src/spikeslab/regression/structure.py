"""What the draws say about sets of terms: likely models, and terms that stand in for each other."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from spikeslab.checks import Array

# Terms form a group when every pair is at least this correlated, in absolute value.
CORRELATED = 0.8
# A combination of unit-length columns that is shorter than this is a linear dependence.
_COLLINEAR = 1e-3
# Groups are sought among this many terms, those of highest inclusion probability.
_CANDIDATES = 500
# A merely correlated group is reported if it is in the model at least this often.
_WORTH_REPORTING = 0.1


@dataclass(frozen=True)
class Group:
    """Terms that the data can hardly tell apart."""

    terms: tuple[str, ...]
    # True for duplicates and other linear dependences, False for strong correlation.
    collinear: bool
    # The least absolute correlation between two of the terms.
    correlation: float
    # The probability that at least one of the terms is in the model.
    pip: float


def count_models(theta: csc_array) -> Counter[tuple[int, ...]]:
    """How many draws have each set of nonzero columns."""
    rows = theta.tocsr()
    rows.sort_indices()
    return Counter(tuple(row.tolist()) for row in np.split(rows.indices, rows.indptr[1:-1]))


def find_groups(X: Array, theta: csc_array, terms: list[str], observations: int) -> list[Group]:
    """The groups among the columns of a centred design, most probable first."""
    ranked = np.argsort(-np.diff(theta.indptr), kind="stable")[:_CANDIDATES]
    unit = X[:, ranked] / np.linalg.norm(X[:, ranked], axis=0)
    correlation = np.minimum(np.abs(unit.T @ unit), 1)
    # More columns than observations are always dependent, so only the leading ones are tested.
    tested = len(ranked) if len(ranked) < observations else observations // 2
    dependent = _dependent_sets(unit[:, :tested], correlation)
    correlated = [
        members
        for members in _correlated_sets(correlation)
        if not any(set(members) <= set(other) for other in dependent)
    ]

    groups = []
    for collinear, sets in ((True, dependent), (False, correlated)):
        for members in sets:
            columns = np.sort(ranked[members])
            pip = len(np.unique(theta[:, columns].indices)) / theta.shape[0]
            if collinear or pip >= _WORTH_REPORTING:
                least = float(correlation[np.ix_(members, members)].min())
                groups.append(Group(tuple(terms[j] for j in columns), collinear, least, pip))
    return sorted(groups, key=lambda group: -group.pip)


def _dependent_sets(unit: Array, correlation: Array) -> list[NDArray[np.intp]]:
    from scipy.sparse.csgraph import connected_components

    # Two columns take part in one dependence when the projector on the null space links them.
    values, vectors = np.linalg.eigh(unit.T @ unit)
    null = vectors[:, values < _COLLINEAR**2]
    linked = correlation > 1 - _COLLINEAR**2
    linked[: len(null), : len(null)] |= np.abs(null @ null.T) > 2 * _COLLINEAR
    return _sets(connected_components(linked, directed=False)[1])


def _correlated_sets(correlation: Array) -> list[NDArray[np.intp]]:
    from scipy.cluster.hierarchy import fcluster, linkage

    if len(correlation) < 2:
        return []
    distances = 1 - correlation[np.triu_indices(len(correlation), 1)]
    return _sets(fcluster(linkage(distances, "complete"), 1 - CORRELATED, "distance"))


def _sets(labels: NDArray[np.integer]) -> list[NDArray[np.intp]]:
    """The members of each label that has more than one."""
    return [np.flatnonzero(labels == k) for k in np.flatnonzero(np.bincount(labels) > 1)]
