"""Rows that stand for several observations: put in order for the sampler, or written out."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from spikeslab import checks
from spikeslab.arrays import Indices
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.families.family import Family

# Up to this many cells, a sorted copy of the rows costs nothing that matters.
_SMALL = 1_000_000
# The checks get at most this many observations or cells, unless the table itself has more.
_OBSERVATIONS, _CELLS = 20_000, 20_000_000


def arranged(data: Dataset, family: Family) -> Dataset:
    """The rows as the sampler is to see them."""
    if data.repeats and "frequency" not in data.per_row:
        data = _merged(data, family)
    if family.counts_rows or data.counts is None:
        return data
    what = f"the {data.total:,.0f} rows that the {family.name} family must write out"
    checks.fits_in_memory(what, int(24 * data.total * data.values.shape[1]), "count fewer")
    rows = np.repeat(np.arange(len(data.y)), data.counts.astype(int))
    return replace(data.take(rows), weights=None)


def _merged(data: Dataset, family: Family) -> Dataset:
    """For scikit-learn, the distinct rows of a small table go in an order of their own.

    Counting a row and repeating it then give not only the same posterior but the same draws.
    """
    counts = np.ones(len(data.y)) if data.weights is None else data.weights
    if not family.quadratic and (broken := counts % 1 > 0).any():
        raise ValueError(
            f"sample_weight counts repeats of a row, and the {family.name} family needs whole "
            f"numbers; {data.place(broken.argmax())} has {counts[broken.argmax()]:g}"
        )
    if data.total * len(data.columns) > _SMALL:
        return data
    counts = np.bincount(data.copies, counts, len(counts)).astype(float)
    rows = _sorted(data, np.flatnonzero(counts))
    return data if (counts == 1).all() else replace(data.take(rows), weights=counts[rows])


def unpacked(data: Dataset, rng: np.random.Generator) -> Dataset | None:
    """A row for each observation, or for a sample of them. None if the counts are fractions."""
    if data.counts is None:
        return data
    if (data.counts % 1).any():
        return None
    total, ends = int(data.total), np.cumsum(data.counts)
    most = max(len(data.y), min(_OBSERVATIONS, _CELLS // data.values.shape[1]))
    chosen = np.sort(rng.choice(total, min(total, most), replace=False))
    rows = np.searchsorted(ends, chosen, "right")
    single = replace(data.take(rows), weights=None)
    if not data.averaged:
        return single
    ones = ends[rows] - chosen <= np.round(data.y * data.counts)[rows]
    return replace(single, y=ones.astype(float), sizes=None, averaged=False)


def _sorted(data: Dataset, rows: Indices) -> Indices:
    """The rows by a fixed combination of their values, which ignores their order and number."""
    low, high = data.extent.low[data.columns], data.extent.high[data.columns]
    slopes = np.random.default_rng(0).uniform(1, 2, len(low)) / (high - low)
    keys = data.predictors.times(csr_array(slopes[None]), low, rows)[0]
    return rows[np.lexsort((data.y[rows], keys))]
