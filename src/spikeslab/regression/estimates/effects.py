"""Draws of the random intercepts and of the background, in the user's units."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.data.encoding import Encoding

BACKGROUND = "(background)"


@dataclass(frozen=True, eq=False)
class DrawnEffects:
    """The sds are kept at every draw, and the effects at evenly spaced ones.

    Attributes:
        sds: Of shape (chains, draws, batches): each random factor's, and then any background's.
        at: The draws that have effects, counted chain after chain.
        values: A row for each of those: the levels of each factor, and then any background's
            effect of each term.
    """

    sds: Array
    at: Indices
    values: Array

    def split(self, encoding: Encoding, rows: Indices | slice) -> tuple[list[Array], Array | None]:
        """Some rows of `values`, as each factor's intercepts and the background."""
        ends = np.cumsum([len(factor.levels or ()) for factor in encoding.random], dtype=int)
        *intercepts, background = np.split(self.values[rows], ends, axis=1)
        return intercepts, background if background.size else None

    def named_sds(self, encoding: Encoding) -> dict[str, Array]:
        names = [f"sd[{factor.name}]" for factor in encoding.random] + ["background_sd"]
        return dict(zip(names, np.moveaxis(self.sds, 2, 0), strict=False))

    def of_new_levels(self, rows: Indices) -> Array:
        """For each batch, an intercept at each of these draws.

        They are evenly spread quantiles in a fixed order, so a prediction needs no seed.
        """
        scores, rng = ndtri((np.arange(len(rows)) + 0.5) / len(rows)), np.random.default_rng(0)
        sds = self.sds.reshape(-1, self.sds.shape[2])[self.at[rows]]
        return np.array([sd * rng.permutation(scores) for sd in sds.T])

    def table(self, encoding: Encoding, level: float) -> pd.DataFrame:
        names = [(factor.name, x) for factor in encoding.random for x in factor.levels or ()]
        names += [(BACKGROUND, term) for term in encoding.terms][
            : self.values.shape[1] - len(names)
        ]
        lower, upper = np.quantile(self.values, [(1 - level) / 2, (1 + level) / 2], axis=0)
        columns = {"mean": self.values.mean(axis=0), "sd": self.values.std(axis=0)}
        index = pd.MultiIndex.from_tuples(names, names=["group", "level"])
        return pd.DataFrame(columns | {"lower": lower, "upper": upper}, index)
