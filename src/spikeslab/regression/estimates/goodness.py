"""How well a fit describes its own rows, and how well it would predict one that was left out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.predictors import Predictors
from spikeslab.regression.estimates.mixture import Mixture

# Averages over this many draws are within a tenth of a posterior sd.
DRAWS = 200
# A row is discounted if it counts for less than this: at 4 degrees of freedom, 6.8 scales out.
DISCOUNTED = 0.1
# Rows whose leverages are estimated: each to 10%, and their average to 1% or so.
_ROWS = 3000
# Leaving out a row is reckoned to first order, which holds while it changes the fit little: while
# the mean leverage is below the first number and every row's is below the second. A row that
# has a term to itself has no residual to scale up, though its error left out can be the largest.
_MEAN_LEVERAGE, _HIGH_LEVERAGE = 0.25, 0.8


class Discounted(NamedTuple):
    """A row that Student's noise all but ignored."""

    # Such as "line 19".
    row: str
    observed: float
    fitted: float
    discount: float


@dataclass(frozen=True, eq=False)
class InSample:
    """A fit at its own rows, in the form that its checks and measures share for every family."""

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


@dataclass(frozen=True, eq=False, repr=False)
class Goodness:
    """R², and the points that the page plots, in order of their fitted values.

    A point is a row or, for the binomial family, a group of rows with similar probabilities.
    Discounted rows are left out of both.

    Attributes:
        r_squared: The share of the response's weighted variance that the posterior mean explains.
        r_squared_cv: The same for leave-one-out predictions; None where that is unreliable.
        auc: For the binomial family, the area under the ROC curve.
        residuals: Each row's residual, scaled to a row of the mean weight.
        normal_scores: The normal quantile at the rank of that residual among all the rows'.
        sizes: The number of rows in each group.
    """

    r_squared: float
    r_squared_cv: float | None
    observed: Array
    fitted: Array
    auc: float | None = None
    residuals: Array | None = None
    normal_scores: Array | None = None
    sizes: Indices | None = None

    def __repr__(self) -> str:
        """The measures, without the points."""
        measures = {name: getattr(self, name) for name in ("r_squared", "r_squared_cv", "auc")}
        shown = (f"{name}={x if x is None else round(x, 4)}" for name, x in measures.items())
        return f"Goodness({', '.join(shown)})"


class Scatter(NamedTuple):
    """A plot for the page, in the data's units."""

    caption: str
    titles: tuple[str, str]
    points: tuple[Array, Array]
    # The intercept and slope of the line that the points should follow.
    line: tuple[float, float]
    # Further values that each axis must show.
    shown: tuple[Sequence[float], Sequence[float]] = ((), ())
    # The ends of a vertical interval at each point.
    bars: tuple[Array, Array] | None = None


def r_squared(
    fitted: InSample, mixture: Mixture, unit: float, leverage: Callable[[Indices, Array], Array]
) -> tuple[float, float | None]:
    """On the fitted rows, and on rows left out: a residual e then becomes e/(1 − h).

    `unit` is the size of a residual. `leverage` gives h for some rows, from their offsets. It is
    how far a row's fitted value follows its response: the posterior covariance of the mean
    response and the linear predictor, over σ² if there is one. Unlike the leverage of least
    squares, it allows for the shrinkage and for the choice of terms.
    """
    y, counted = fitted.data.y, fitted.discounts >= DISCOUNTED
    root = fitted.data.root_weights / unit * counted
    residuals = (y - fitted.values) * root
    centre = np.average(y, weights=(root / root.max()) ** 2)
    unexplained = float(residuals @ residuals / np.sum(((y - centre) * root) ** 2))
    rows = np.sort(np.random.default_rng(0).choice(len(y), min(len(y), _ROWS), replace=False))
    h = leverage(rows, mixture.offsets(fitted.predictors, rows))
    if len(mixture.baseline) >= DRAWS and h.mean() < _MEAN_LEVERAGE and h.max() < _HIGH_LEVERAGE:
        squares = residuals[rows] ** 2
        inflation = np.sum(squares / (1 - h) ** 2) / squares.sum()
        return 1 - unexplained, float(1 - unexplained * inflation)
    return 1 - unexplained, None
