"""A design matrix that is centred, scaled and projected without being formed."""

import copy
from collections.abc import Iterator
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csc_array, issparse

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled import columns as layout
from spikeslab.compiled.columns import Columns, Residual, add_column, measure, project
from spikeslab.compiled.jit import kernel
from spikeslab.compiled.lanes import aligned_zeros
from spikeslab.compiled.linear import pad

_LARGE = 64_000_000  # bytes; no copy in an eight-byte type is larger
_TILE = 512  # a square of this side is transposed within the processor's cache
_EXACT_SPECTRUM = 4096  # columns; beyond them the dense eigenproblem takes many seconds
_LANCZOS_FROM = 256  # rows of a wide design; below them the dense eigenproblem is quicker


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
        self._stored = _compressed(X) if issparse(X) else _by_columns(np.asarray(X))
        self._keep = np.arange(X.shape[1]) if keep is None else np.asarray(keep, dtype=np.int64)
        self._basis = np.empty((n, 0)) if basis is None else basis
        self._forced = self._basis.shape[1]
        self._near: NDArray[Any] | None = None
        self._roots = roots = np.ones(n) if weights is None else np.sqrt(weights, dtype=float)
        if issparse(X) and centres is not None:  # a shift would fill the zeros; a projection not
            self._basis = np.column_stack([self._basis, roots / np.linalg.norm(roots)])
            centres = None
        numbers = np.zeros((len(self._keep), layout.OVERLAP + self._basis.shape[1]))
        numbers[:, layout.SHIFT] = 0.0 if centres is None else centres
        numbers[:, layout.SCALE] = 1.0 if scales is None else 1 / np.asarray(scales, dtype=float)
        loops = layout.loops_for(np.empty(0, self._stored.dtype))
        padded = np.empty(0) if weights is None else pad(weights)
        self.columns = Columns(loops, _places(self._stored)[self._keep], numbers, padded)
        _measure(self.columns, roots**2, np.ascontiguousarray(self._basis.T / roots))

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
        return part

    def favouring(self, ranked: Indices) -> Self:
        """The same design, quicker to read in the first of the `ranked` columns.

        It matters for a large array that is stored by rows, whose columns are scattered.
        """
        size = self._stored.dtype.itemsize
        if (self.columns.places[:, layout.STRIDE] == size).all():
            return self
        twin = self.subset(np.arange(self.shape[1]))
        chosen = ranked[: _LARGE // (2 * size * self.shape[0])]
        twin._near = np.asfortranarray(self._stored[:, self._keep[chosen]])
        twin.columns.places[:] = _places(self._stored)[self._keep]
        twin.columns.places[chosen] = _places(twin._near)
        return twin

    def residual(self, vector: Array) -> Residual:
        """`vector`, projected, in the form that kernels update."""
        return Residual(pad(vector / self._roots), vector @ self._basis)

    def vector(self, rows: Array) -> Array:
        """The vector that a `Residual` with these rows stands for, before the projection."""
        return self._roots * rows[: self.shape[0]]

    def take(self, indices: ArrayLike) -> Array:
        """Some columns, as a dense matrix."""
        chosen = np.asarray(indices, dtype=np.int64)
        out = np.zeros((len(chosen), self.shape[0]))
        _combine(self.columns, chosen, np.ones(len(chosen)), np.arange(len(chosen)), out)
        out *= self._roots
        return self._projected(out).T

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
        step = max(1, _LARGE // max(rows.size, 1))  # Ctrl-C is heard between calls
        for start in range(0, len(out), step):
            some = slice(start, start + step)
            _cross(_some(self.columns, some), rows, out[some])
        return out if vectors.ndim == 2 else out[:, 0]

    def gram(self, indices: Indices) -> Array:
        """The inner products of some columns."""
        step = max(1, 2 * _LARGE // (8 * self.shape[0]))
        if len(indices) <= step:
            dense = self.take(indices)
            return dense.T @ dense
        part, starts = self.subset(indices), range(0, len(indices), step)
        return np.hstack([part.cross(self.take(indices[i : i + step])) for i in starts])

    def extreme_eigenvalues(self) -> tuple[float, float]:
        """The least and greatest eigenvalues of the Gram matrix.

        For a large design the greatest has about five digits. For more than 4,096 columns the
        least is given as 0, which is exact if there are fewer rows and otherwise a lower bound.
        """
        n, d = self.shape
        if d <= min(n, _EXACT_SPECTRUM):
            values = np.linalg.eigvalsh(self.gram(np.arange(d)))
            return max(float(values[0]), 0.0), max(float(values[-1]), 0.0)
        if n < _LANCZOS_FROM:
            parts = map(self.take, np.array_split(np.arange(d), 1 + d // _EXACT_SPECTRUM))
            return 0.0, float(np.linalg.eigvalsh(sum(part @ part.T for part in parts))[-1])
        from scipy.sparse.linalg import LinearOperator, eigsh

        outer = LinearOperator((n, n), lambda v: self.times(self.cross(v)), dtype=float)
        start = np.random.default_rng(0).standard_normal(n)
        # The eigenvalue's error is about the square of this tolerance on the eigenvector.
        return 0.0, float(eigsh(outer, 1, v0=start, tol=3e-3, return_eigenvectors=False)[0])

    def _projected(self, rows: Array) -> Array:
        if self._basis.size:
            rows -= rows @ self._basis @ self._basis.T
        return rows


def _some(columns: Columns, chosen: Indices | slice) -> Columns:
    return columns._replace(places=columns.places[chosen], numbers=columns.numbers[chosen])


def _readable(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The nearest type that kernels read."""
    if dtype.kind not in "biuf":
        raise TypeError(f"X must hold real numbers; its type is {dtype}")
    if dtype.kind == "f":
        return np.dtype(np.float32 if dtype.itemsize <= 4 else np.float64)
    return np.dtype(np.int8) if dtype.kind == "b" else dtype.newbyteorder("=")


def _compressed(X: Any) -> csc_array:
    X = csc_array(X)
    data = np.ascontiguousarray(X.data, dtype=_readable(X.dtype))
    stored = csc_array((data, X.indices, X.indptr), shape=X.shape)
    stored.indices = np.ascontiguousarray(stored.indices, dtype=np.int32)
    return stored


def _tiles(shape: tuple[int, ...]) -> Iterator[tuple[slice, slice]]:
    for left in range(0, shape[1], _TILE):
        for top in range(0, shape[0], _TILE):
            yield slice(top, top + _TILE), slice(left, left + _TILE)


def _by_columns(X: NDArray[Any]) -> NDArray[Any]:
    """X with each column in one piece, and in bytes if they hold it, as they do genotypes."""
    dtype = _readable(X.dtype)
    with np.errstate(invalid="ignore"):
        if dtype.itemsize > 1 and all(
            (X[t].astype(np.int8) == X[t]).all() for t in _tiles(X.shape)
        ):
            dtype = np.dtype(np.int8)
    too_large = dtype.itemsize == 8 and X.nbytes > _LARGE
    if dtype == X.dtype and (X.strides[0] == X.itemsize or too_large):
        return X
    stored = aligned_zeros(*X.shape[::-1], dtype=dtype).T
    for tile in _tiles(X.shape):
        stored[tile] = X[tile]
    return stored


def _places(stored: Any) -> Indices:
    places = np.zeros((stored.shape[1], 4), dtype=np.int64)
    if issparse(stored):
        starts = stored.indptr[:-1].astype(np.int64)
        places[:, layout.ADDRESS] = stored.data.ctypes.data + stored.data.itemsize * starts
        places[:, layout.ROWS] = stored.indices.ctypes.data + 4 * starts
        places[:, layout.STRIDE] = stored.data.itemsize
        places[:, layout.COUNT] = np.diff(stored.indptr)
    else:
        places[:, layout.ADDRESS] = stored.ctypes.data + stored.strides[1] * np.arange(len(places))
        places[:, layout.STRIDE], places[:, layout.COUNT] = stored.strides[0], len(stored)
    return places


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
