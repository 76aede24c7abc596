"""The terms' values at some rows, held in the data's own type and expanded only on request."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csc_array, csr_array

from spikeslab import checks
from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.data import matrices
from spikeslab.regression.data.matrices import PIECE, Extent, Matrix, first_equal, pieces, take

NUMERIC = -1
# A level with less than this share of the rows is quicker to read as a list of them.
_RARE = 1 / 8


@dataclass(frozen=True, eq=False)
class Predictors:
    """Term j is column `columns[j]` of `values` or, for a factor, whether that is `codes[j]`."""

    values: Matrix
    columns: Indices
    codes: Indices
    # Each row's level of each factor that has random intercepts; −1 for a new one.
    groups: tuple[Indices, ...] = ()

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape[0], len(self.columns)

    def subset(self, terms: Indices) -> "Predictors":
        return replace(self, columns=self.columns[terms], codes=self.codes[terms])

    def dense(self, rows: Indices | slice = slice(None)) -> Array:
        """A column per term, NaN where a value is missing."""
        block = take(self.values, rows, self.columns)
        for j in np.flatnonzero(self.codes != NUMERIC):
            column = block[:, j]
            np.copyto(column, column == self.codes[j], where=~np.isnan(column))
        return block

    def expanded(self) -> tuple[Matrix, Indices]:
        """A matrix that holds the terms, and their columns in it. Only factors need a copy.

        That is sparse if it is then smaller. Its common terms are still stored whole, for speed.
        """
        if (self.codes == NUMERIC).all():
            return self.values, self.columns
        (rows, terms), dtype = self.shape, self.values.dtype
        rare: dict[int, Indices] = {}
        for column in np.unique(self.columns[self.codes != NUMERIC]):
            codes = self.values[:, column].astype(int)
            by_level = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes)))
            own = ((j, by_level[self.codes[j]]) for j in np.flatnonzero(self.columns == column))
            rare |= {int(j): found for j, found in own if len(found) < _RARE * rows}
        counts = [len(rare[j]) if j in rare else rows for j in range(terms)]
        if (size := sum(counts) * (dtype.itemsize + 4)) > dtype.itemsize * rows * terms:
            rare, counts, size = {}, [rows] * terms, dtype.itemsize * rows * terms
        what = f"a design of {rows:,} rows and {terms:,} terms"
        checks.fits_in_memory(what, 2 * size, "use fewer rows or columns")
        starts = np.r_[0, np.cumsum(counts)]
        data = np.ones(starts[-1], dtype)
        for j, (column, code) in enumerate(zip(self.columns, self.codes, strict=True)):
            if j not in rare:
                values = self.values[:, column]
                data[starts[j] : starts[j + 1]] = values if code == NUMERIC else values == code
        if not rare:
            return data.reshape(terms, rows).T, np.arange(terms)
        every = np.arange(rows, dtype=np.int32)
        places = np.concatenate([rare.get(j, every) for j in range(terms)], dtype=np.int32)
        return csc_array((data, places, starts), self.shape), np.arange(terms)

    def moments(self, extent: Extent, weights: Array | None = None) -> tuple[Array, Array]:
        """Each term's mean and sd, given the extent of `values` and what each row counts as."""
        (rows, terms), numeric = self.shape, self.codes == NUMERIC
        centres, scales = np.empty((2, terms))
        centres[numeric], scales[numeric] = matrices.moments(
            self.values, self.columns[numeric], extent, weights
        )
        count = rows if weights is None else weights.sum()
        for column in np.unique(self.columns[~numeric]):
            levels = np.flatnonzero(self.columns == column)
            counts = np.bincount(self.values[:, column].astype(int), weights)
            share = counts[self.codes[levels]] / count
            variance = share * np.fmax(1 - share, 1e-15) / (1 - 1 / count)
            centres[levels], scales[levels] = share, np.sqrt(variance)
        return centres, scales

    def times(self, coefficients: csr_array, centres: Array, rows: Indices | slice) -> Array:
        """Σⱼ coefficients[i, j]·(term j − centres[j]), with a row per i and a column per row.

        A gap counts as the centre. Each row goes through the same arithmetic whatever other rows
        come with it, and terms whose coefficients are all zero are not read. `rows` increase.
        """
        used = np.flatnonzero(np.bincount(coefficients.indices, minlength=self.shape[1]))
        weights, centres, part = coefficients[:, used], centres[used], self.subset(used)
        if not isinstance(self.values, np.ndarray):
            stored = self.values[:, part.columns][rows]
            product = np.empty((weights.shape[0], stored.shape[0]))
            gaps = np.flatnonzero(np.isnan(stored.data))
            if len(gaps):
                stored.data[gaps] = centres[np.searchsorted(stored.indptr, gaps, "right") - 1]
            stored = stored.tocsr()
            for some in pieces(stored.shape[0], 8 * PIECE * stored.shape[0] // (stored.nnz + 1)):
                product[:, some] = (stored[some] @ weights.T).toarray().T
            return product - (weights @ centres)[:, None]
        chosen = np.arange(self.shape[0])[rows]
        product = np.empty((weights.shape[0], len(chosen)))
        for some in pieces(len(chosen), max(64, 4 * PIECE // max(len(used), 1))):
            first, last = chosen[some][[0, -1]]
            unbroken = last - first == some.stop - some.start - 1
            block = part.dense(slice(first, last + 1) if unbroken else chosen[some])
            block -= centres
            block[np.isnan(block)] = 0
            product[:, some] = weights @ block.T
        return product

    def alike(self, centres: Array, scales: Array) -> Indices:
        """For each row, the first row that has the same predictors."""
        (count, terms), rng = self.shape, np.random.default_rng(0)
        keys, rows, start = np.zeros(count), np.arange(count), 0
        # A random combination of the terms tells rows apart, and a few terms usually suffice.
        while start < terms and len(rows):
            some = np.arange(start, min(terms, 16 + 8 * start))
            weights = csr_array((rng.uniform(1, 2, len(some)) / scales[some])[None])
            keys[rows] += self.subset(some).times(weights, centres[some], rows)[0]
            _, labels, sizes = np.unique(keys[rows], return_inverse=True, return_counts=True)
            rows, start = rows[sizes[labels] > 1], start + len(some)
        labels = np.arange(count)
        labels[rows] = rows[first_equal(keys[rows])]
        return labels
