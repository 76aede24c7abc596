"""`Mixture`: some draws of the linear predictor and of the family's parameters, at any rows.

Each row goes through the same arithmetic whatever other rows come with it.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.machine import usable_cores
from spikeslab.regression.data.encoding import Encoding
from spikeslab.regression.data.matrices import pieces, spaced
from spikeslab.regression.data.predictors import Predictors
from spikeslab.regression.estimates.effects import DrawnEffects

# The mixture has at most this many components: draws evenly spaced along the chains.
COMPONENTS = 2000
# Rows read at once, which take 32 MB, and rows that a thread solves at once, which fit its cache.
_READ_ROWS, _SOLVED_ROWS = 2048, 256
# Up to this many terms, a dense product for each row beats a sparse one that must be transposed.
_DENSE_TERMS = 50


class Mixture(NamedTuple):
    """A draw has a row of `beta`, and an entry of `baseline` and of each of `parameters`.

    `baseline` is the linear predictor where every term is at its centre.
    """

    beta: csr_array
    baseline: Array
    parameters: dict[str, Array]
    centres: Array
    # The means over all the fit's draws, and not only these, as a mixture of one.
    mean: "Mixture | None" = None
    # For each random factor, a row of draws for each level and a last row for a new one.
    intercepts: Sequence[Array] = ()

    def thinned(self, count: int) -> "Mixture":
        """At most `count` of its draws, evenly spaced."""
        picks = spaced(len(self.baseline), count)
        return self._replace(
            beta=self.beta[picks],
            baseline=self.baseline[picks],
            parameters={name: draws[picks] for name, draws in self.parameters.items()},
            intercepts=[values[:, picks] for values in self.intercepts],
        )

    def linear(self, predictors: Predictors) -> Array:
        """The posterior mean of the linear predictor."""
        assert self.mean is not None
        linear = self.mean.baseline + predictors.times(self.mean.beta, self.centres, slice(None))[0]
        for values, codes in zip(self.mean.intercepts, predictors.groups, strict=True):
            linear += values[codes, 0]
        return linear

    def offsets(self, predictors: Predictors, rows: Indices | slice = slice(None)) -> Array:
        """The linear predictor less the mean baseline, with a row per row and a column per draw."""
        offsets = self._of_terms(predictors, rows)
        for values, codes in zip(self.intercepts, predictors.groups, strict=True):
            offsets += values[codes[rows]]
        return offsets

    def _of_terms(self, predictors: Predictors, rows: Indices | slice) -> Array:
        used = np.flatnonzero(np.bincount(self.beta.indices))
        level = self.baseline - self.baseline.mean()
        if isinstance(predictors.values, np.ndarray) and len(used) <= _DENSE_TERMS:
            block = np.nan_to_num(predictors.subset(used).dense(rows) - self.centres[used])
            block = np.column_stack([block, np.ones(len(block))])
            slopes = np.vstack([self.beta[:, used].toarray().T, level])
            return (np.ascontiguousarray(block)[:, None] @ np.ascontiguousarray(slopes))[:, 0]
        return np.add(predictors.times(self.beta, self.centres, rows).T, level, order="C")

    def blocks(self, predictors: Predictors) -> Iterator[tuple[slice, Array]]:
        """Some rows at a time, with their offsets."""
        # Reading many terms is costly to begin. With few, a block is better kept small.
        size = 2 * _SOLVED_ROWS if self.beta.shape[1] <= _DENSE_TERMS else _READ_ROWS
        for rows in pieces(predictors.shape[0], size * COMPONENTS // len(self.baseline)):
            yield rows, self.offsets(predictors, rows)

    def by_rows(
        self, predictors: Predictors, solve: Callable[[Array, slice], Array], *width: int
    ) -> Array:
        """`solve` of the offsets of a few rows and of those rows, on every core, joined.

        It may overwrite the offsets.
        """
        results = [np.empty((0, *width))]
        size = _SOLVED_ROWS * COMPONENTS // len(self.baseline)
        pool = ThreadPoolExecutor(usable_cores())
        try:
            for rows, offsets in self.blocks(predictors):
                parts = list(pieces(len(offsets), size))
                places = (slice(rows.start + part.start, rows.start + part.stop) for part in parts)
                results += pool.map(solve, (offsets[part] for part in parts), places)
        finally:
            pool.shutdown(cancel_futures=True)
        return np.concatenate(results)


def mixture_of(
    beta: csc_array,
    baseline: Array,
    parameters: dict[str, Array],
    centres: Array,
    encoding: Encoding,
    effects: DrawnEffects | None,
    count: int,
) -> Mixture:
    """At most `count` of a fit's draws, evenly spaced among those that have any effects."""
    offered = np.arange(len(baseline)) if effects is None else effects.at
    chosen = np.linspace(0, len(offered) - 1, min(len(offered), count)).astype(int)
    picks, means = offered[chosen], np.asarray(beta.sum(axis=0))[None] / beta.shape[0]
    slopes, intercepts, mean_intercepts = beta[picks], [], []
    if effects is not None:
        (levels, small), new = effects.split(encoding, slice(None)), effects.of_new_levels(chosen)
        intercepts = [np.vstack([x[chosen].T, last]) for x, last in zip(levels, new, strict=False)]
        mean_intercepts = [np.append(x.mean(axis=0), 0.0)[:, None] for x in levels]
        if small is not None:
            slopes, means = slopes + small[chosen], means + small.mean(axis=0)
    mean = Mixture(csr_array(means), baseline.mean(), {}, centres, None, mean_intercepts)
    own = {name: draws.ravel()[picks] for name, draws in parameters.items()}
    return Mixture(csr_array(slopes), baseline[picks], own, centres, mean, intercepts)
