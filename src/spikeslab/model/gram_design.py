"""A design of which only the Gram matrix is known."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled import columns as layout
from spikeslab.model import storage
from spikeslab.model.design import Design


class GramDesign(Design):
    """Xᵀv stands for every vector v of the rows, the response and the residual among them.

    So a column's inner product with the residual is one number, read in place, and only a change
    of its coefficient costs a pass. The matrix is not copied.
    """

    def __init__(self, gram: Array) -> None:
        d = len(gram)
        self._gram, self._stored = gram, gram.T  # it is symmetric, so a row serves as a column
        self._keep, self._basis, self._roots = np.arange(d), np.empty((d, 0)), np.ones(d)
        places = np.column_stack([storage.places_of(self._stored), np.arange(d)])
        numbers = np.column_stack([np.zeros(d), np.ones(d), gram.diagonal()])
        loops = layout.for_gram(layout.loops_for(np.empty(0)))
        self.columns = layout.Columns(loops, places, numbers, np.empty(0))

    def favouring(self, ranked: Indices) -> Self:
        return self

    def take(self, indices: ArrayLike, projected: bool = True) -> Array:
        return np.asarray(self._stored[:, np.asarray(indices)])

    def times(self, theta: Array) -> Array:
        return np.asarray(self._stored @ theta)

    def cross(self, vectors: Array) -> Array:
        return vectors
