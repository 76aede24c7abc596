"""How a design's numbers are kept in memory, and where kernels find each column."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, issparse

from spikeslab.arrays import Indices
from spikeslab.compiled import columns as layout
from spikeslab.compiled.lanes import aligned_zeros

LARGE = 64_000_000  # bytes; no copy in an eight-byte type is larger
_TILE = 512  # a square of this side is transposed within the processor's cache


def _readable(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The nearest type that kernels read."""
    if dtype.kind not in "biuf":
        raise TypeError(f"X must hold real numbers; its type is {dtype}")
    if dtype.kind == "f":
        return np.dtype(np.float32 if dtype.itemsize <= 4 else np.float64)
    return np.dtype(np.int8) if dtype.kind == "b" else dtype.newbyteorder("=")


def as_sparse(X: Any) -> csc_array:
    X = csc_array(X)
    data = np.ascontiguousarray(X.data, dtype=_readable(X.dtype))
    stored = csc_array((data, X.indices, X.indptr), shape=X.shape)
    stored.indices = np.ascontiguousarray(stored.indices, dtype=np.int32)
    return stored


def _tiles(shape: tuple[int, ...]) -> Iterator[tuple[slice, slice]]:
    for left in range(0, shape[1], _TILE):
        for top in range(0, shape[0], _TILE):
            yield slice(top, top + _TILE), slice(left, left + _TILE)


def as_dense(X: NDArray[Any]) -> NDArray[Any]:
    """X with each column in one piece, and in bytes if they hold it, as they do genotypes."""
    dtype = _readable(X.dtype)
    with np.errstate(invalid="ignore"):
        if dtype.itemsize > 1 and all(
            (X[t].astype(np.int8) == X[t]).all() for t in _tiles(X.shape)
        ):
            dtype = np.dtype(np.int8)
    too_large = dtype.itemsize == 8 and X.nbytes > LARGE
    if dtype == X.dtype and (X.strides[0] == X.itemsize or too_large):
        return X
    stored = aligned_zeros(*X.shape[::-1], dtype=dtype).T
    for tile in _tiles(X.shape):
        stored[tile] = X[tile]
    return stored


def gathered(X: NDArray[Any], columns: Indices) -> NDArray[Any]:
    """A copy of some columns, each in one piece."""
    near = np.empty((len(X), len(columns)), X.dtype, order="F")
    for rows, some in _tiles(near.shape):
        near[rows, some] = X[rows, columns[some]]
    return near


def places_of(stored: Any) -> Indices:
    places = np.zeros((stored.shape[1], 4), dtype=np.int64)
    if issparse(stored):
        starts = stored.indptr[:-1].astype(np.int64)
        places[:, layout.ADDRESS] = stored.data.ctypes.data + stored.data.itemsize * starts
        places[:, layout.STRIDE] = stored.data.itemsize
        places[:, layout.COUNT] = counts = np.diff(stored.indptr)
        # A column that stores every row is read as a dense one, which is several times quicker.
        listed = (counts < stored.shape[0]) | (not stored.has_canonical_format)
        places[:, layout.ROWS] = listed * (stored.indices.ctypes.data + 4 * starts)
    else:
        places[:, layout.ADDRESS] = stored.ctypes.data + stored.strides[1] * np.arange(len(places))
        places[:, layout.STRIDE], places[:, layout.COUNT] = stored.strides[0], len(stored)
    return places
