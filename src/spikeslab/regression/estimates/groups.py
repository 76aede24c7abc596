"""Terms that stand in for each other: their correlations, and groups of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.data.encoding import Encoding
from spikeslab.tables.messages import listed, named

# Terms form a group when every pair is at least this correlated, in absolute value.
CORRELATED = 0.8
# A fit keeps the correlations of this many terms, those of highest inclusion probability.
KEPT = 1000
# Groups are sought among this many of them.
_CANDIDATES = 500
# A combination of unit-length columns that is shorter than this is a linear dependence.
_COLLINEAR = 1e-3
_ROUNDING = 1e-13  # of a correlation
# A dependence of more terms than this says that the table has low rank, not that they are alike.
_LARGEST_DEPENDENCE = 30
# A merely correlated group is reported if it is in the model at least this often.
WORTH_REPORTING = 0.1


@dataclass(frozen=True, eq=False)
class Correlations:
    """The positions of the most probable terms, in that order, and their absolute correlations."""

    terms: Indices
    matrix: NDArray[np.float32]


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


def any_included(beta: csc_array, terms: Sequence[int] | Indices) -> float:
    """The share of draws that include at least one of the terms."""
    hit = np.zeros(beta.shape[0], dtype=bool)
    for j in terms:
        hit[beta.indices[beta.indptr[j] : beta.indptr[j + 1]]] = True
    return float(hit.mean())


def find_groups(
    terms: Indices,
    signed: Array,
    beta: csc_array,
    encoding: Encoding,
    observations: float,
    evenness: float,
) -> list[Group]:
    """The groups among `terms`, most probable first, given their correlations.

    `evenness` is a typical row's weight over the mean weight. A few heavy rows make any columns
    look dependent, unless the light ones are allowed to tell them apart.
    """
    least_square = max(_COLLINEAR**2 * evenness, _ROUNDING)
    terms, signed = terms[:_CANDIDATES], signed[:_CANDIDATES, :_CANDIDATES]
    correlation = np.minimum(np.abs(signed), 1)
    copies = _cliques(correlation > 1 - least_square)
    # The levels of a factor sum to one by design, so its least probable level is not tested.
    owners = encoding.owners[terms]
    spare = {np.flatnonzero(owners == j)[-1] for j in set(encoding.exhaustive) & set(owners)}
    distinct = [members for members in copies if members[0] not in spare]
    # More columns than observations are always dependent, so only the leading ones are tested.
    distinct = distinct if len(distinct) < observations else distinct[: int(observations // 2)]
    first = [members[0] for members in distinct]
    dependent = [
        [j for k in circuit for j in distinct[k]]
        for circuit in _dependences(signed[np.ix_(first, first)], least_square)
    ]
    # Nor is a product with such a factor, which sums to zero over its levels.
    products = [encoding.variables[owner].within for owner in owners]
    dependent = [x for x in dependent if len({products[j] or j for j in x}) > 1]
    inside = {j for members in dependent for j in members}
    dependent += [members for members in copies if len(members) > 1 and members[0] not in inside]
    known = [set(members) for members in dependent]
    correlated = [
        members
        for members in _cliques(correlation >= CORRELATED)
        if len(members) > 1 and not any(other.issuperset(members) for other in known)
    ]

    groups = []
    for collinear, sets in ((True, dependent), (False, correlated)):
        for members in sets:
            columns = np.sort(terms[members])
            pip = any_included(beta, columns)
            if collinear or pip >= WORTH_REPORTING:
                least = float(correlation[np.ix_(members, members)].min())
                groups.append(
                    Group(tuple(encoding.terms[j] for j in columns), collinear, least, pip)
                )
    return sorted(groups, key=lambda group: -group.pip)


def collinear_notes(groups: Sequence[Group], in_sets: set[str]) -> tuple[list[str], list[str]]:
    """A note on the collinear groups that hide a clear effect, and a remark on the others.

    One with a term in a credible set hides nothing.
    """
    collinear = [group for group in groups if group.collinear]
    hidden = [g for g in collinear if g.pip >= 0.95 and in_sets.isdisjoint(g.terms)]
    return _described(hidden), _described([g for g in collinear if g not in hidden])


def _described(groups: list[Group]) -> list[str]:
    sets = [group.terms for group in groups]
    if len(sets) < 2:
        return [
            f"{named(s)} are collinear, so they share their inclusion probability" for s in sets
        ]
    shown = listed((f"({named(terms, 4)})" for terms in sets), 3)
    return [
        f"{len(sets):,} groups of terms are collinear, so each shares its inclusion probability: "
        f"{shown}; read the credible sets"
    ]


def _cliques(linked: NDArray[np.bool_]) -> list[list[int]]:
    """A partition into sets whose members are all linked, each grown from its first member."""
    free, sets = np.ones(len(linked), dtype=bool), []
    for first, links in enumerate(np.count_nonzero(linked, axis=1).tolist()):
        if free[first]:
            members = [first]
            for j in np.flatnonzero(free & linked[first]).tolist() if links > 1 else ():
                if j != first and linked[j, members].all():
                    members.append(j)
            free[members] = False
            sets.append(members)
    return sets


def _dependences(signed: Array, least_square: float) -> list[Indices]:
    """The sets that have one linear dependence, which needs all of them and shares none.

    Dependences that overlap are not reported: merging them chains unrelated columns together.
    """
    try:
        np.linalg.cholesky(signed - least_square * np.eye(len(signed)))
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(signed)
    else:
        return []
    null = vectors[:, values < least_square]
    projector = null @ null.T
    # The members of a lone dependence have parallel rows in `null`, and its projector has trace 1.
    linked = np.abs(projector) > 2 * _COLLINEAR
    sets = {tuple(np.flatnonzero(row)) for row in linked if 1 < row.sum() <= _LARGEST_DEPENDENCE}
    return [
        np.array(members)
        for members in sorted(sets)
        if abs(projector.diagonal()[list(members)].sum() - 1) < 0.01
        and linked[list(members)].any(axis=0).sum() == len(members)
        and not any(set(members) < set(other) for other in sets)
    ]
