"""The exact posterior for small d, by summing over all supports."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, softmax

from spikeslab.checks import Array
from spikeslab.model import grid
from spikeslab.model.gaussian import Gaussian
from spikeslab.model.prior import SpikeSlab
from spikeslab.model.problem import Problem

_MOST_COMPONENTS = 2**22
_LARGEST_D = 20
_BATCH = 4096


@dataclass(frozen=True, eq=False)
class ExactPosterior:
    """A mixture of Gaussians, with a row per component in the matrices. sd 0 is a point mass."""

    weights: Array
    means: Array
    sds: Array
    from_slab: Array

    @property
    def inclusion(self) -> Array:
        """The probability that each θ_j is from the slab."""
        return np.minimum(self.weights @ self.from_slab, 1.0)

    @property
    def mean(self) -> Array:
        return self.weights @ self.means

    @property
    def sd(self) -> Array:
        return np.sqrt(self.weights @ (self.sds**2 + (self.means - self.mean) ** 2))

    def _continuous(self, j: int, t: ArrayLike) -> tuple[Array, Array, Array]:
        """z-scores of `t`, sds and weights of the components in which θ_j varies."""
        keep = self.sds[:, j] > 0
        sds = self.sds[keep, j]
        return (np.asarray(t)[..., None] - self.means[keep, j]) / sds, sds, self.weights[keep]

    def density(self, j: int, t: ArrayLike) -> Array:
        """The continuous part of θ_j's marginal."""
        z, sds, weights = self._continuous(j, t)
        return np.exp(-z * z / 2) @ (weights / sds) / np.sqrt(2 * np.pi)

    def cdf(self, j: int, t: ArrayLike) -> Array:
        """P(θ_j ≤ t), an atom at zero included."""
        z, _, weights = self._continuous(j, t)
        return ndtr(z) @ weights + (np.asarray(t) >= 0) * (self.weights @ (self.sds[:, j] == 0))


def exact_posterior(
    X: Any, y: Any, prior: SpikeSlab, sigma: float
) -> ExactPosterior | grid.GridPosterior:
    """The posterior in closed form for a Gaussian slab and spike (d ≤ 20), or by quadrature.

    That takes d ≤ 4 with one Laplace part, and is good to about 1e-5 for coefficients within 30
    of its sds from zero. With two, or with a `Density`, it takes d ≤ 3.
    """
    problem = Problem.of(X, y, prior, sigma)
    if all(part.scale_mixture for _, part in prior.components):
        return _enumerate(problem)
    _check_size(problem.d, grid.LARGEST_D)
    guess = _enumerate(replace(problem, prior=SpikeSlab(1.0, Gaussian(prior.slab.scale))))
    return grid.grid_posterior(problem, guess.mean, guess.sd)


def _check_size(d: int, largest: int) -> None:
    if d > largest:
        raise ValueError(f"X has {d} columns; this slab can be enumerated for at most {largest}")


def _enumerate(problem: Problem) -> ExactPosterior:
    """Sum over the ways to give each coefficient one of the Gaussians that make up its prior."""
    prior, d, mixtures = problem.prior, problem.d, []
    for weight, part in prior.components:
        variances, shares = part.mixture()
        mixtures.append((part.sd * np.sqrt(variances), weight * shares))
    if prior.spike is None and prior.q < 1:
        mixtures.append((np.zeros(1), np.array([1 - prior.q])))
    scales, masses = np.hstack(mixtures)
    _check_size(d, min(_LARGEST_D, int(np.log(_MOST_COMPONENTS) / np.log(max(len(scales), 2)))))

    data = np.column_stack([problem.X, problem.y]) / problem.sigma
    triangle = np.asarray(np.linalg.qr(data, mode="r"))[:d]
    size = len(scales) ** d
    log_weights, means, sds = np.empty(size), np.empty((size, d)), np.empty((size, d))
    from_slab = np.empty((size, d), dtype=bool)
    for start in range(0, size, _BATCH):
        rows = np.arange(start, min(start + _BATCH, size))
        kind = np.stack(np.unravel_index(rows, (len(scales),) * d), axis=1)
        scale, from_slab[rows] = scales[kind], kind < len(mixtures[0][0])
        # With θ = scale·u, u has a standard normal prior and this posterior precision.
        precision = np.eye(d) + scale[:, :, None] * problem.precision * scale[:, None, :]
        covariance = np.linalg.inv(precision)
        u = np.einsum("kij,kj->ki", covariance, scale * problem.h)
        means[rows] = scale * u
        sds[rows] = scale * np.sqrt(np.einsum("kii->ki", covariance))
        # The mean minimises this sum of squares, so its rounding errors hardly enter.
        misfit = np.square(triangle[:, -1] - means[rows] @ triangle[:, :-1].T).sum(axis=1)
        evidence = -(misfit + np.square(u).sum(axis=1) + np.linalg.slogdet(precision).logabsdet) / 2
        log_weights[rows] = evidence + np.log(masses)[kind].sum(axis=1)
    weights = softmax(log_weights)
    keep = weights > 1e-12 / size
    return ExactPosterior(weights[keep], means[keep], sds[keep], from_slab[keep])
