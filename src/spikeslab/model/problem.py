"""One regression problem: y = Xθ + N(0, σ²I), with a spike-and-slab prior on θ."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.model.hyperpriors import ConjugateNoise, refuse_hyperpriors
from spikeslab.model.prior import SpikeSlab, check_prior

# A vague prior can draw a σ² that overflows. Long before that, its scale has ceased to matter.
_LEAST_PRECISION = 1e-100


@dataclass(frozen=True, eq=False)
class Problem:
    """Checked data. Build one from a user's arguments with `Problem.of`.

    If σ has a prior, that is `noise`, and `sigma` is 1.
    """

    X: Array
    y: Array
    prior: SpikeSlab
    sigma: float
    names: tuple[str, ...]
    noise: ConjugateNoise | None = None

    @classmethod
    def of(cls, X: Any, y: Any, prior: SpikeSlab, sigma: float | ConjugateNoise) -> Self:
        """Check the arguments; a data frame's columns name the coefficients."""
        design = checks.array("X", X, 2)
        column = getattr(y, "shape", ())[1:] == (1,)
        response = checks.array("y", y, 2 if column else 1).ravel()
        n, d = design.shape
        if len(response) != n:
            raise ValueError(f"y has {len(response)} values but X has {n} rows")
        noise = sigma if isinstance(sigma, ConjugateNoise) else None
        sigma = 1.0 if noise else checks.positive("sigma", sigma)
        for name, values in (("X", design), ("y", response)):
            if max(values.max(), -values.min()) > 1e70 * sigma:
                raise ValueError(f"{name} / sigma is too large to square; rescale {name}")
        names = map(str, X.columns) if hasattr(X, "columns") else (f"x{j}" for j in range(d))
        return cls(design, response, check_prior(prior), sigma, tuple(names), noise)

    def fixed_for(self, who: str) -> Self:
        """This problem, if q and σ are numbers, as `who` needs."""
        refuse_hyperpriors(who, self.prior.q, self.noise)
        return self

    def simulate(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """θ from the prior, and a response from the model with this design."""
        theta, sigma = self.prior.draw(rng, self.d), self.sigma
        if self.noise:
            sigma = np.sqrt(self.noise.scale / max(rng.gamma(self.noise.shape), _LEAST_PRECISION))
            theta *= sigma
        some = np.flatnonzero(theta)
        return theta, self.X[:, some] @ theta[some] + sigma * rng.standard_normal(self.n)

    @property
    def n(self) -> int:
        return self.X.shape[0]

    @property
    def d(self) -> int:
        return self.X.shape[1]

    @cached_property
    def precision(self) -> Array:
        """XᵀX/σ², of size d × d."""
        checks.fits_in_memory("XᵀX", 8 * self.d**2, "use method='auto', which does not form it")
        scaled = self.X / self.sigma
        return scaled.T @ scaled

    @cached_property
    def h(self) -> Array:
        """Xᵀy/σ²."""
        return self.X.T @ (self.y / self.sigma) / self.sigma

    def conditionals(self, theta: Array) -> tuple[Array, Array]:
        """x and γ of the tilted prior that each θⱼ follows given the rest, for rows of `theta`."""
        gamma = np.einsum("ij,ij->j", self.X, self.X) / self.sigma / self.sigma
        residuals = (self.y - theta @ self.X.T) / self.sigma
        fields = residuals @ self.X / self.sigma + gamma * theta
        return fields, np.maximum(gamma, 1e-200)  # a column of zeros leaves the prior as it is

    def log_likelihood(self, theta: Array) -> Array:
        """log p(y | θ) up to a constant, along the last axis of `theta`."""
        if self.n <= self.d:
            fitted = theta @ self.X.T / self.sigma
            return theta @ self.h - 0.5 * np.einsum("...i,...i", fitted, fitted)
        return theta @ self.h - 0.5 * np.einsum("...j,...j", theta @ self.precision, theta)
