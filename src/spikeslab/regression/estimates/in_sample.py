"""A fit at its own rows, in the form that its checks and its measures share for every family."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.predictors import Predictors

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
class InSample:
    data: Dataset
    predictors: Predictors
    # The posterior mean of the response.
    values: Array
    # √(the information in each row about its linear predictor), and the residual in its own sds.
    root: Array
    standardised: Array
    # All 1, unless the noise is Student's.
    discounts: Array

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
