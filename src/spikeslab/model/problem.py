"""One regression problem: y = Xθ + N(0, σ²I), with a spike-and-slab prior on θ."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.model.prior import SpikeSlab, check_prior


@dataclass(frozen=True, eq=False)
class Problem:
    """Checked data. Build one from a user's arguments with `Problem.of`."""

    X: Array
    y: Array
    prior: SpikeSlab
    sigma: float
    names: tuple[str, ...]

    @classmethod
    def of(cls, X: Any, y: Any, prior: SpikeSlab, sigma: float) -> Self:
        """Check the arguments; a data frame's columns name the coefficients."""
        design = checks.array("X", X, 2)
        column = getattr(y, "shape", ())[1:] == (1,)
        response = checks.array("y", y, 2 if column else 1).ravel()
        n, d = design.shape
        if len(response) != n:
            raise ValueError(f"y has {len(response)} values but X has {n} rows")
        sigma = checks.positive("sigma", sigma)
        for name, values in (("X", design), ("y", response)):
            if max(values.max(), -values.min()) > 1e70 * sigma:
                raise ValueError(f"{name} / sigma is too large to square; rescale {name}")
        names = map(str, X.columns) if hasattr(X, "columns") else (f"x{j}" for j in range(d))
        return cls(design, response, check_prior(prior), sigma, tuple(names))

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

    def log_likelihood(self, theta: Array) -> Array:
        """log p(y | θ) up to a constant, along the last axis of `theta`."""
        if self.n <= self.d:
            fitted = theta @ self.X.T / self.sigma
            return theta @ self.h - 0.5 * np.einsum("...i,...i", fitted, fitted)
        return theta @ self.h - 0.5 * np.einsum("...j,...j", theta @ self.precision, theta)
