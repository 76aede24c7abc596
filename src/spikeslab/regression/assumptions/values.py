"""What the values show before any fit: the response's kind, codes for missing, wild predictors."""

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.assumptions.advice import flag
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.matrices import by_columns, take
from spikeslab.regression.data.screening import IMPUTE
from spikeslab.regression.families.family import UNLIMITED, Family, option
from spikeslab.tables.messages import counted, listed, quoted

# With fewer rows than this, no value can be called typical.
CHECKED_ROWS = 10
# A value is wild if it is this many times the others' range away from them: for normal values
# that is 10 to 20 sds. It is multiplied by their lopsidedness, so that skewed columns pass.
_FAR = 3
# Sorting this many values takes about a second. Beyond it the least suspect columns are skipped.
_MOST_CELLS, _GLIMPSE = 100_000_000, 1000
# The usual codes for missing. So many columns are enough to show that a table uses one.
_CODES, _CODED_COLUMNS = (-9, -99, -999, -9999, 9, 99, 999, 9999, -1), 200
# A Poisson count with a median above this is close enough to normal.
_SMALL_COUNT = 5


def response_kind(data: Dataset, family: Family) -> list[str]:
    """For an additive family: a note if the response has two values, or is a small count."""
    y, name, law = data.y, quoted(data.response), family.name.capitalize()
    low, high = y.min(), y.max()
    if len(y) < CHECKED_ROWS or family.limits != UNLIMITED:
        return []
    if ((y == low) | (y == high)).all():
        return [
            f"the response {name} is binary ({low:g}/{high:g}), but the noise is taken as {law}: "
            "predictions can leave that range and intervals are unreliable; for a logistic "
            f"regression use {option('binomial')}"
        ]
    if 0 <= low <= 1 and not (y % 1).any() and np.median(y) <= _SMALL_COUNT:
        return [
            f"the response {name} is a small count ({low:g} to {high:g}), but the noise is taken "
            f"as {law} with one scale for all rows; use {option('negative_binomial')}"
        ]
    return []


def missing_codes(data: Dataset) -> tuple[list[str], Indices]:
    """A note on columns of small whole numbers that hold a usual code, and all that may hold it."""
    if len(data.y) < CHECKED_ROWS:
        return [], np.arange(0)
    variables = data.encoding.variables
    numeric = np.array([v.levels is None and v.within is None for v in variables], bool)
    for code in _CODES:
        ends = (data.extent.low if code < 0 else data.extent.high)[data.columns]
        suspects, found = data.columns[numeric & (ends == code)], []
        for some, block in by_columns(data.values, suspects[:_CODED_COLUMNS]):
            coded = ((j, x) for j, x in zip(some, block.T, strict=True) if _is_code(x, code))
            found += [_located(data, j, x, np.flatnonzero(x == code)) for j, x in coded]
        # In one column, −1 beside 0, 1 and 2 could be a score.
        if len(found) >= (3 if code == -1 else 1):
            return [
                f"{code} looks like a code for missing in {listed(found, 2)}, "
                f"and as a number it hides their effects; use {flag('missing_values', [code])}, "
                f"and to keep those rows {IMPUTE}"
            ], suspects
    return [], np.arange(0)


def _located(data: Dataset, column: int, x: Array, rows: Indices) -> str:
    """For example "'a' (99 at line 7 and 2 other rows)"."""
    name = data.encoding.variables[np.searchsorted(data.columns, column)].name
    more = f" and {counted(len(rows) - 1, 'other row')}" if len(rows) > 1 else ""
    return f"{quoted(name)} ({x[rows[0]]:g} at {data.place(rows[0])}{more})"


def _is_code(x: Array, code: int) -> bool:
    """Whether the other values are small whole numbers, as genotypes and answers are."""
    rest = x[x != code]
    if (rest % 1).any() or rest.min() < 0 or np.ptp(rest) == 0:
        return False
    if code == -1:
        return bool(rest.max() == 2 and 4 * (len(x) - len(rest)) < np.sum(rest == 0))
    return bool(code < 0 or rest.max() <= code / 4)


def wild_predictors(dataset: Dataset, coded: Indices) -> list[str]:
    """A note on the numeric columns, but for `coded`, in which a few rows lie far from the rest."""
    rows, variables = len(dataset.y), dataset.encoding.variables
    if rows < CHECKED_ROWS:
        return []
    columns, (centres, scales) = dataset.predictors.columns, dataset.moments
    low, high = dataset.extent.low[columns], dataset.extent.high[columns]
    # A formula's curves and products are meant to be lopsided.
    plain = np.array([variable.within is None for variable in variables], bool)
    suspect = (
        (dataset.predictors.codes < 0) & plain[dataset.encoding.owners] & ~np.isin(columns, coded)
    )
    if dataset.values.dtype.kind != "f":  # whole numbers need room for the others and the gap
        suspect &= high - low > _FAR + 1
    terms = np.flatnonzero(suspect)
    reach = np.fmax(high - centres, centres - low)[terms] / scales[terms]
    terms = np.sort(terms[np.argsort(-reach, kind="stable")[: max(100, _MOST_CELLS // rows)]])
    if rows > 4 * _GLIMPSE:  # a wide gap in a column is one in any of its rows, beside its ends
        glimpse = take(dataset.values, slice(None, None, rows // _GLIMPSE), columns[terms])
        gaps = np.diff(np.sort(np.vstack([glimpse, low[terms], high[terms]]), axis=0), axis=0)
        terms = terms[3 * gaps.max(axis=0) > (high - low)[terms]]

    found = []
    for some, block in by_columns(dataset.values, columns[terms]):
        floors, ceilings = _tame_range(np.sort(block, axis=0))
        for j in np.flatnonzero((floors > block.min(axis=0)) | (ceilings < block.max(axis=0))):
            wild = np.flatnonzero((block[:, j] < floors[j]) | (block[:, j] > ceilings[j]))
            found.append(_located(dataset, some[j], block[:, j], wild))
    if not found:
        return []
    return [
        f"wild values, far from the rest of their column, in {listed(found, 3)}; they can hide "
        "or fake its effect: correct them, or empty the cells if they are codes for missing"
    ]


def _tame_range(ordered: Array) -> tuple[Array, Array]:
    """The least and greatest value that is not wild, in each sorted column."""
    (rows, width), quarter = ordered.shape, len(ordered) // 4
    each, spread = np.arange(width), ordered[-1] - ordered[0]
    # An end is set aside if the widest gap in its quarter takes a third of the range.
    below, above = np.diff(ordered[: quarter + 1], axis=0), np.diff(ordered[-quarter - 1 :], axis=0)
    under, over = below.max(axis=0), above.max(axis=0)
    first = np.where(3 * under > spread, below.argmax(axis=0) + 1, 0)
    last = np.where(3 * over > spread, rows - 1 - quarter + above.argmax(axis=0), rows - 1)
    floor, ceiling = ordered[first, each], ordered[last, each]
    inner = ceiling - floor
    floors, ceilings = ordered[0].copy(), ordered[-1].copy()
    for j in np.flatnonzero((inner > 0) & (np.fmax(under, over) > _FAR * inner)):
        middle = np.mean((ordered[first[j] : last[j] + 1, j] - floor[j]) / inner[j])
        far = _FAR * inner[j] * max(middle / (1 - middle), (1 - middle) / middle)
        if under[j] > far:
            floors[j] = floor[j]
        if floor[j] > 0:  # then it must stand out on the log scale too, where long tails are tame
            far = max(far, ceiling[j] * ((ceiling[j] / ordered[rows // 2, j]) ** 2 - 1))
        if over[j] > far:
            ceilings[j] = ceiling[j]
    return floors, ceilings
