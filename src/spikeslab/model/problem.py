"""One regression problem: y = Xθ + N(0, σ²I), with a spike-and-slab prior on θ."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.model.hyperpriors import ConjugateNoise, refuse_hyperpriors
from spikeslab.model.prior import SpikeSlab, TiltedPrior, check_prior
from spikeslab.model.slab import Tilted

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

    @cached_property
    def column_precisions(self) -> Array:
        """‖Xⱼ‖²/σ², the diagonal of `precision`."""
        return np.einsum("ij,ij->j", self.X, self.X) / self.sigma / self.sigma

    def given_rest(self, theta: Array, columns: Any = slice(None)) -> TiltedPrior:
        """The law of each θⱼ given y and the other coefficients, for each row of `theta`.

        If σ has a prior, this is approximate: σ² is taken at its typical value given θ.
        """
        residuals, sigma = (self.y - theta @ self.X.T) / self.sigma, np.ones(1)
        included = theta != 0
        sizes = included.sum(axis=-1, keepdims=True)
        if self.noise:
            squares = np.square(np.concatenate([residuals, theta / self.prior.slab.sd], axis=-1))
            spread = 2 * self.noise.scale + squares.sum(axis=-1, keepdims=True)
            sigma = np.sqrt(spread / (2 * self.noise.shape + self.n + sizes))
        gamma = np.maximum(self.column_precisions[columns], 1e-200)  # a column may be all zero
        fields = (residuals @ self.X)[..., columns] / self.sigma + gamma * theta[..., columns]
        spike, slab, even_odds = replace(self.prior, q=0.5).tilted(fields / sigma, gamma)
        odds = even_odds + self.prior.log_odds_given(self.d)[sizes - included[..., columns]]
        parts = (Tilted(mass, sigma * mean, sigma**2 * var) for mass, mean, var in (spike, slab))
        return TiltedPrior(next(parts), next(parts), odds)

    def log_likelihood(self, theta: Array) -> Array:
        """log p(y | θ) up to a constant, along the last axis of `theta`."""
        if self.n <= self.d:
            fitted = theta @ self.X.T / self.sigma
            return theta @ self.h - 0.5 * np.einsum("...i,...i", fitted, fitted)
        return theta @ self.h - 0.5 * np.einsum("...j,...j", theta @ self.precision, theta)
