"""Tests that the rows are independent: in their order, and within groups of repeats.

They use the ranks of the residuals, so that one wild value neither raises nor hides an alarm.
"""

import numpy as np
from scipy.special import fdtrc, ndtri, pdtrc

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.assumptions.residuals import ALARM, DrawnResiduals, critical, ranks
from spikeslab.regression.data.dataset import Dataset
from spikeslab.tables.messages import quoted

# A correlation below this changes a standard error by about 10% at most, in a series or in pairs.
_CORRELATED = 0.1
# A term with at least this many values can be a measurement that each subject has once.
_MANY_VALUES = 10


def dependence(residuals: DrawnResiduals, spanned: bool, additive: bool) -> list[str]:
    """Notes on residuals that resemble their neighbours or their repeats.

    `spanned` says that a note on the rows' span has named any copies already. `additive` is
    the family's: only such a response can be differenced or averaged, or is unlikely to recur.
    """
    ranked = np.array([ranks(noise) for noise in residuals.noise])
    data = residuals.dataset
    notes = _in_row_order(data, ranked, "take differences of a time series, or " * additive)
    if spanned and data.named_copies():
        return notes
    copied = _copied(data, residuals.fitted.values) if additive else []
    remedy = "average" if additive else "keep one of"
    return notes + (copied or _within_repeats(residuals, ranked, remedy))


def _in_row_order(data: Dataset, ranked: Array, series: str) -> list[str]:
    steps, rows = np.diff(data.y), len(data.y)
    if (steps >= 0).all() or (steps <= 0).all():  # sorting by y orders any residuals
        return []
    correlation = np.median((ranked[:, 1:] * ranked[:, :-1]).sum(axis=1)) / rows
    if abs(correlation) < _CORRELATED or abs(correlation + 1 / rows) * np.sqrt(rows) < critical():
        return []
    return [
        f"neighbouring residuals are correlated ({correlation:.2f} from one row to the next), so "
        f"the rows are not independent and false terms can look certain; {series}name the trend "
        "or grouping behind the order in always"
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


def _pairs(labels: Indices) -> int:
    sizes = np.bincount(labels)
    return int(sizes @ (sizes - 1)) // 2


def _within_repeats(residuals: DrawnResiduals, ranked: Array, remedy: str) -> list[str]:
    data = residuals.dataset
    groupings = {"predictors": data.alike}
    groupings |= {quoted(name): codes for name, codes in data.identifiers.items()}
    for term, values in residuals.leading.items():
        distinct, codes = np.unique(values, return_inverse=True)
        if len(distinct) >= _MANY_VALUES:
            groupings[quoted(term)] = codes
    tests = {name: test for name, codes in groupings.items() if (test := _anova(ranked, codes))}
    for name, (p, correlation, pair) in tests.items():
        if p < ALARM / len(tests) and correlation > _CORRELATED:
            return [
                f"rows with the same {name} have similar residuals (correlation {correlation:.2f}; "
                f"{data.place(pair[0])} and {data.place(pair[1])} are two), so false terms "
                f"can look certain; {remedy} each subject's rows or, if they are not repeated "
                "measures, add the curve or interaction that the model lacks"
            ]
    return []


def _anova(ranked: Array, labels: Indices) -> tuple[float, float, Indices] | None:
    """Among repeated labels: the F test's p-value, the intraclass correlation, and two repeats."""
    rows = np.flatnonzero((labels >= 0) & (np.bincount(labels + 1)[labels + 1] > 1))
    _, groups, sizes = np.unique(labels[rows], return_inverse=True, return_counts=True)
    if len(sizes) < 2:
        return None
    values = ranked[:, rows] - ranked[:, rows].mean(axis=1, keepdims=True)
    between = np.array([(np.bincount(groups, draw) ** 2 / sizes).sum() for draw in values])
    within = np.maximum((values**2).sum(axis=1) - between, 1e-12)
    freedom = len(sizes) - 1, len(rows) - len(sizes)
    ratio = float(np.median(between / within)) * freedom[1] / freedom[0]
    size = (len(rows) - sizes @ sizes / len(rows)) / freedom[0]
    return fdtrc(*freedom, ratio), (ratio - 1) / (ratio - 1 + size), rows[groups == groups[0]][:2]
