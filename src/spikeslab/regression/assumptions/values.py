"""What the values show before any fit: wild predictors."""

import numpy as np

from spikeslab.checks import Array
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.matrices import by_columns
from spikeslab.tables.messages import counted, listed, quoted

# With fewer rows than this, no value can be called typical.
CHECKED_ROWS = 10
# A value is wild if it is this many times the others' range away from them: for normal values
# that is 10 to 20 sds. It is multiplied by their lopsidedness, so that skewed columns pass.
_FAR = 3
# Sorting this many values takes about a second. Beyond it the least suspect columns are skipped.
_MOST_CELLS = 100_000_000


def wild_predictors(dataset: Dataset) -> list[str]:
    """A note on the numeric columns in which a few rows lie far from all the others."""
    rows, variables = len(dataset.y), dataset.encoding.variables
    if rows < CHECKED_ROWS:
        return []
    columns, (centres, scales) = dataset.predictors.columns, dataset.moments
    low, high = dataset.extent.low[columns], dataset.extent.high[columns]
    suspect = dataset.predictors.codes < 0
    if dataset.values.dtype.kind != "f":  # whole numbers need room for the others and the gap
        suspect &= high - low > _FAR + 1
    terms = np.flatnonzero(suspect)
    reach = np.fmax(high - centres, centres - low)[terms] / scales[terms]
    terms = np.sort(terms[np.argsort(-reach, kind="stable")[: max(100, _MOST_CELLS // rows)]])

    found = []
    for some, block in by_columns(dataset.values, columns[terms]):
        floors, ceilings = _tame_range(np.sort(block, axis=0))
        for j in np.flatnonzero((floors > block.min(axis=0)) | (ceilings < block.max(axis=0))):
            wild = np.flatnonzero((block[:, j] < floors[j]) | (block[:, j] > ceilings[j]))
            name = variables[np.searchsorted(dataset.columns, some[j])].name
            more = f" and {counted(len(wild) - 1, 'other row')}" if len(wild) > 1 else ""
            found.append(
                f"{quoted(name)} ({block[wild[0], j]:g} at {dataset.place(wild[0])}{more})"
            )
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
