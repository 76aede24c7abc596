"""A design matrix that is centred, scaled and projected without being formed."""

import copy
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import issparse

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled import columns as layout
from spikeslab.compiled.columns import Columns, Residual, add_column, measure, project
from spikeslab.compiled.jit import kernel
from spikeslab.compiled.lanes import WIDTH
from spikeslab.compiled.linear import pad
from spikeslab.model import storage

_LANCZOS_FROM = 256  # rows or columns; below them the dense eigenproblem is quicker
_SPARSE_PRODUCT = 100  # a sparse multiply-add costs as much as this many in BLAS


class Design:
    """The matrix (I − QQᵀ)·√w·(X[:, keep] − centres)/scales.

    Args:
        X: A finite array of any real type, or a SciPy sparse matrix.
        keep: The columns to use; by default all.
        centres: The weighted means of those columns, if they are to be centred.
        scales: What to divide them by.
        basis: Q, with orthonormal columns, which are orthogonal to √w if X is centred.
        weights: w, a positive number for each row; by default 1.

    Attributes:
        columns: The form that kernels read.
    """

    def __init__(
        self,
        X: Any,
        keep: ArrayLike | None = None,
        centres: ArrayLike | None = None,
        scales: ArrayLike | None = None,
        basis: Array | None = None,
        weights: Array | None = None,
    ) -> None:
        n = X.shape[0]
        self._stored = storage.as_sparse(X) if issparse(X) else storage.as_dense(np.asarray(X))
        self._keep = np.arange(X.shape[1]) if keep is None else np.asarray(keep, dtype=np.int64)
        self._basis = np.empty((n, 0)) if basis is None else basis
        self._forced = self._basis.shape[1]
        self._near: list[NDArray[Any]] = []
        self._roots = roots = np.ones(n) if weights is None else np.sqrt(weights, dtype=float)
        self._gram: Array | None = None
        places = storage.places_of(self._stored)[self._keep]
        whole = places[:, layout.ROWS] == 0
        if centres is not None and not whole.all():  # a shift would fill the zeros
            self._basis = np.column_stack([self._basis, roots / np.linalg.norm(roots)])
        numbers = np.zeros((len(self._keep), layout.OVERLAP + self._basis.shape[1]))
        numbers[:, layout.SHIFT] = 0.0 if centres is None else np.where(whole, centres, 0.0)
        numbers[:, layout.SCALE] = 1.0 if scales is None else 1 / np.asarray(scales, dtype=float)
        loops = layout.loops_for(np.empty(0, self._stored.dtype))
        given = np.empty(0) if weights is None else pad(weights)
        self.columns = Columns(loops, places, numbers, given)
        self._gather(np.arange(len(places)), storage.LARGE)
        _measure(self.columns, roots**2, np.ascontiguousarray(self._basis.T / roots))

    @classmethod
    def from_products(cls, gram: Array, cross: Array, square: float) -> tuple[Self, Array]:
        """A triangular design and a response with this XᵀX, Xᵀy and yᵀy, in one row more than d."""
        from scipy.linalg import lapack, solve_triangular

        d = len(gram)
        bordered = np.zeros((d + 1, d + 1), order="F")
        bordered[:d, :d] = gram.T
        triangle, order, rank, _ = lapack.dpstrf(bordered, overwrite_a=True)
        lengths, y = np.minimum(np.arange(1, d + 2), rank), np.zeros(d + 1)
        for column, length in zip(triangle.T, lengths, strict=True):
            column[length:] = 0.0
        y[:rank] = solve_triangular(triangle[:rank, :rank], cross[order[:rank] - 1], trans="T")
        y[-1] = max(square - float(y @ y), 0.0) ** 0.5
        design = cls(triangle, keep := np.argsort(order)[:d])
        design.columns.places[:, layout.COUNT] = np.minimum(
            lengths[keep] + -lengths[keep] % WIDTH, d + 1
        )
        design._gram = gram
        return design, y

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Design holds addresses in this process, so it cannot be pickled")

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    @property
    def shape(self) -> tuple[int, int]:
        return len(self._basis), len(self._keep)

    @property
    def squares(self) -> Array:
        """The squared length of each column."""
        return self.columns.numbers[:, layout.SQUARE]

    @property
    def overlap(self) -> Array:
        """Qᵀ√w·(X[:, keep] − centres)/scales."""
        return self.columns.numbers[:, layout.OVERLAP :][:, : self._forced].T

    @property
    def offsets(self) -> Array:
        """The part of each column's centring that kernels leave to the projection."""
        left = self.columns.numbers[:, layout.OVERLAP + self._forced :]
        return left.sum(axis=1) / np.linalg.norm(self._roots)

    def subset(self, indices: ArrayLike) -> Self:
        """The design of some columns. It shares their storage."""
        part, chosen = copy.copy(self), np.asarray(indices, dtype=np.int64)
        part._keep, part.columns = self._keep[chosen], _some(self.columns, chosen)
        part._gram = None if self._gram is None else self.gram(chosen)
        return part

    def favouring(self, ranked: Indices) -> Self:
        """The same design, quicker to read in the first of the `ranked` columns.

        It matters for a large array that is stored by rows, whose columns are scattered.
        """
        twin = copy.copy(self)
        twin.columns = self.columns._replace(places=self.columns.places.copy())
        twin._gather(ranked, storage.LARGE // 2)
        return twin

    def _gather(self, ranked: Indices, room: int) -> None:
        """Copy the first of the scattered columns, as many as fit in so many bytes."""
        size, places = self._stored.dtype.itemsize, self.columns.places
        chosen = ranked[places[ranked, layout.STRIDE] != size][: room // (size * self.shape[0])]
        if len(chosen):
            self._near = [*self._near, storage.gathered(self._stored, self._keep[chosen])]
            places[chosen] = storage.places_of(self._near[-1])

    def residual(self, vector: Array) -> Residual:
        """`vector`, projected, in the form that kernels update."""
        return Residual(pad(vector / self._roots), vector @ self._basis)

    def vector(self, rows: Array) -> Array:
        """The vector that a `Residual` with these rows stands for, before the projection."""
        return self._roots * rows[: self.shape[0]]

    def take(self, indices: ArrayLike, projected: bool = True) -> Array:
        """Some columns, as a dense matrix. If not `projected`, they are as kernels store them."""
        chosen = np.asarray(indices, dtype=np.int64)
        out = np.zeros((len(chosen), self.shape[0]))
        _combine(self.columns, chosen, np.ones(len(chosen)), np.arange(len(chosen)), out)
        out *= self._roots
        return (self._projected(out) if projected else out).T

    def times(self, theta: Array) -> Array:
        """The design times a vector."""
        chosen, out = np.flatnonzero(theta), np.zeros((1, self.shape[0]))
        _combine(self.columns, chosen, theta[chosen], np.zeros_like(chosen), out)
        return self._projected(out * self._roots)[0]

    def cross(self, vectors: Array) -> Array:
        """The design's transpose times a vector or a matrix."""
        rows = self._projected(np.array(np.atleast_2d(vectors.T), dtype=float, order="C"))
        rows /= self._roots
        out = np.empty((self.shape[1], len(rows)))
        step = max(1, storage.LARGE // max(rows.size, 1))  # Ctrl-C is heard between calls
        for start in range(0, len(out), step):
            some = slice(start, start + step)
            _cross(_some(self.columns, some), rows, out[some])
        return out if vectors.ndim == 2 else out[:, 0]

    def products(self, many: Indices, few: Indices) -> Array:
        """The inner products of two sets of columns, with a row for each of the first."""
        if self._gram is not None:
            return self._gram[np.ix_(many, few)]
        return self.subset(many).cross(self.take(few))

    def gram(self, indices: Indices) -> Array:
        """The inner products of some columns. The result must not be changed."""
        if self._gram is not None:
            whole = np.array_equal(indices, np.arange(self.shape[1]))
            return self._gram if whole else self._gram[np.ix_(indices, indices)]
        (n, _), d, numbers = self.shape, len(indices), self.columns.numbers[indices]
        shift, scale, overlap = *numbers.T[: layout.SQUARE], numbers[:, layout.OVERLAP :].T
        stored: Any = self._stored
        keep = self._keep[indices]
        if issparse(stored):
            stored, keep = stored[:, keep].astype(float).tocsr(), np.arange(d)
            if _SPARSE_PRODUCT * np.sum(np.diff(stored.indptr) ** 2.0) < n * d * d:
                stored.data = (stored.data - shift[stored.indices]) * scale[stored.indices]
                stored.data *= np.repeat(self._roots, np.diff(stored.indptr))
                return (stored.T @ stored).toarray() - overlap.T @ overlap
        gram, step = 0.0, max(d, storage.LARGE // (16 * max(d, 1)))
        for rows in (slice(start, start + step) for start in range(0, n, step)):
            tile = stored[rows].toarray() if issparse(stored) else stored[rows][:, keep]
            tile = np.subtract(tile, shift, dtype=float)
            tile *= scale
            tile *= self._roots[rows, None]
            if len(overlap):
                tile -= self._basis[rows] @ overlap
            gram = tile.T @ tile + gram if rows.start else tile.T @ tile
        return np.asarray(gram)

    def extreme_eigenvalues(self) -> tuple[float, float]:
        """The least and greatest eigenvalues of the Gram matrix.

        For a large design both are within about a thousandth of the greatest.
        """
        n, d = self.shape
        if min(n, d) < _LANCZOS_FROM:
            parts = map(self.take, np.array_split(np.arange(d), 1 + d // 4096))
            gram = self.gram(np.arange(d)) if d <= n else sum(part @ part.T for part in parts)
            low, high = np.linalg.eigvalsh(gram)[[0, -1]].clip(0)
            return float(low) * (d <= n), float(high)
        from scipy.sparse.linalg import LinearOperator, eigsh

        def farthest(origin: float) -> float:
            moved = LinearOperator(
                (d, d), lambda v: self.cross(self.times(v)) - origin * v, dtype=float
            )
            start = np.random.default_rng(0).standard_normal(d)
            # The eigenvalue's error is about the square of this tolerance on the eigenvector.
            return origin + float(eigsh(moved, 1, v0=start, tol=3e-3, return_eigenvectors=False)[0])

        high = farthest(0.0)
        return max(farthest(high), 0.0) if d <= n else 0.0, high

    def _projected(self, rows: Array) -> Array:
        if self._basis.size:
            rows -= rows @ self._basis @ self._basis.T
        return rows


def _some(columns: Columns, chosen: Indices | slice) -> Columns:
    return columns._replace(places=columns.places[chosen], numbers=columns.numbers[chosen])


@kernel(_nrt=False)
def _measure(columns: Columns, weights: Array, basis: Array) -> None:
    for j in range(len(columns.numbers)):
        measure(columns, j, weights, basis)


@kernel(_nrt=False)
def _combine(columns: Columns, chosen: Indices, factors: Array, into: Indices, out: Array) -> None:
    for i, j in enumerate(chosen):
        add_column(columns, j, factors[i], Residual(out[into[i]], factors[:0]))


@kernel(_nrt=False)
def _cross(columns: Columns, vectors: Array, out: Array) -> None:
    for j in range(len(out)):
        for i in range(len(vectors)):
            out[j, i] = project(columns, j, Residual(vectors[i], out[j, :0]))
