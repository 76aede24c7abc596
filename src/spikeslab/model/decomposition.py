"""The measure decomposition in plain NumPy, for a sampler from any other library."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.model.feasibility import GAMMA_OFFSET
from spikeslab.model.prior import SpikeSlab
from spikeslab.model.problem import Problem
from spikeslab.model.variance import variance_bound


class Decomposition:
    """The density exp(−H) of φ, and the law of θ given φ.

    Each method takes one φ, or many along the leading axes of an array.

    Attributes:
        gamma: A number, or one for each coordinate.
    """

    def __init__(self, problem: Problem, gamma: ArrayLike | None = None) -> None:
        checks.fits_in_memory("A and its inverse", 6 * 8 * problem.d**2, "use method='auto'")
        self._problem, gram = problem, problem.precision
        if gamma is None:
            gamma = np.linalg.eigvalsh(gram)[-1] + GAMMA_OFFSET
        self.gamma: Any = (
            checks.array("gamma", gamma, 1) if np.ndim(gamma) else checks.number("gamma", gamma)
        )
        if np.shape(self.gamma) not in ((), (problem.d,)):
            raise ValueError(f"gamma must be one number or {problem.d}; got {np.size(self.gamma)}")
        self._values, vectors = np.linalg.eigh(self.gamma * np.eye(problem.d) - gram)
        if self._values[0] <= 1e-13 * np.max(self.gamma):
            raise ValueError(
                "gamma must make diag(gamma) − XᵀX/σ² positive definite; its least eigenvalue is "
                f"{self._values[0]:.3g}"
            )
        self._root = vectors * np.sqrt(self._values)
        self._inverse = vectors / self._values @ vectors.T

    def _checked(self, phi: ArrayLike) -> Array:
        phi = np.asarray(phi, dtype=float)
        if phi.shape[-1:] != (self._problem.d,):
            raise ValueError(f"phi must have {self._problem.d} coordinates; got shape {phi.shape}")
        return phi

    def energy(self, phi: ArrayLike) -> Array:
        """H(φ) = ½⟨φ, A⁻¹φ⟩ + Σ V(hⱼ + φⱼ)."""
        phi, problem = self._checked(phi), self._problem
        terms = phi * (phi @ self._inverse) / 2 + problem.prior.V(problem.h + phi, self.gamma)
        return terms.sum(axis=-1)

    def gradient(self, phi: ArrayLike) -> Array:
        """∇H(φ)."""
        phi, problem = self._checked(phi), self._problem
        return phi @ self._inverse + problem.prior.dV(problem.h + phi, self.gamma)

    def draw_theta(self, phi: ArrayLike, rng: np.random.Generator) -> Array:
        """The second stage: an exact draw of θ given each φ."""
        phi, problem = self._checked(phi), self._problem
        if not np.isfinite(phi).all():
            raise ValueError("phi has NaN or infinite values")
        return problem.prior.draw_tilted(np.random.default_rng(rng), problem.h + phi, self.gamma)

    @cached_property
    def curvature(self) -> tuple[float, float]:
        """Bounds on the eigenvalues of ∇²H over all φ. H is convex if the first is positive."""
        variance = variance_bound(self._problem.prior, self.gamma * np.ones(self._problem.d))
        if not np.isfinite(variance).all():
            least = -np.inf
        elif np.ptp(variance) == 0:
            least = 1 / self._values[-1] - variance[0]
        else:
            least = np.linalg.eigvalsh(self._inverse - np.diag(variance))[0]
        return float(least), float(1 / self._values[0])

    @cached_property
    def mode(self) -> Array:
        """A minimum of H, found by descent from zero. It is the only one if H is convex."""
        from scipy.optimize import minimize  # slow to import

        def whitened(z: Array) -> tuple[Array, Array]:
            return self.energy(self._root @ z), self.gradient(self._root @ z) @ self._root

        start, precise = np.zeros(self._problem.d), {"ftol": 0, "gtol": 1e-10}
        return (
            self._root @ minimize(whitened, start, jac=True, method="L-BFGS-B", options=precise).x
        )


def decompose(
    X: Any, y: Any, prior: SpikeSlab, sigma: float, gamma: ArrayLike | None = None
) -> Decomposition:
    """The paper's Lemma 3.1 for this posterior.

    `gamma` is a number or a vector. The default is the paper's, λ_max(XᵀX/σ²) + 0.1.
    """
    return Decomposition(Problem.of(X, y, prior, sigma).fixed_for("decompose"), gamma)
