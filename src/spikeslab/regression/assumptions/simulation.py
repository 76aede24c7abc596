"""The one test behind the model checks: does a statistic of the data stand out among simulations?

If the data come from the model, they and any one posterior draw are jointly a sample from it. The
real responses are then one more set of those that the family simulates at that draw, whatever the
design. A statistic is taken at a few draws, and its median is used, which at most doubles the rate
of false alarms.

Most statistics read the responses as normal scores (`Family.normal_scores`). Those of simulated
responses are standard normal, so they are drawn as such. Once a check has explained a pattern, it
takes that out of the scores, so that the next check can see what is left.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import stdtr

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.estimates.goodness import InSample
from spikeslab.regression.estimates.mixture import Mixture
from spikeslab.regression.families.family import Family, Parameters
from spikeslab.regression.record import Record

# Each check's rate of false alarms on one draw. In a large table a harmless departure is
# significant, so each also asks for a least size, which makes them rarer still.
ALARM = 0.004
# So many rows show a departure of that size beyond doubt. They are taken in runs of neighbours.
_ROWS, _RUN = 5000, 20
# The least and most posterior draws and simulations, and the cells that each set should fill.
_DRAWS, _SIMULATIONS, _CELLS = (1, 7), (40, 200), 100_000
# The regressions of the scores hold at most the first number of terms. Checks along a term try
# the second, since more would only dilute them.
_PROBABLE, _LEADING = 60, 5

# From a column for each set of responses, to a column of one or more values for each.
Statistic = Callable[[Array], Array]


class Departure(NamedTuple):
    """A value of a statistic that simulations do not give."""

    which: int
    observed: float
    expected: float


def departures(real: Array, simulated: Array, tests: float | Array = 0) -> list[Departure]:
    """The rows in which the real values stand out, the clearest first.

    Such a value lies beyond every simulated one. It must also do so in the tail of a normal law
    that is fitted to them, allowing for all the `tests` that were tried: by default, the rows.
    """
    observed, count = np.median(real, axis=1), simulated.shape[1]
    expected, sd = simulated.mean(axis=1), simulated.std(axis=1, ddof=1)
    distance = np.abs(observed - expected) / (sd * np.sqrt(1 + 1 / count) + 1e-9)
    rows = np.flatnonzero((observed < simulated.min(axis=1)) | (observed > simulated.max(axis=1)))
    tests = np.broadcast_to(tests if np.any(tests) else len(real), len(real))
    rows = rows[2 * stdtr(count - 1, -distance[rows]) * tests[rows] < ALARM]
    expected = np.broadcast_to(expected, len(real))
    rows = rows[np.argsort(-distance[rows], kind="stable")]
    return [Departure(k, observed[k], expected[k]) for k in rows.tolist()]


@dataclass(eq=False)
class Replicas:
    """Some rows of a fit, beside simulations of them. An array has a row for each of those."""

    fit: Record
    family: Family
    fitted: InSample
    # The sds of the fit's terms.
    scales: Array
    rng: Generator
    rows: Indices
    # At a few draws, a column each: the linear predictor and the parameters. Then the rows' sizes.
    linear: Array
    parameters: Parameters
    sizes: Array
    # The normal scores: of all the data's rows, of `rows`, and of the simulations.
    everywhere: Array
    real: Array
    simulated: Array
    # What a remedy has added to the formula, and the next one must keep.
    added: list[str] = field(default_factory=list)
    # The columns whose part in the scores a note has named.
    explained: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        pip, size = self.fit.pip.to_numpy(), np.abs(self.fit.coefficients / self.fit.units)
        # The terms, the most probable first, and among equals the largest.
        self.ranked = np.lexsort((-size, -pip))
        self.probable = self.ranked[: min(np.sum(pip > 0.5), _PROBABLE, len(self.rows) // 4)]
        self.leading = self.probable[np.argsort(-size[self.probable], kind="stable")[:_LEADING]]
        self.refilled = np.zeros(len(self.rows), bool)  # whose scores stand in for wild ones
        self.root = (self.fitted.root / self.fitted.root.max())[self.rows, None]
        # An orthonormal basis of the mean's terms, in rows that are weighted as the scores are.
        terms = self.columns(self.probable) - self.fit.centres[self.probable]
        self.basis = orthonormal(self.root * np.column_stack([np.ones(len(terms)), terms]))

    @classmethod
    def of(
        cls,
        fit: Record,
        mixture: Mixture,
        family: Family,
        fitted: InSample,
        scales: Array,
        rng: Generator,
    ) -> "Replicas":
        data, count = fitted.data, len(fitted.values)
        mixture = mixture.thinned(int(np.clip(_CELLS // count, *_DRAWS)))
        linear = mixture.offsets(fitted.predictors) + mixture.baseline.mean()
        sizes = (data.root_weights**2 if data.sizes is None else data.sizes)[:, None]
        scores = family.normal_scores(data.y[:, None], linear, mixture.parameters, sizes, rng)
        rows = np.arange(count)
        if count > _ROWS:
            runs = np.sort(rng.choice(count // _RUN, _ROWS // _RUN, replace=False))
            rows = (_RUN * runs[:, None] + np.arange(_RUN)).ravel()
        simulated = rng.standard_normal((len(rows), np.clip(_CELLS // len(rows), *_SIMULATIONS)))
        drawn = linear[rows], mixture.parameters, sizes[rows]
        return cls(fit, family, fitted, scales, rng, rows, *drawn, scores, scores[rows], simulated)

    @property
    def data(self) -> Dataset:
        return self.fitted.data

    @property
    def y(self) -> Array:
        return self.data.y[self.rows]

    def columns(self, terms: Indices, some: slice = slice(None)) -> Array:
        """The values of these terms, at some of the rows."""
        whole = len(self.rows) == len(self.data.y)
        return self.fitted.predictors.subset(terms).dense(some if whole else self.rows[some])

    def compare(self, statistic: Statistic, tests: float | Array = 0) -> list[Departure]:
        """The departures of a statistic of the scores."""
        values = (np.atleast_2d(statistic(scores)) for scores in (self.real, self.simulated))
        return departures(next(values), next(values), tests)

    def compare_responses(self, statistic: Statistic, tests: float = 0) -> list[Departure]:
        """The same for a statistic of the responses themselves."""
        draws = np.arange(self.simulated.shape[1]) % self.linear.shape[1]
        parameters = {name: values[draws] for name, values in self.parameters.items()}
        responses = self.family.simulate(self.linear[:, draws], parameters, self.sizes, self.rng)
        return departures(statistic(self.y[:, None]), statistic(responses), tests)

    def adjust(self, change: Callable[[Array], Array]) -> None:
        self.real, self.simulated = change(self.real), change(self.simulated)

    def explain(self, columns: Array) -> None:
        """Take further terms of the mean out of the scores."""
        added = orthonormal(self.root * columns, self.basis)
        self.basis = np.column_stack([self.basis, added])
        self.adjust(lambda scores: outside(added, scores))


def outside(basis: Array, columns: Array) -> Array:
    return columns - basis @ (basis.T @ columns)


def orthonormal(columns: Array, basis: Array | None = None) -> Array:
    """What the columns add to a basis."""
    columns = columns / (np.abs(columns).max(axis=0) + 1e-300)
    columns /= np.linalg.norm(columns, axis=0) + 1e-300
    rest = columns if basis is None else outside(basis, columns)
    squares, turn = np.linalg.eigh(rest.T @ rest)
    return rest @ (turn[:, squares > 1e-10] / np.sqrt(squares[squares > 1e-10]))
