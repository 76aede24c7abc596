"""Rows that span fewer dimensions than their number.

Pasting rows twice, or regressing covariates out beforehand, leaves directions in which the
predictors and the response are all zero. Counted as observations they are noise of size zero, so
the posterior of σ collapses and a wide model fits the rest exactly.
"""

import numpy as np

from spikeslab.checks import Array
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.matrices import pieces, spaced
from spikeslab.regression.reduced import Reduced

# A direction is empty if it holds less than this share of a typical row's length, which allows
# for values rounded to two decimals, and if the one before holds this many times more. The
# directions of spectra also shrink, but smoothly.
_EMPTY, _CLIFF = 0.02, 30
# A table of lower rank than this share of its rows has a few factors behind its columns.
_LEAST_SHARE = 1 / 3
# The check costs rows³, which is seconds beyond this.
_MOST_ROWS = 4000


def dimensions(reduced: Reduced, data: Dataset) -> int | None:
    """The dimension of the columns' span, if it is less than it should be and y lies in it."""
    design, (rows, terms) = reduced.design, reduced.design.shape
    most = min(reduced.observations, terms - len(reduced.encoding.exhaustive)) - 1
    least = _LEAST_SHARE * np.count_nonzero(data.copies == np.arange(len(data.y)))
    # The weights are taken out again, since a row of little weight would pass for an empty one.
    root = np.sqrt(data.mass) if data.mass is not None and rows == len(data.y) else np.ones(rows)
    if most < least or rows > _MOST_ROWS:
        return None
    # A few more columns than rows span all there is in an ordinary table, and spare the rest.
    some = spaced(terms, rows + rows // 4 + 20)
    for columns in (some, np.arange(terms)):
        gram = np.zeros((rows, rows))
        for part in pieces(len(columns), 2048):
            block = design.take(columns[part])
            gram += block @ block.T
        rank = _rank_holding(gram / root / root[:, None], reduced.y / root)
        if rank is None or not least <= rank <= most:
            return None
    return rank


def _rank_holding(gram: Array, y: Array) -> int | None:
    """The rank at a cliff in the pivots of a Cholesky factor, if y has nothing beyond it."""
    from scipy.linalg import lapack, solve_triangular

    size = len(gram)
    factor, order, count, _ = lapack.dpstrf(gram, lower=True)
    pivots = np.diag(factor)[:count] / np.sqrt(np.trace(gram) / size)
    pivots = np.append(pivots, 1e-6)  # the rest are rounding error
    cliffs = np.flatnonzero((pivots[1:] < _EMPTY) & (pivots[:-1] > _CLIFF * pivots[1:]))
    if len(cliffs) == 0 or (rank := int(cliffs[0]) + 1) == size:
        return None
    y = y[order - 1]
    inside = solve_triangular(factor[:rank, :rank], y[:rank], lower=True, check_finite=False)
    outside = y[rank:] - factor[rank:, :rank] @ inside
    return rank if np.mean(outside**2) < _EMPTY**2 * np.mean(y**2) else None


def remedy(dataset: Dataset) -> str:
    """For the likely cause of the lost dimensions."""
    if copies := dataset.named_copies():
        return f"{copies}: remove the repeats, which still have extra weight and inflate sigma"
    if dataset.total > len(dataset.y):
        return "sample_weight repeats rows, which adds no dimension and inflates sigma"
    return "if covariates were regressed out first, give the raw data and name them in always"
