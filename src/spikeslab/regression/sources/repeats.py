"""Weights that count repeats of a row, which is what scikit-learn means by them."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from spikeslab import checks
from spikeslab.arrays import Indices
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.families.family import Family

# Up to this many cells, a sorted copy of the rows costs nothing that matters.
_SMALL = 1_000_000


def arranged(data: Dataset, family: Family) -> Dataset:
    """The rows as the sampler is to see them.

    A count multiplies a row's log likelihood if that is quadratic; otherwise the row is repeated.
    The distinct rows of a small table also go in an order of their own, so that counting a row
    and repeating it give not only the same posterior but the same draws.
    """
    if not data.repeats:
        return data
    rows = np.arange(len(data.y))
    counts = np.ones(len(rows)) if data.weights is None else data.weights
    if not family.quadratic and (broken := counts % 1 > 0).any():
        raise ValueError(
            f"sample_weight counts repeats of a row, and the {family.name} family needs whole "
            f"numbers; {data.place(broken.argmax())} has {counts[broken.argmax()]:g}"
        )
    if small := data.total * len(data.columns) <= _SMALL:
        counts = np.bincount(data.copies, counts, len(rows)).astype(float)
        rows = _sorted(data, np.flatnonzero(counts))
    if (counts == 1).all():
        return data
    if family.quadratic:
        return replace(data.take(rows), weights=counts[rows]) if small else data
    stored = data.values.size * data.values.dtype.itemsize / len(data.y)
    checks.fits_in_memory(
        f"{data.total:,.0f} repeated rows", 2 * data.total * (stored + 64), "lower sample_weight"
    )
    return replace(data.take(np.repeat(rows, counts[rows].astype(int))), weights=None)


def _sorted(data: Dataset, rows: Indices) -> Indices:
    """The rows by a fixed combination of their values, which ignores their order and number."""
    low, high = data.extent.low[data.columns], data.extent.high[data.columns]
    slopes = np.random.default_rng(0).uniform(1, 2, len(low)) / (high - low)
    keys = data.predictors.times(csr_array(slopes[None]), low, rows)[0]
    return rows[np.lexsort((data.y[rows], keys))]
