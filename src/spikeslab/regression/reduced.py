"""`Reduced`: the sampler's problem, and what is needed to return to the user's units."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.random import Generator

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.model.random_effects import RandomEffects
from spikeslab.regression.data.encoding import Encoding
from spikeslab.regression.data.roles import Weighting

if TYPE_CHECKING:  # they load Numba, which a saved fit does not need
    from spikeslab.model.design import Design
    from spikeslab.samplers.base import Draws

# A response with less than this share left over has only rounding error left.
LEAST_SHARE = 1e-12


class IntegratedFlat(NamedTuple):
    """The intercept μ and the coefficients α of Z, where the sampler never sees them."""

    # For Z = QR: the triangle R, Qᵀy and QᵀX.
    triangle: Array
    overlap: Array
    overlaps: Array
    # The sum of the rows' weights.
    total: float

    def draw(self, draws: "Draws", rng: Generator) -> tuple[Array, Array]:
        """μ and α, given each draw's σ and θ."""
        sigma, explained = draws.traces["sigma"].ravel(), draws.theta @ self.overlaps.T
        mu = sigma * rng.standard_normal(len(sigma)) / np.sqrt(self.total)
        noise = sigma[:, None] * rng.standard_normal(explained.shape)
        alpha = np.linalg.solve(self.triangle, (self.overlap - explained + noise).T)
        return mu, np.asarray(alpha.T, dtype=np.float64)


class SampledFlat(NamedTuple):
    """The same where the sampler draws them. Z times `shift` was taken from y beforehand."""

    shift: Array

    def draw(self, draws: "Draws", rng: Generator) -> tuple[Array, Array]:
        mu = draws.traces["intercept"].ravel()
        return mu, draws.traces["forced"].reshape(len(mu), len(self.shift)) + self.shift


class Disagreement(NamedTuple):
    """How far summary statistics and their correlations were found to disagree."""

    statistic: str  # what z was read as
    error_sd: float  # of each z's own error, in the neighbourhood where that is greatest
    inflation: float  # of the noise's variance
    flipped: tuple[str, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Reduced:
    """It holds no `Dataset`. The defaults describe summary statistics, in standard units."""

    design: "Design"
    y: Array
    square: float = 0.0  # ‖y‖², where Xᵀy stands for y
    # The power of 1/σ in the Gaussian likelihood.
    observations: float
    response: str
    rows: int
    # The terms, without any that are redundant; their means and sds.
    encoding: Encoding
    centres: Array
    scales: Array
    # The names of all the user's predictors, used or not.
    offered: Sequence[str] = ()
    # The response's centre and scale, and the scale of what Z leaves of it, which is y's unit.
    origin: float = 0.0
    spread: float = 1.0
    unit: float = 1.0
    # The always-included columns Z, standardised, and how their coefficients and the intercept
    # are drawn. Summary statistics have neither.
    forced: Array = field(default_factory=lambda: np.empty((0, 0)))
    flat: IntegratedFlat | SampledFlat | None = None
    effects: RandomEffects = RandomEffects()  # noqa: RUF009
    # From draws of the background's batch and of its sd to those of each free term's small effect.
    background: Callable[[Array, Array, Generator], Array] | None = None
    # Any further number for each row that the family's likelihood needs.
    by_row: Array = field(default_factory=lambda: np.empty(0))
    # Whether the design's weights count observations; and as in `Dataset`.
    counted: bool = False
    per_row: dict[str, str | None] = field(default_factory=dict)
    levels: tuple[str, ...] | None = None
    weighting: Weighting | None = None
    evenness: float = 1.0  # the median of the rows' weights over their mean, if that is less
    notes: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    # The terms' correlations, where the design has only a part of what is known of them.
    correlations: Callable[[Indices], Array] | None = None
    disagreement: Disagreement | None = None

    def correlations_of(self, terms: Indices) -> Array:
        """Among these columns of the design."""
        if self.correlations is not None:
            return self.correlations(terms)
        lengths = np.sqrt(self.design.squares[terms])
        return self.design.gram(terms) / lengths / lengths[:, None]

    @property
    def share(self) -> float:
        """Of the response's scale, what Z leaves."""
        return self.unit / self.spread

    @property
    def noise_unit(self) -> float:
        """The unit of the sampler's σ, which is that of a row of the mean weight."""
        return self.unit * (self.weighting.mean**0.5 if self.weighting else 1.0)
