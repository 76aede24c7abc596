"""Statistics of the rows' independence: within groups, and in their order."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, vstack

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.assumptions import advice
from spikeslab.regression.assumptions.simulation import Replicas, outside
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.encoding import Encoding
from spikeslab.regression.data.formulas.syntax import written
from spikeslab.regression.data.matrices import first_equal, take
from spikeslab.regression.data.variable import Variable
from spikeslab.regression.estimates.goodness import InSample
from spikeslab.tables.messages import quoted

# A correlation below the first number changes a standard error by about 10% at most, in a series
# or in pairs. Groups that the user has named are larger, so a smaller one matters within them.
_CORRELATED, _WITHIN_RANDOM = 0.1, 0.03
# A term with at least this many values can be a measurement that each subject has once.
_MANY_VALUES = 10
# At most this many columns are tried as labels, and fewer in a long table.
_LABELS, _LABEL_CELLS = 20, 200_000
# A factor with more levels than this in the model is doing the work of random intercepts.
_ABSORBING = 3
# Slopes are compared for this many terms, and at most so many kinds of group are reported.
_SLOPES, _FINDINGS = 10, 3
# A table is sorted by one of its first so many columns if that changes less often than this share
# of what a random order gives. A sorted response has so many steps one way for each of the other.
_KEYS, _SELDOM, _SORTED_STEPS = 50, 0.6, 8


def labels(data: Dataset) -> dict[str, Indices]:
    """The columns that could name groups of rows, each as a code per row, −1 where missing."""
    found, rows = dict(data.identifiers), len(data.y)
    spans = (data.extent.high - data.extent.low)[data.columns]
    whole = (
        (spans >= _MANY_VALUES - 1) & (data.extent.low[data.columns] % 1 == 0) & (spans % 1 == 0)
    )
    for j in np.flatnonzero(whole)[: np.clip(_LABEL_CELLS // rows, 2, _LABELS)]:
        codes, distinct = pd.factorize(data.column(j))
        if _MANY_VALUES <= len(distinct) <= rows / 2 and not (distinct % 1).any():
            found[data.encoding.variables[j].name] = codes
    return found


def absorbed_groups(fitted: InSample, encoding: Encoding, pip: Array) -> list[str]:
    """A note on a factor whose levels are selected singly, beside a term that they determine."""
    numeric = np.flatnonzero(fitted.predictors.codes < 0)
    numeric = numeric[np.argsort(-pip[numeric], kind="stable")[:_LABELS]]
    for owner in np.flatnonzero(np.bincount(encoding.owners, pip * ~encoding.always) > _ABSORBING):
        factor = encoding.variables[owner]
        if len(factor.levels or ()) < _MANY_VALUES:
            continue
        first = first_equal(fitted.data.column(int(owner)))
        X = fitted.predictors.subset(numeric).dense()
        if len(fixed := numeric[(X[first] == X).all(axis=0)]):
            return [
                f"the levels of {quoted(factor.name)} differ, and "
                f"{quoted(encoding.terms[fixed[0]])} is constant within each, so it can be "
                f"selected in their place; use {advice.random(fitted.data, factor.name)}"
            ]
    return []


class _Grouping(NamedTuple):
    """Groups of rows that might share an error in their level, or in a slope."""

    # A row of length 1 for each group: the direction in which that error would move its scores.
    directions: csr_array
    least: float
    # The note, before and after the words on its size.
    finding: str
    remedy: str
    # The column that labels the groups, if there is one.
    label: str = ""
    # For an error in a slope, the directions of the groups' levels. It is judged within those.
    levels: csr_array | None = None
    # The note if the errors cancel instead, or empty if that needs none.
    if_opposed: str = ""


def _directions(codes: Indices, x: Array) -> csr_array:
    """x within each group of several rows."""
    squares = np.bincount(codes + 1, x * x)
    used = (np.bincount(codes + 1, x != 0) > 1) & (squares > 1e-12 * squares.max())
    used[0] = False
    rows = np.flatnonzero(used[codes + 1] & (x != 0))
    groups, values = (
        (np.cumsum(used) - 1)[codes[rows] + 1],
        x / np.sqrt(squares + 1e-300)[codes + 1],
    )
    return csr_array((values[rows], (groups, rows)), (used.sum(), len(codes)))


def _random_factors(replicas: Replicas) -> list[tuple[Variable, Indices]]:
    pairs = zip(replicas.data.encoding.random, replicas.data.groups, strict=True)
    return [(factor, codes[replicas.rows]) for factor, codes in pairs]


def _slopes(replicas: Replicas) -> Iterator[_Grouping]:
    """Of the most probable terms, in the levels of each random factor."""
    root, terms = replicas.root[:, 0], replicas.ranked[:_SLOPES]
    for factor, codes in _random_factors(replicas):
        mass, levels = np.bincount(codes, root**2) + 1e-300, _directions(codes, root)
        for j, x in zip(terms, replicas.columns(terms).T, strict=True):
            x = (x - x.min()) / (np.ptp(x) or 1.0)
            within = np.round(x - (np.bincount(codes, root**2 * x) / mass)[codes], 9)
            yield _Grouping(
                _directions(codes, root * within),
                _WITHIN_RANDOM,
                f"the slope of {quoted(replicas.fit.encoding.terms[j])} differs between the levels "
                f"of {quoted(factor.name)}",
                "so its interval is for these levels alone, and too narrow for others; this fit "
                "has no random slopes, so test that term in a mixed model, such as lme4's",
                factor.name,
                levels,
            )


def _cells(replicas: Replicas) -> Iterator[_Grouping]:
    """Of each two random factors that are crossed."""
    for (outer, one), (inner, other) in combinations(_random_factors(replicas), 2):
        cells = pd.factorize(one * (other.max() + 1) + other)[0]
        if cells.max() >= max(len(np.unique(one)), len(np.unique(other))):
            names = dict.fromkeys(x.name for v in (outer, inner) for x in v.of or [v])
            cell = f"(1 | {':'.join(map(written, names))})"
            remedy = advice.formula(replicas, [cell], kept=False)
            yield _Grouping(
                _directions(cells, replicas.root[:, 0]),
                _WITHIN_RANDOM,
                f"rows with the same {quoted(outer.name)} and the same {quoted(inner.name)} have "
                "similar residuals",
                "so false terms can look certain; if the labels of one start again within the "
                f"other, they are nested and not crossed: use {remedy}",
                cell,
            )


def _new_labels(replicas: Replicas) -> dict[str, Indices]:
    return {name: x for name, x in labels(replicas.data).items() if name not in replicas.explained}


def _repeats(replicas: Replicas, words: str, codes: Indices, label: str = "") -> _Grouping:
    remedy, opposed = "add a column that names their groups, and give it random intercepts", ""
    if label:
        remedy = f"use {advice.random(replicas.data, label)}"
        opposed = (
            f"the residuals of rows with the same {words} cancel, as in matched sets, so the rows "
            f"are not independent; {remedy}"
        )
    return _Grouping(
        _directions(codes, replicas.root[:, 0]),
        _CORRELATED,
        f"rows with the same {words} have similar residuals",
        f"so false terms can look certain; if they are repeated measures, {remedy}",
        label,
        if_opposed=opposed,
    )


def known_groups(replicas: Replicas) -> list[str]:
    """Of identifiers, and cells of random factors. Their errors could pass for a shape."""
    named = (
        _repeats(replicas, quoted(x), codes[replicas.rows], x)
        for x, codes in replicas.data.identifiers.items()
    )
    return _shared_errors(replicas, [*_cells(replicas), *named])


def suspected_groups(replicas: Replicas, copies: bool) -> list[str]:
    """Slopes, and rows that share a value or all their predictors. A shape could pass for these."""
    data, terms = replicas.data, replicas.fit.encoding.terms
    # Copies of a row share every value, and in an additive family their score too.
    numbers = {
        x: codes[replicas.rows]
        for x, codes in _new_labels(replicas).items()
        if x not in data.identifiers and not (copies and replicas.family.additive)
    }
    found = [*_slopes(replicas), *(_repeats(replicas, quoted(x), numbers[x], x) for x in numbers)]
    if not copies:
        if (data.alike != np.arange(len(data.y))).any():
            found.append(_repeats(replicas, "predictors", data.alike[replicas.rows]))
        for j, x in zip(replicas.leading, replicas.columns(replicas.leading).T, strict=True):
            codes = pd.factorize(x)[0]
            if _MANY_VALUES <= codes.max() + 1 < len(x) and terms[j] not in replicas.explained:
                found.append(_repeats(replicas, quoted(terms[j]), codes))
    return _shared_errors(replicas, found)


def _shared_errors(replicas: Replicas, groupings: list[_Grouping]) -> list[str]:
    """Compare the squares of the groups' sums with the sums of their squares."""
    groupings, notes = [g for g in groupings if g.directions.shape[0] > 1], list[str]()
    while groupings and len(notes) < _FINDINGS and (found := _clearest(replicas, groupings)):
        grouping, correlation = groupings.pop(found[0]), found[1]
        members = replicas.rows[grouping.directions[[0]].indices]
        places = list(dict.fromkeys(map(replicas.data.place, members)))  # a counted row recurs
        size = f"correlation {correlation:.2f}"
        if len(places) > 1:
            size += f"; {places[0]} and {places[1]} are two"
        if grouping.levels is not None:
            size = f"that is {correlation:.0%} of the residuals' variance"
        similar = f"{grouping.finding} ({size}), {grouping.remedy}"
        notes.append(similar if correlation > 0 else grouping.if_opposed)
        replicas.adjust(partial(outside, grouping.directions.T))
        replicas.explained.add(grouping.label)
        groupings = [g for g in groupings if g.label]  # the others are guesses at the same groups
    return notes


def _clearest(replicas: Replicas, groupings: list[_Grouping]) -> tuple[int, float] | None:
    """A grouping, one with a name if possible, and the correlation within its groups."""
    counts = np.array([g.directions.shape[0] for g in groupings])
    stacked = vstack([g.directions for g in groupings], "csr")
    weights = np.array([g.directions.power(2).sum(axis=0) for g in groupings])
    sloped = {g.label: g.levels for g in groupings if g.levels is not None}

    def ratios(scores: Array) -> Array:
        """A cube root makes a χ² nearly normal."""
        sums = np.add.reduceat((stacked @ scores) ** 2, np.cumsum(counts) - counts)
        squares = weights @ scores**2
        for label, levels in sloped.items():
            own = [g.label == label and g.levels is not None for g in groupings]
            squares[own] = weights[own] @ outside(levels.T, scores) ** 2
        return np.asarray(np.cbrt(sums / (squares + 1e-300)))

    found = sorted(
        replicas.compare(ratios), key=lambda x: 0 if groupings[x.which].label else 1 + x.which
    )
    for k, observed, expected in found:
        size = groupings[k].directions.nnz / counts[k]
        correlation = (observed**3 - expected**3) / (size - 1)
        if abs(correlation) > groupings[k].least and (correlation > 0 or groupings[k].if_opposed):
            return k, min(correlation, 1.0)
    return None


def in_row_order(replicas: Replicas) -> list[str]:
    """Compare the correlation of each row's score with the next."""
    data, adjacent = replicas.data, np.diff(replicas.rows) == 1

    def correlation(scores: Array) -> Array:
        centred = scores - scores.mean(axis=0)
        products = adjacent @ (centred[1:] * centred[:-1]) / adjacent.sum()
        return np.asarray(products / np.mean(centred**2, axis=0))

    found = [x.observed - x.expected for x in replicas.compare(correlation)]
    if not found or abs(found[0]) < _CORRELATED or _sorted_by_response(replicas, adjacent):
        return []
    runs = [
        name for name, codes in _new_labels(replicas).items() if np.mean(np.diff(codes) == 0) > 0.4
    ]
    remedy = "give any trend a column, or any groups of rows random intercepts"
    if any(np.mean(np.diff(codes) == 0) > 0.4 for codes in data.groups):
        if found[0] < 0:  # matched sets have their share of each response by design
            return []
        remedy = "the groups differ in more than their intercepts, so fit a summary of each"
    elif runs:
        remedy = f"if they come in groups, use {advice.random(data, runs[0])}"
    elif replicas.family.additive:
        remedy = f"take differences of a time series, or {remedy}"
    return [
        f"neighbouring residuals are correlated ({found[0]:.2f} from one row to the next), so "
        f"the rows are not independent and false terms can look certain; {remedy}"
    ]


def _sorted_by_response(replicas: Replicas, adjacent: np.ndarray) -> bool:
    """Whether it is in order, or its commonest value stands apart, within runs of other columns.

    Sorting orders any residuals. It does not order the fitted values, as growth in time does.
    """
    data, rows, within = replicas.data, replicas.rows, adjacent.copy()
    labelled = (codes[rows] for codes in (*data.identifiers.values(), *data.groups))
    for x in (*take(data.values, rows, data.columns[:_KEYS]).T, *labelled):
        changes, shares = np.diff(x) != 0, np.unique(x, return_counts=True)[1] / len(x)
        if changes[adjacent].mean() < _SELDOM * (1 - shares @ shares):
            within &= ~changes

    def steps(x: Array) -> tuple[int, int]:
        """The numbers that go the rarer way and the commoner way."""
        signs = np.sign(np.diff(x)[within])
        return min(counts := (np.sum(signs < 0), np.sum(signs > 0))), max(counts)

    values, counts = np.unique(replicas.y, return_counts=True)
    against, along = steps(replicas.y)
    if along >= _SORTED_STEPS * (against + 1):
        against, along = steps(replicas.fitted.values[rows])
        return along < _SORTED_STEPS * against + within.sum() / 2 or bool(within[adjacent].all())
    against, along = steps(1.0 * (replicas.y == values[counts.argmax()]))
    return bool(against == 0 < along and counts.max() >= _SORTED_STEPS)
