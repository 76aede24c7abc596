"""The exact posterior for small d, by summing over all supports."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, poch, softmax, stdtr

from spikeslab.checks import Array
from spikeslab.model import grid
from spikeslab.model.gaussian import Gaussian
from spikeslab.model.hyperpriors import ConjugateNoise
from spikeslab.model.prior import SpikeSlab
from spikeslab.model.problem import Problem

_MOST_COMPONENTS = 2**22
_LARGEST_D = 20
_BATCH = 4096


@dataclass(frozen=True, eq=False)
class ExactPosterior:
    """A mixture of Gaussians, with a row per component in the matrices. sd 0 is a point mass.

    If σ has a prior, the components are Student's with `df` degrees of freedom, and `sds` are their
    scales.
    """

    weights: Array
    means: Array
    sds: Array
    from_slab: Array
    df: float = np.inf

    @property
    def inclusion(self) -> Array:
        """The probability that each θ_j is from the slab."""
        return np.minimum(self.weights @ self.from_slab, 1.0)

    @property
    def mean(self) -> Array:
        return self.weights @ self.means

    @property
    def sd(self) -> Array:
        if self.df <= 2:
            return np.where(self.weights @ self.sds > 0, np.inf, 0.0)
        within = self.sds**2 / (1 - 2 / self.df)
        return np.sqrt(self.weights @ (within + (self.means - self.mean) ** 2))

    def _continuous(self, j: int, t: ArrayLike) -> tuple[Array, Array, Array]:
        """z-scores of `t`, sds and weights of the components in which θ_j varies."""
        keep = self.sds[:, j] > 0
        sds = self.sds[keep, j]
        return (np.asarray(t)[..., None] - self.means[keep, j]) / sds, sds, self.weights[keep]

    def density(self, j: int, t: ArrayLike) -> Array:
        """The continuous part of θ_j's marginal."""
        z, sds, weights = self._continuous(j, t)
        if self.df == np.inf:
            return np.exp(-z * z / 2) @ (weights / sds) / np.sqrt(2 * np.pi)
        peak = poch(self.df / 2, 0.5) / np.sqrt(np.pi * self.df)
        return peak * (1 + z * z / self.df) ** (-(self.df + 1) / 2) @ (weights / sds)

    def cdf(self, j: int, t: ArrayLike) -> Array:
        """P(θ_j ≤ t), an atom at zero included."""
        z, _, weights = self._continuous(j, t)
        below = ndtr(z) if self.df == np.inf else stdtr(self.df, z)
        return below @ weights + (np.asarray(t) >= 0) * (self.weights @ (self.sds[:, j] == 0))


def exact_posterior(
    X: Any, y: Any, prior: SpikeSlab, sigma: float | ConjugateNoise
) -> ExactPosterior | grid.GridPosterior:
    """The posterior in closed form for a Gaussian slab and spike (d ≤ 20), or by quadrature.

    That takes d ≤ 4 with one Laplace part, and is good to about 1e-5 for coefficients within 30
    of its sds from zero. With two, or with a `Density`, it takes d ≤ 3. Except with a
    `Density`, q and σ may have priors.
    """
    problem = Problem.of(X, y, prior, sigma)
    if all(part.scale_mixture for _, part in prior.components):
        return _enumerate(problem)
    _check_size(problem.fixed_for("the exact posterior of this slab").d, grid.LARGEST_D)
    guess = _enumerate(replace(problem, prior=SpikeSlab(1.0, Gaussian(prior.slab.scale))))
    return grid.grid_posterior(problem, guess.mean, guess.sd)


def _check_size(d: int, largest: int) -> None:
    if d > largest:
        raise ValueError(f"X has {d} columns; this slab can be enumerated for at most {largest}")


def _enumerate(problem: Problem) -> ExactPosterior:
    """Sum over the ways to give each coefficient one of the Gaussians that make up its prior."""
    prior, d, mixtures = problem.prior, problem.d, []
    for _, part in prior.components:
        variances, shares = part.mixture()
        mixtures.append((part.sd * np.sqrt(variances), shares))
    if prior.spike is None and prior.q != 1:
        mixtures.append((np.zeros(1), np.ones(1)))
    scales, masses = np.hstack(mixtures)
    _check_size(d, min(_LARGEST_D, int(np.log(_MOST_COMPONENTS) / np.log(max(len(scales), 2)))))

    data = np.column_stack([problem.X, problem.y]) / problem.sigma
    triangle = np.asarray(np.linalg.qr(data, mode="r"))
    if not problem.noise:  # the last row is the same for every support, and would cost digits
        triangle = triangle[:d]
    size, noise = len(scales) ** d, problem.noise
    df = 2 * noise.shape + problem.n if noise else np.inf
    # Entry k: the log prior probability of one support of that size, up to a constant.
    by_size = np.r_[0, np.cumsum(prior.log_odds_given(d))] if prior.q != 1 else np.zeros(d + 1)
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
        misfit += np.square(u).sum(axis=1)
        if noise:  # integrate σ² out
            variance = (2 * noise.scale + misfit) / df
            sds[rows] *= np.sqrt(variance)[:, None]
            misfit = df * np.log(variance)
        evidence = -(misfit + np.linalg.slogdet(precision).logabsdet) / 2
        log_prior = by_size[from_slab[rows].sum(axis=1)] + np.log(masses)[kind].sum(axis=1)
        log_weights[rows] = evidence + log_prior
    weights = softmax(log_weights)
    keep = weights > 1e-12 / size
    return ExactPosterior(weights[keep], means[keep], sds[keep], from_slab[keep], df)
