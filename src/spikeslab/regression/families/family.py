"""What `fit` needs of a family. A new one is one subclass, and one line in `registry`."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from spikeslab.checks import Array
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.predictors import Predictors
from spikeslab.regression.data.response import Response
from spikeslab.regression.estimates.goodness import Goodness, InSample, Scatter
from spikeslab.regression.estimates.mixture import Mixture
from spikeslab.regression.priors import Priors
from spikeslab.regression.reduced import Reduced
from spikeslab.tables.table import Table

if TYPE_CHECKING:
    from spikeslab.samplers.blocked.families.likelihood import Likelihood

# Draws of a family's own parameters, by name.
Parameters = dict[str, Array]
# The floor and the ceiling of a response. One that it lacks is infinite.
Limits = tuple[float, float]
UNLIMITED: Limits = (-np.inf, np.inf)


class Wording(NamedTuple):
    """How the terminal and the page speak of a family. An empty text is left out."""

    model: str  # such as "logistic regression"
    units: str  # of the coefficients
    remark: str  # a line above the terminal's table
    noise: str  # a sentence, with each parameter's name in braces for its mean
    baseline: str  # the title of a trace of the linear predictor at the means
    forced_prior: str  # a sentence on the prior of an always-included term


class Family(ABC):
    """A law of the response given the linear predictor. Only `limited` has a default."""

    name: ClassVar[str]
    # The argument of `fit` that says how much each row observed, such as "trials"; or empty.
    size: ClassVar[str]
    # Its own parameters, with their titles. One called "sigma" is in the response's units.
    parameters: ClassVar[dict[str, str]]
    # Whether the response is the linear predictor plus noise of scale σ, so rows can have weights.
    additive: ClassVar[bool]
    # Whether the log likelihood is quadratic, so that sums of squares can stand for the rows.
    quadratic: ClassVar[bool]
    # Whether the coefficients are in log odds, and whether a wild row can be discounted.
    in_log_odds: ClassVar[bool]
    discounts_rows: ClassVar[bool]
    # Whether the sampler can count a row several times. If not, the row is repeated.
    counts_rows: ClassVar[bool]
    wording: ClassVar[Wording]
    # Those of one fit, which `limited` sets.
    limits = UNLIMITED

    def __init__(self) -> None:
        if absent := [name for name in Family.__annotations__ if not hasattr(self, name)]:
            raise TypeError(f"{type(self).__name__} does not set {', '.join(absent)}")

    @abstractmethod
    def read(self, table: Table, position: int, reference: Any, sizes: Array | None) -> Response:
        """The response in a column, given any level that is to count as 0 and any sizes."""

    def limited(self, data: Dataset, limits: Limits | None) -> tuple["Family", Dataset]:
        """The family and the data of one fit, given any limits that the user has named."""
        if limits is not None:
            raise ValueError(
                f"limits cannot be used with the {self.name} family; they need {option('tobit')}"
            )
        return self, data

    @abstractmethod
    def events(self, data: Dataset) -> float:
        """How many observations carry the information, where the rest are all alike."""

    @abstractmethod
    def standardise(self, reduced: Reduced, data: Dataset) -> Reduced:
        """The family's problem, given that of least squares."""

    @abstractmethod
    def default_priors(self, reduced: Reduced) -> dict[str, Any]:
        """One for each of `parameters`."""

    @abstractmethod
    def likelihood(self, reduced: Reduced, priors: Priors) -> "Likelihood":
        """The kernel's side. Import it here: it loads Numba, which a saved fit does not need."""

    @abstractmethod
    def predict(
        self, rows: Predictors, mixture: Mixture, level: float | None, sizes: Array | None
    ) -> Array:
        """A column of each row's mean and, given a `level`, two more for its interval.

        `sizes` are any weights, for an additive family, or else any exposures.
        """

    @abstractmethod
    def in_sample(self, data: Dataset, rows: Predictors, mixture: Mixture) -> InSample:
        """The fit at its own rows."""

    @abstractmethod
    def simulate(
        self, linear: Array, parameters: Parameters, sizes: Array, rng: Generator
    ) -> Array:
        """New responses, with a row for each of the data's and a column for each draw.

        `sizes` is a column of the weights, for an additive family, or else of the exposures or
        trials.
        """

    @abstractmethod
    def normal_scores(
        self, y: Array, linear: Array, parameters: Parameters, sizes: Array, rng: Generator
    ) -> Array:
        """The normal quantiles of the column y, each in the law that `simulate` draws from.

        Where that law has a step at y, the point within it is random (Dunn and Smyth, 1996). So
        the scores of simulated responses are independent and standard normal, in any family.
        """

    @abstractmethod
    def goodness(self, fitted: InSample, mixture: Mixture) -> Goodness:
        """R², and the points that are saved for the plots."""

    @abstractmethod
    def plots(self, goodness: Goodness, medians: dict[str, Any], weighted: bool) -> list[Scatter]:
        """The page's plots of those points, given the median of each of `parameters`."""


def within_steps(below: Array, above: Array, rng: Generator) -> Array:
    """The normal scores of uniform points between two values of a distribution function."""
    return ndtri(np.clip(below + (above - below) * rng.random(above.shape), 1e-15, 1 - 1e-15))


def option(family: str) -> str:
    """How to ask for a family, at the command line and in Python."""
    return f'--family {family} (family="{family}")'


def limits_option(limits: Iterable[float]) -> str:
    """How to ask for these limits, to the last digit."""
    texts = [repr(float(x)).removesuffix(".0") if np.isfinite(x) else "None" for x in limits]
    joint = "=" if texts[0].startswith("-") else " "
    return f"--limits{joint}{','.join(texts)} (limits=({', '.join(texts)}))"
