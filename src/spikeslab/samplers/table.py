"""Draws of many coefficients, dense or sparse, and their summary."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csc_array

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.samplers import convergence

_ALWAYS_DIAGNOSED = 200  # this many of the most included columns get R-hat and ESS,
_DIAGNOSED_ABOVE = 0.025  # and so does any other with this inclusion probability
_BLOCK = 4_000_000  # numbers made dense at a time


class DrawTable:
    """Wraps (chains, draws, d) draws, or their sparse (chains * draws, d) form."""

    def __init__(self, theta: Array | csc_array, chains: int) -> None:
        d = theta.shape[-1]
        self._rows = theta.reshape(-1, d) if isinstance(theta, np.ndarray) else csc_array(theta)
        self.shape = (chains, self._rows.shape[0] // chains, d)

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
        return np.asarray((self._rows != 0).sum(axis=0)) / self._rows.shape[0]

    def diagnosed(self, above: float = _DIAGNOSED_ABOVE) -> NDArray[np.intp]:
        """The columns worth a diagnostic. In a wide problem most are nearly always zero."""
        leading = np.argsort(-self.inclusion, kind="stable")[:_ALWAYS_DIAGNOSED]
        chosen = np.union1d(leading, np.flatnonzero(self.inclusion >= above))
        return chosen[self.inclusion[chosen] > 0]

    def summary(self, names: Sequence[str], level: float = 0.95) -> pd.DataFrame:
        """A row per coefficient; `Posterior.summary` describes the columns."""
        tail, size = (1 - checks.fraction("level", level)) / 2, self._rows.shape[0]
        mean = np.asarray(self._rows.sum(axis=0)) / size
        sd = np.sqrt(np.maximum(np.asarray((self._rows**2).sum(axis=0)) / size - mean**2, 0))
        lower, upper = np.zeros((2, len(mean)))
        r_hat, ess = np.full((2, len(mean)), np.nan)
        for some, values in self.blocks(self.diagnosed(min(tail, _DIAGNOSED_ABOVE))):
            sd[some] = values.std(axis=(1, 2))  # free of the cancellation above
            lower[some], upper[some] = np.quantile(values, [tail, 1 - tail], axis=(1, 2))
            r_hat[some] = np.fmax(convergence.r_hat(values), convergence.split_r_hat(values != 0))
            ess[some] = convergence.ess(values)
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
