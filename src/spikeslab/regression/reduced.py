"""`Reduced`: the sampler's problem, and what is needed to return to the user's units."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.model.design import Design
from spikeslab.regression.encoding import Encoding
from spikeslab.regression.weights import Weighting


class Integrated(NamedTuple):
    """The intercept μ and the coefficients α of Z, where the sampler never sees them."""

    # For Z = QR: the triangle R, and Qᵀy.
    triangle: Array
    overlap: Array
    # The sum of the rows' weights.
    total: float

    def draw(
        self, theta_overlap: Array, sigma: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Draw μ and α given each draw's σ and QᵀXθ, which is a row of `theta_overlap`."""
        mu = sigma * rng.standard_normal(len(sigma)) / np.sqrt(self.total)
        noise = sigma[:, None] * rng.standard_normal(theta_overlap.shape)
        alpha = np.linalg.solve(self.triangle, (self.overlap - theta_overlap + noise).T)
        return mu, np.asarray(alpha.T, dtype=np.float64)


class Sampled(NamedTuple):
    """The standardised columns Z, where the sampler draws μ and α itself."""

    columns: Array
    # Z times this was taken from y beforehand, so it is to be added to α.
    shift: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Reduced:
    """It holds no `Dataset`. The defaults describe summary statistics, in standard units."""

    design: Design
    y: Array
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
    # The intercept and the always-included columns Z. Summary statistics have neither.
    forced: Integrated | Sampled | None = None
    family: str = "gaussian"
    levels: tuple[str, ...] | None = None
    weighting: Weighting | None = None
    notes: list[str] = field(default_factory=list)
    # The terms' correlations, where the design has only a part of what is known of them.
    correlations: Array | None = None

    def correlations_of(self, terms: Indices) -> Array:
        """Among these columns of the design."""
        if self.correlations is not None:
            return self.correlations[np.ix_(terms, terms)]
        signed, lengths = self.design.gram(terms), np.sqrt(self.design.squares[terms])
        signed /= lengths
        signed /= lengths[:, None]
        return signed

    @property
    def noise_unit(self) -> float:
        """The unit of the sampler's σ, which is that of a row of the mean weight."""
        return self.unit * (self.weighting.mean**0.5 if self.weighting else 1.0)
