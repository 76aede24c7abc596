"""The exact posterior for small d, by summing over all supports."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, softmax

from spikeslab.checks import Array
from spikeslab.model.prior import SpikeSlab
from spikeslab.model.problem import Problem

_MOST_COMPONENTS = 2**22
_LARGEST_D = 20
_BATCH = 4096


@dataclass(frozen=True, eq=False)
class ExactPosterior:
    """A mixture of Gaussians. `means` and `sds` have a row per component; sd 0 is the spike."""

    weights: Array
    means: Array
    sds: Array

    @property
    def inclusion(self) -> Array:
        """P(θ_j ≠ 0) for each j."""
        return np.minimum(self.weights @ (self.sds > 0), 1.0)

    @property
    def mean(self) -> Array:
        return self.weights @ self.means

    @property
    def sd(self) -> Array:
        return np.sqrt(self.weights @ (self.sds**2 + (self.means - self.mean) ** 2))

    def _slab_part(self, j: int, t: ArrayLike) -> tuple[Array, Array, Array]:
        """z-scores of `t`, sds and weights of the components that include θ_j."""
        keep = self.sds[:, j] > 0
        sds = self.sds[keep, j]
        return (np.asarray(t)[..., None] - self.means[keep, j]) / sds, sds, self.weights[keep]

    def density(self, j: int, t: ArrayLike) -> Array:
        """The continuous part of θ_j's marginal, whose integral is `inclusion[j]`."""
        z, sds, weights = self._slab_part(j, t)
        return np.exp(-z * z / 2) @ (weights / sds) / np.sqrt(2 * np.pi)

    def cdf(self, j: int, t: ArrayLike) -> Array:
        """P(θ_j ≤ t), the atom at zero included."""
        z, _, weights = self._slab_part(j, t)
        return ndtr(z) @ weights + (np.asarray(t) >= 0) * (1 - self.inclusion[j])


def exact_posterior(X: Any, y: Any, prior: SpikeSlab, sigma: float) -> ExactPosterior:
    """The posterior in closed form for a Gaussian slab (d ≤ 20), or by quadrature (d ≤ 4).

    The Laplace quadrature is good to about 1e-5 for coefficients within 30 slab sds of zero.
    """
    problem = Problem.of(X, y, prior, sigma)
    variances, masses = prior.slab.mixture()
    scales, masses = prior.slab.sd * np.sqrt(variances), prior.q * masses
    d, kinds = problem.d, len(scales) + 1
    largest = min(_LARGEST_D, int(np.log(_MOST_COMPONENTS) / np.log(kinds)))
    if d > largest:
        raise ValueError(f"X has {d} columns; this slab can be enumerated for at most {largest}")
    if prior.q < 1:
        scales, masses = np.append(scales, 0.0), np.append(masses, 1 - prior.q)

    data = np.column_stack([problem.X, problem.y]) / problem.sigma
    triangle = np.asarray(np.linalg.qr(data, mode="r"))[:d]
    size = len(scales) ** d
    log_weights, means, sds = np.empty(size), np.empty((size, d)), np.empty((size, d))
    for start in range(0, size, _BATCH):
        rows = np.arange(start, min(start + _BATCH, size))
        kind = np.stack(np.unravel_index(rows, (len(scales),) * d), axis=1)
        scale = scales[kind]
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
    return ExactPosterior(weights[keep], means[keep], sds[keep])
