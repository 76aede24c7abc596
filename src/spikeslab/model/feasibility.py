"""The paper's condition for φ to be log-concave: 1/(γ − λ_min) + inf V″ > 0, with γ > λ_max.

λ_min and λ_max are the extreme eigenvalues of XᵀX/σ².
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.model.hyperpriors import refuse_hyperpriors
from spikeslab.model.prior import SpikeSlab, check_prior
from spikeslab.model.variance import greatest_variance

GAMMA_OFFSET = 0.1  # the paper samples at γ = λ_max + 0.1
# The least γ/λ_max that keeps A positive definite under rounding. No greater γ is ever feasible
# where this one is not, since 1/v(γ + δ) ≤ 1/v(γ) + δ for v = −inf V″.
ABOVE_LARGEST = 1 + 1e-9
_ROUNDING = 1e-12  # a relative margin below this is not evidence of a strict inequality


@dataclass(frozen=True)
class Feasibility:
    """The condition at one γ.

    `margin` is its left side, a lower bound on the curvature of H. `relative_margin` is the
    margin times γ − λ_min, which has no units and is at most 1.
    """

    feasible: bool
    gamma: float
    margin: float
    relative_margin: float


def spectrum_feasibility(
    low: float, high: float, prior: SpikeSlab, gamma: float | None = None
) -> Feasibility:
    """The condition for eigenvalues in [low, high], at `gamma` or at the least γ."""
    if gamma is None:
        gamma = ABOVE_LARGEST * high or (ABOVE_LARGEST - 1) / prior.slab.scale**2
    margin = float(1 - (gamma - low) * greatest_variance(prior, np.array([gamma]))[0])
    if abs(margin) <= _ROUNDING:
        margin = 0.0
    return Feasibility(margin > 0, gamma, margin / (gamma - low), margin)


def extreme_eigenvalues(X: Array, sigma: float) -> tuple[float, float]:
    """λ_min and λ_max of XᵀX/σ², from the smaller of the two Gram matrices."""
    scaled, wide = X / sigma, X.shape[1] > X.shape[0]
    values = np.linalg.eigvalsh(scaled @ scaled.T if wide else scaled.T @ scaled)
    return 0.0 if wide else max(float(values[0]), 0.0), max(float(values[-1]), 0.0)


def feasibility(X: Any, prior: SpikeSlab, sigma: float, gamma: float | None = None) -> Feasibility:
    """Whether the paper's guarantee covers the design `X`. It does not depend on y.

    `gamma=None` takes γ just above λ_max, which is feasible if any γ is.
    """
    refuse_hyperpriors("feasibility", check_prior(prior).q, sigma)
    sigma = checks.positive("sigma", sigma)
    low, high = extreme_eigenvalues(checks.array("X", X, 2), sigma)
    if gamma is not None and checks.number("gamma", gamma) <= high:
        raise ValueError(f"gamma must exceed λ_max(XᵀX/σ²) = {high:.6g}; got {gamma}")
    return spectrum_feasibility(low, high, prior, gamma)


def critical_noise(delta: float, prior: SpikeSlab, tolerance: float = 0.0) -> float:
    """The least σ₀ that is feasible as n, d → ∞ with n/d → δ and σ = σ₀√d, or inf if none is.

    The design has independent entries of variance 1. `tolerance` lets the relative margin fall
    that far below zero.
    """
    refuse_hyperpriors("critical_noise", check_prior(prior).q)
    root = math.sqrt(checks.positive("delta", delta))
    if checks.number("tolerance", tolerance) < 0:
        raise ValueError(f"tolerance must not be negative; got {tolerance}")
    # These are the Bai–Yin limits at σ₀ = 1.
    return least_noise(max(root - 1, 0) ** 2, (root + 1) ** 2, prior, tolerance)


def least_noise(low: float, high: float, prior: SpikeSlab, tolerance: float = 0.0) -> float:
    """The least σ that is feasible, where XᵀX has these extreme eigenvalues."""
    from scipy.optimize import brentq  # slow to import, and `fit` does not need it

    def margin(log_noise: float) -> float:
        scale = math.exp(-2 * log_noise)
        return spectrum_feasibility(low * scale, high * scale, prior).relative_margin + tolerance

    centre = math.log(prior.slab.scale * math.sqrt(high))
    quiet, loud = centre - 12, centre + 10
    if margin(loud) <= 0:
        return math.inf
    # Under a continuous spike, a small enough σ can be feasible too; the answer lies above that.
    start = next((each for each in (centre - 2, centre - 5, quiet) if margin(each) <= 0), None)
    return 0.0 if start is None else math.exp(brentq(margin, start, loud, xtol=1e-8))
