"""Rows from which the mean of each small group was taken, which leaves fewer observations."""

from collections.abc import Iterator

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.assumptions.dependence import labels
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.matrices import spaced

# Groups' means hold less than this share of a demeaned column's squares, even after rounding.
_LEFT = 1e-4
# Larger groups cost under a twentieth of the observations.
_LARGEST, _FEWEST, _TERMS = 20, 5, 6


def demeaned_groups(data: Dataset) -> int | None:
    """The number of groups in which the response and most numeric terms have one mean."""
    rows, numeric = len(data.y), np.flatnonzero(data.predictors.codes < 0)
    if data.mass is not None or data.groups or not len(numeric):
        return None
    terms = numeric[spaced(len(numeric), _TERMS)]
    (centres, scales), (mean, sd) = data.moments, data.response_moments
    X = (data.predictors.subset(terms).dense() - centres[terms]) / scales[terms]
    y = (data.y - mean) / sd
    for groups in _groupings(data, y, X):
        sizes = np.bincount(groups)
        count = np.count_nonzero(sizes)
        # Indicators of the groups in `always` have taken these dimensions already.
        if not max(_FEWEST, rows / _LARGEST, data.encoding.always.sum() + 2) <= count < 0.6 * rows:
            continue
        if _flat(y, groups, sizes) and np.mean([_flat(x, groups, sizes) for x in X.T]) >= 0.5:
            return int(count)
    return None


def _flat(x: Array, groups: Indices, sizes: Indices) -> bool:
    return bool(np.sum(np.bincount(groups, x) ** 2 / np.fmax(sizes, 1)) < _LEFT * len(x))


def _groupings(data: Dataset, y: Array, X: Array) -> Iterator[Indices]:
    """By a label; in runs; wave after wave; and in pairs anywhere."""
    rows, small = np.arange(len(y)), 3 * _LEFT**0.5
    yield from (codes + 1 for codes in labels(data).values())
    for size in range(2, _LARGEST + 1):
        if len(y) % size == 0 and abs(y[:size].mean()) < small:
            yield rows // size
        if len(y) % size == 0 and abs(y[:: len(y) // size].mean()) < small:
            yield rows % (len(y) // size)
    ends = np.abs(np.cumsum([y, X[:, 0], X[:, -1]], axis=1)).max(axis=0) < small
    yield np.cumsum(ends) - ends
    if len(y) % 2 == 0 and abs(y.max() + y.min()) < small:
        rank = np.argsort(np.argsort(y + X @ np.sqrt(np.arange(2, 2 + X.shape[1]))))
        yield np.minimum(rank, len(y) - 1 - rank)
