"""The effects of levels: draws of random intercepts and of the background, and contrasts."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csc_array
from scipy.special import ndtri

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.data.encoding import Encoding
from spikeslab.tables.messages import named, quoted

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
        index = pd.MultiIndex.from_tuples(names, names=["group", "level"])
        return _described(self.values.T, index, level)


def contrasts_of(
    beta: csc_array, encoding: Encoding, effects: DrawnEffects | None, column: str, level: float
) -> pd.DataFrame:
    """Each later level of a factor less its first. A level without a term has an effect of 0."""
    factors = {v.name: v for v in encoding.variables if v.levels}
    spellings = [x for x in (column, f"C({column})", f"factor({column})") if x in factors]
    if not spellings:
        known = f"its factors are {named(factors)}" if factors else "it has none"
        if any(v.name == column for v in encoding.random):
            known = "its levels are in random_effects()"
        raise ValueError(f"contrasts: {quoted(column)} is no factor among the fit's terms; {known}")
    factor, places = factors[spellings[0]], {term: j for j, term in enumerate(encoding.terms)}
    small = effects.split(encoding, slice(None))[1] if effects else None

    def draws(name: str) -> Array:
        if (j := places.get(f"{factor.name}[{name}]")) is None:
            return np.zeros(1)
        large = beta[:, [j]].toarray()[:, 0]
        return large if effects is None or small is None else large[effects.at] + small[:, j]

    first, *later = factor.levels or ()
    base = draws(first)
    return _described((draws(x) - base for x in later), pd.Index(later, name="level"), level)


def _described(draws: Iterable[Array], index: pd.Index, level: float) -> pd.DataFrame:
    tails = [(1 - level) / 2, (1 + level) / 2]
    rows = [(x.mean(), x.std(), *np.quantile(x, tails)) for x in draws]
    return pd.DataFrame(rows, index, columns=["mean", "sd", "lower", "upper"])
