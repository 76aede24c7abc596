"""Draws of many coefficients, dense or sparse, and their summary."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csc_array

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.compiled.jit import kernel
from spikeslab.samplers import convergence

if TYPE_CHECKING:
    import pandas as pd

_ALWAYS_DIAGNOSED = 200  # this many of the most included columns get R-hat and ESS,
_DIAGNOSED_ABOVE = 0.025  # and so does any other with this inclusion probability
_BLOCK = 4_000_000  # numbers made dense at a time


class DrawTable:
    """Wraps (chains, draws, d) draws, or their sparse (chains * draws, d) form.

    `weights` have the shape (chains, draws), and a mean of one in each chain. Summaries use them
    exactly, and diagnostics are those of `resampled`.
    """

    def __init__(self, theta: Array | csc_array, chains: int, weights: Array | None = None) -> None:
        self.weights = weights
        d = theta.shape[-1]
        self._rows = theta.reshape(-1, d) if isinstance(theta, np.ndarray) else csc_array(theta)
        self.shape = (chains, self._rows.shape[0] // chains, d)

    @cached_property
    def picks(self) -> NDArray[np.intp]:
        """The rows that systematic resampling keeps of each chain, in their order."""
        size = self._rows.shape[0]
        if self.weights is None:
            return np.arange(size)
        return np.searchsorted(np.cumsum(self.weights), np.arange(size) + 0.5)

    @property
    def resampled(self) -> "DrawTable":
        """Draws of equal weight. A heavy draw is repeated, which looks like a chain that sticks."""
        return self if self.weights is None else self._resampled

    @cached_property
    def _resampled(self) -> "DrawTable":
        return DrawTable(self._rows[self.picks], self.shape[0])

    def spaced(self, count: int) -> Array:
        """About `count` evenly spaced draws of equal weight, a row each."""
        return self.rows(self.picks[:: -(-len(self.picks) // count)])

    def rows(self, indices: NDArray[np.intp]) -> Array:
        """Some whole draws, by their place when the chains are laid end to end."""
        chosen = self._rows[indices]
        return chosen if isinstance(chosen, np.ndarray) else chosen.toarray()

    def sizes(self) -> Array:
        """The count of nonzero coefficients in each draw, with shape (chains, draws)."""
        return np.asarray((self._rows != 0).sum(axis=1), dtype=float).reshape(self.shape[:2])

    def dense(self) -> Array:
        """All draws, with shape (chains, draws, d)."""
        if isinstance(self._rows, np.ndarray):
            return self._rows.reshape(self.shape)
        size = 8.0 * self._rows.shape[0] * self.shape[2]
        checks.fits_in_memory("the draws as a dense array", size, "take some columns of them")
        return self._rows.toarray(order="C").reshape(self.shape)

    def sparse(self) -> csc_array:
        """All draws, with shape (chains * draws, d) and the chains one after another."""
        return csc_array(self._rows)

    def columns(self, indices: ArrayLike) -> Array:
        """The draws of some coefficients, with shape (chains, draws, len(indices))."""
        chosen = self._rows[:, np.asarray(indices, dtype=np.intp)]
        values = chosen if isinstance(chosen, np.ndarray) else chosen.toarray()
        return values.reshape(*self.shape[:2], values.shape[1])

    def blocks(self, indices: NDArray[np.intp]) -> Iterator[tuple[NDArray[np.intp], Array]]:
        """`indices` a few at a time, each with its draws of shape (columns, chains, draws)."""
        width = max(1, _BLOCK // self._rows.shape[0])
        for start in range(0, len(indices), width):
            some = indices[start : start + width]
            yield some, np.ascontiguousarray(np.moveaxis(self.columns(some), 2, 0))

    @cached_property
    def inclusion(self) -> Array:
        """The share of draws in which each coefficient is nonzero."""
        if self.weights is not None:
            return np.minimum(self._mean(self._rows != 0), 1)
        if isinstance(self._rows, np.ndarray):
            return self.moments(np.arange(self.shape[2]), [0], len(self._rows))[0, 0, 0]
        counts = np.diff(self._rows.indptr)
        zeros = np.searchsorted(self._rows.indptr, np.flatnonzero(self._rows.data == 0), "right")
        return (counts - np.bincount(zeros - 1, minlength=len(counts))) / self._rows.shape[0]

    @cached_property
    def mean(self) -> Array:
        return self._mean(self._rows)

    @property
    def sd(self) -> Array:
        """From the mean square, so it has few digits where it is far below the mean."""
        return np.sqrt(np.maximum(self._mean(self._rows**2) - self.mean**2, 0))

    def _mean(self, rows: Array | csc_array) -> Array:
        total = rows.sum(axis=0) if self.weights is None else self.weights.ravel() @ rows
        return np.asarray(total) / rows.shape[0]

    def moments(self, columns: NDArray[np.intp], starts: ArrayLike, length: int) -> Array:
        """Unweighted means and variances over the runs of `length` rows that begin at `starts`.

        The axes are (mean or variance, indicator or coefficient, run, column). A coefficient's
        means are relative to its first draw, which keeps the digits of its variances.
        """
        rows, starts = self._rows, np.asarray(starts, dtype=np.int64)
        sums = np.zeros((3, len(starts), len(columns)))
        if isinstance(rows, np.ndarray):
            _dense_sums(rows, columns, starts, length, sums)
        else:
            rows.sort_indices()
            _sparse_sums(rows.indptr, rows.indices, rows.data, columns, starts, length, sums)
        share, mean, square = sums / length
        return np.array([[share, mean], [share * (1 - share), np.maximum(square - mean**2, 0)]])

    def split_r_hat(self, columns: NDArray[np.intp]) -> Array:
        """Two rows: split R-hat of the columns' indicators, and of their values.

        It is NaN for one that never varies.
        """
        chains, draws, _ = self.shape
        if chains == 1:  # a lone chain counts as two
            firsts, draws = draws % 2 + np.array([0, draws // 2]), draws // 2
        else:
            firsts = draws * np.arange(chains)
        starts = firsts[:, None] + [0, draws - draws // 2]
        means, variances = self.resampled.moments(columns, starts.ravel(), draws // 2)
        return convergence.r_hat_of_moments(means, variances, draws // 2)

    def diagnosed(self, above: float = _DIAGNOSED_ABOVE) -> NDArray[np.intp]:
        """The columns worth a diagnostic. In a wide problem most are nearly always zero."""
        leading = np.argsort(-self.inclusion, kind="stable")[:_ALWAYS_DIAGNOSED]
        chosen = np.union1d(leading, np.flatnonzero(self.inclusion >= above))
        return chosen[self.inclusion[chosen] > 0]

    def summary(self, names: Sequence[str], level: float = 0.95) -> "pd.DataFrame":
        """A row per coefficient; `Posterior.summary` describes the columns."""
        import pandas as pd  # slow to import, and the jobs that sample do not need it

        tail, mean, sd = (1 - checks.fraction("level", level)) / 2, self.mean, self.sd
        lower, upper = np.zeros((2, len(mean)))
        r_hat, ess = np.full((2, len(mean)), np.nan)
        for some, values in self.blocks(self.diagnosed(min(tail, _DIAGNOSED_ABOVE))):
            pooled = values.reshape(len(some), -1)
            weights = None if self.weights is None else self.weights.ravel()
            squares = (pooled - mean[some, None]) ** 2  # free of cancellation
            sd[some] = np.sqrt(np.average(squares, axis=1, weights=weights))
            rule: Any = "linear" if weights is None else "inverted_cdf"
            ends = np.quantile(pooled, [tail, 1 - tail], axis=1, method=rule, weights=weights)
            lower[some], upper[some] = ends
            if weights is not None:
                values = pooled[:, self.picks].reshape(values.shape)
            r_hat[some] = np.fmax(convergence.r_hat(values), convergence.split_r_hat(values != 0))
            ess[some] = np.where(np.ptp(values, axis=(1, 2)) > 0, convergence.ess(values), 1)
        columns = {
            "pip": self.inclusion,
            "mean": mean,
            "sd": sd,
            "lower": lower,
            "upper": upper,
            "mean_if_included": mean / np.where(self.inclusion > 0, self.inclusion, np.nan),
            "r_hat": r_hat,
            "ess": ess,
        }
        return pd.DataFrame(columns, index=pd.Index(names, name="term"))


def smaller_form(theta: csc_array, chains: int) -> Array | csc_array:
    """Sparse draws as they are, or as a dense array if that is smaller."""
    if theta.data.nbytes + theta.indices.nbytes > 8 * theta.shape[0] * theta.shape[1]:
        return DrawTable(theta, chains).dense()
    return theta


@kernel
def _dense_sums(rows: Array, columns: Array, starts: Array, length: int, sums: Array) -> None:
    """Per run and column: the nonzero draws, and the sum and squares about the first draw."""
    totals = np.empty((3, rows.shape[1]))  # of all columns, since such a loop vectorises
    nonzero, values, squares, origin = totals[0], totals[1], totals[2], rows[0]
    for run in range(len(starts)):
        totals[:] = 0.0
        for row in rows[starts[run] : starts[run] + length]:
            for j in range(len(row)):
                nonzero[j] += row[j] != 0
                values[j] += row[j] - origin[j]
                squares[j] += (row[j] - origin[j]) ** 2
        for k in range(3):
            for i, j in enumerate(columns):
                sums[k, run, i] = totals[k, j]


@kernel
def _sparse_sums(
    indptr: Array, rows: Array, data: Array, columns: Array, starts: Array, length: int, sums: Array
) -> None:
    """The same for compressed columns."""
    for i, j in enumerate(columns):
        at, end = indptr[j], indptr[j + 1]
        origin = data[at] if at < end and rows[at] == 0 else 0.0
        for run in range(len(starts)):
            stored, nonzero, values, squares = 0, 0, 0.0, 0.0
            while at < end and rows[at] < starts[run] + length:
                if rows[at] >= starts[run]:
                    stored += 1
                    nonzero += data[at] != 0
                    values += data[at] - origin
                    squares += (data[at] - origin) ** 2
                at += 1
            sums[0, run, i] = nonzero
            sums[1, run, i] = values - (length - stored) * origin
            sums[2, run, i] = squares + (length - stored) * origin**2
