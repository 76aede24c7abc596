"""Tests that the rows are independent: in their order, and within groups of repeats.

They use the ranks of the residuals, so that one wild value neither raises nor hides an alarm.
"""

import numpy as np
import pandas as pd
from scipy.special import fdtrc, ndtri, pdtrc

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.assumptions.advice import flag
from spikeslab.regression.assumptions.residuals import ALARM, DrawnResiduals, critical, ranks
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.encoding import Encoding
from spikeslab.regression.data.matrices import take
from spikeslab.regression.estimates.goodness import InSample
from spikeslab.tables.messages import quoted

# A correlation below this changes a standard error by about 10% at most, in a series or in pairs.
_CORRELATED = 0.1
# A term with at least this many values can be a measurement that each subject has once.
_MANY_VALUES = 10
# At most this many columns are tried as labels, and fewer in a long table.
_LABELS, _LABEL_CELLS = 20, 200_000
# A factor with more levels than this in the model is doing the work of random intercepts.
_ABSORBING = 3


def labels(data: Dataset) -> dict[str, Indices]:
    """The columns that could name groups of rows, each as a code per row, −1 where missing."""
    found, rows = dict(data.identifiers), len(data.y)
    spans = (data.extent.high - data.extent.low)[data.columns]
    whole = (
        (spans >= _MANY_VALUES - 1) & (data.extent.low[data.columns] % 1 == 0) & (spans % 1 == 0)
    )
    for j in np.flatnonzero(whole)[: np.clip(_LABEL_CELLS // rows, 2, _LABELS)]:
        codes, distinct = pd.factorize(take(data.values, slice(None), data.columns[[j]])[:, 0])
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
        codes = take(fitted.data.values, slice(None), fitted.data.columns[[owner]])[:, 0]
        _, first, which = np.unique(codes, return_index=True, return_inverse=True)
        X = fitted.predictors.subset(numeric).dense()
        if len(fixed := numeric[(X[first][which] == X).all(axis=0)]):
            return [
                f"the levels of {quoted(factor.name)} differ, and "
                f"{quoted(encoding.terms[fixed[0]])} is constant within each, so it can be "
                f"selected in their place; use {flag('random', [factor.name])}"
            ]
    return []


def dependence(residuals: DrawnResiduals, spanned: bool, additive: bool, curved: bool) -> list[str]:
    """Notes on residuals that resemble their repeats or their neighbours.

    `spanned` says that a note on the rows' span has named any copies already, and `curved` that one
    on the model's shape explains why like rows err alike. `additive` is the family's: only such a
    response can be differenced, or is unlikely to recur.
    """
    ranked, data = np.array([ranks(noise) for noise in residuals.noise]), residuals.dataset
    in_order = _in_row_order(data, ranked, "take differences of a time series, or " * additive)
    if spanned and data.named_copies():
        return in_order
    if copied := additive and _copied(data, residuals.fitted.values):
        return in_order + copied
    notes, label = ([], None) if curved else _within_repeats(residuals, ranked)
    return notes if label else in_order + notes


def _in_row_order(data: Dataset, ranked: Array, series: str) -> list[str]:
    steps, rows = np.diff(data.y), len(data.y)
    if (steps >= 0).all() or (steps <= 0).all():  # sorting by y orders any residuals
        return []
    correlation = np.median((ranked[:, 1:] * ranked[:, :-1]).sum(axis=1)) / rows
    if abs(correlation) < _CORRELATED or abs(correlation + 1 / rows) * np.sqrt(rows) < critical():
        return []
    runs = [name for name, codes in labels(data).items() if np.mean(np.diff(codes) == 0) > 0.4]
    remedy = f"{series}give any trend a column, or name the rows' groups with "
    remedy += flag("random", runs[:1] or ["COLUMN"])
    if any(np.mean(np.diff(codes) == 0) > 0.4 for codes in data.groups):
        if correlation < 0:  # matched sets have their share of each response by design
            return []
        remedy = "the groups differ in more than their intercepts, so fit a summary of each"
    return [
        f"neighbouring residuals are correlated ({correlation:.2f} from one row to the next), so "
        f"the rows are not independent and false terms can look certain; {remedy}"
    ]


def _copied(data: Dataset, fitted: Array) -> list[str]:
    """Whole rows that recur more often than a coarsely recorded response explains."""
    rows = len(data.y)
    if (copies := _pairs(data.copies)) == 0:
        return []
    values, which = np.unique(data.y, return_inverse=True)
    # Two normal values with one mean agree with probability step/(2√π·sd).
    step = np.median(np.diff(values))
    sd = max(np.median(np.abs(data.y - fitted)) / ndtri(0.75), step / 10)
    coarse = step / sd / np.sqrt(4 * np.pi)
    chance = max(coarse, (_pairs(which) - copies) / (rows * (rows - 1) / 2))
    if pdtrc(copies - 1, 2 * chance * _pairs(data.alike)) > ALARM:  # doubled, as it is rough
        return []
    return [
        f"{data.named_copies()}; each repeat counts as new evidence, so remove them unless they "
        "were measured separately"
    ]


def _pairs(codes: Indices) -> int:
    sizes = np.bincount(codes)
    return int(sizes @ (sizes - 1)) // 2


def _within_repeats(residuals: DrawnResiduals, ranked: Array) -> tuple[list[str], str | None]:
    """Any note, and the column that it names as the groups' label."""
    data = residuals.dataset
    groupings = [(quoted(name), name, codes) for name, codes in labels(data).items()]
    unnamed = {"predictors": data.alike}
    for term, values in residuals.leading.items():
        distinct, codes = np.unique(values, return_inverse=True)
        if len(distinct) >= _MANY_VALUES:
            unnamed[quoted(term)] = codes
    groupings += [(words, "", codes) for words, codes in unnamed.items()]
    tests = [
        (words, name, test) for words, name, codes in groupings if (test := _anova(ranked, codes))
    ]
    for words, name, (p, correlation, pair) in sorted(tests, key=lambda x: (not x[1], x[2][0])):
        if p < ALARM / len(tests) and correlation > _CORRELATED:
            note = (
                f"rows with the same {words} have similar residuals (correlation "
                f"{correlation:.2f}; {data.place(pair[0])} and {data.place(pair[1])} are two), so "
                "false terms can look certain; if they are repeated measures, name their groups "
                f"with {flag('random', [name or 'COLUMN'])}"
            )
            return [note], name
    return [], None


def _anova(ranked: Array, codes: Indices) -> tuple[float, float, Indices] | None:
    """Among repeated labels: the F test's p-value, the intraclass correlation, and two repeats."""
    rows = np.flatnonzero((codes >= 0) & (np.bincount(codes + 1)[codes + 1] > 1))
    _, groups, sizes = np.unique(codes[rows], return_inverse=True, return_counts=True)
    if len(sizes) < 2:
        return None
    values = ranked[:, rows] - ranked[:, rows].mean(axis=1, keepdims=True)
    between = np.array([(np.bincount(groups, draw) ** 2 / sizes).sum() for draw in values])
    within = np.maximum((values**2).sum(axis=1) - between, 1e-12)
    freedom = len(sizes) - 1, len(rows) - len(sizes)
    ratio = float(np.median(between / within)) * freedom[1] / freedom[0]
    size = (len(rows) - sizes @ sizes / len(rows)) / freedom[0]
    return fdtrc(*freedom, ratio), (ratio - 1) / (ratio - 1 + size), rows[groups == groups[0]][:2]
