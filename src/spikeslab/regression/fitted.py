"""A fit at its own rows, in the form that its checks and its measures share for every family."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.dataset import Dataset
from spikeslab.regression.prediction import Mixture, log_odds
from spikeslab.regression.predictors import Predictors

# Averages over this many draws are within a tenth of a posterior sd.
DRAWS = 200
# A row is discounted if it counts for less than this: at 4 degrees of freedom, 6.8 scales out.
DISCOUNTED = 0.1


class Discounted(NamedTuple):
    """A row that Student's noise all but ignored."""

    # Such as "line 19".
    row: str
    observed: float
    fitted: float
    discount: float


@dataclass(frozen=True, eq=False)
class Fitted:
    data: Dataset
    predictors: Predictors
    # The posterior mean of the response.
    values: Array
    # √(the information in each row about its linear predictor), and the residual in its own sds.
    root: Array
    standardised: Array
    # All 1, unless the noise is Student's.
    discounts: Array

    @classmethod
    def of(
        cls, data: Dataset, predictors: Predictors, centres: Array, mixture: Mixture, linear: Array
    ) -> "Fitted":
        """`linear` is the posterior mean of the linear predictor."""
        discounts = np.ones(len(data.y))
        if mixture.sigma is None:
            odds = log_odds(predictors, centres, mixture)
            p, against = expit(odds), expit(-odds)
            root = np.sqrt(p * against)
            return cls(data, predictors, p, root, np.where(data.y, against, -p) / root, discounts)
        if mixture.df is not None:
            noise, y = mixture.noise, (data.y - mixture.baseline.mean()) / mixture.unit
            for rows, offsets in mixture.blocks(predictors, centres):
                z = (y[rows, None] - offsets) * data.root_weights[rows, None] / noise.scales
                discounts[rows] = noise.discount(z).mean(axis=1)
        root = data.root_weights * np.sqrt(discounts) / mixture.unit
        return cls(data, predictors, linear, root, (data.y - linear) * root, discounts)

    @property
    def set_aside(self) -> Indices:
        """The discounted rows, the least counted first."""
        rows = np.flatnonzero(self.discounts < DISCOUNTED)
        return rows[np.argsort(self.discounts[rows], kind="stable")]

    def discounted(self) -> tuple[Discounted, ...]:
        columns = self.data.y, self.values, self.discounts
        return tuple(
            Discounted(self.data.place(i), *(float(x[i]) for x in columns)) for i in self.set_aside
        )
