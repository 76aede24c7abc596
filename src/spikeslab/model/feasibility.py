"""The paper's condition for φ to be log-concave: 1/(γ − λ_min) + inf V″ > 0, with γ > λ_max.

λ_min and λ_max are the extreme eigenvalues of XᵀX/σ².
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.model.prior import SpikeSlab, check_prior

# Candidates for γ − λ_max, as multiples of λ_max.
_OFFSETS = np.array([1e-9, 1e-3, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 100, 1e4])
# Places to look for the peak of −V″, as fractions of the x beyond which the spike is negligible.
_PLACES = np.union1d(np.linspace(0, 1, 41), 1 - np.geomspace(1e-7, 0.5, 40))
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


def greatest_variance(prior: SpikeSlab, gamma: Array) -> Array:
    """−inf V″ over all x, the limit |x| → ∞ included, for each γ."""
    slab, gamma = prior.slab, gamma[:, None]
    # log g is convex in x, so Newton's method finds where the slab's odds reach e⁴⁰.
    level = 40 - min(prior.log_odds, 0)
    edge = np.sqrt(2 * level * (gamma + slab.sd**-2))
    for _ in range(20):
        tilted = slab.tilted(edge, gamma)
        if np.all(np.abs(tilted.log_mass - level) < 10):
            break
        edge = edge - (tilted.log_mass - level) / tilted.mean
    x, rows = edge * _PLACES, np.arange(len(gamma))
    greatest = slab.sd**2 * slab.tail_variance(slab.sd**2 * gamma[:, 0])
    for _ in range(5):
        variance = -prior.d2V(x, gamma)
        peak = variance.argmax(axis=1)
        greatest = np.maximum(greatest, variance[rows, peak])
        left, right = np.maximum(peak - 1, 0), np.minimum(peak + 1, x.shape[1] - 1)
        x = np.linspace(x[rows, left], x[rows, right], 21, axis=1)
    return greatest


def spectrum_feasibility(
    low: float, high: float, prior: SpikeSlab, gamma: float | None = None
) -> Feasibility:
    """The condition for eigenvalues in [low, high], at `gamma` or at the best γ found."""
    if gamma is None:
        candidates = high + _OFFSETS * (high or prior.slab.sd**-2)
    else:
        candidates = np.array([gamma])
    for _ in range(4):
        relative = 1 - (candidates - low) * greatest_variance(prior, candidates)
        best = int(np.argmax(relative >= relative.max() - _ROUNDING))
        gamma, margin = float(candidates[best]), float(relative[best])
        if best in (0, len(candidates) - 1):
            break
        candidates = np.linspace(candidates[best - 1], candidates[best + 1], 9)
    assert gamma is not None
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

    With `gamma=None`, search for the γ of greatest relative margin.
    """
    prior, sigma = check_prior(prior), checks.positive("sigma", sigma)
    low, high = extreme_eigenvalues(checks.array("X", X, 2), sigma)
    if gamma is not None and checks.number("gamma", gamma) <= high:
        raise ValueError(f"gamma must exceed λ_max(XᵀX/σ²) = {high:.6g}; got {gamma}")
    return spectrum_feasibility(low, high, prior, gamma)


def critical_noise(delta: float, prior: SpikeSlab, tolerance: float = 0.0) -> float:
    """The least σ₀ that is feasible as n, d → ∞ with n/d → δ and σ = σ₀√d, or inf if none is.

    The design has independent entries of variance 1. `tolerance` lets the relative margin fall
    that far below zero.
    """
    from scipy.optimize import brentq  # slow to import, and `fit` does not need it

    root, prior = math.sqrt(checks.positive("delta", delta)), check_prior(prior)
    if checks.number("tolerance", tolerance) < 0:
        raise ValueError(f"tolerance must not be negative; got {tolerance}")
    low, high = max(root - 1, 0) ** 2, (root + 1) ** 2  # the Bai–Yin limits at σ₀ = 1

    def margin(log_noise: float) -> float:
        scale = math.exp(-2 * log_noise)
        return spectrum_feasibility(low * scale, high * scale, prior).relative_margin + tolerance

    centre = math.log(prior.slab.sd * (root + 1))
    quiet, loud = centre - 12, centre + 10
    if margin(loud) <= 0:
        return math.inf
    if margin(quiet) > 0:
        return 0.0
    return math.exp(brentq(margin, quiet, loud, xtol=1e-8))
