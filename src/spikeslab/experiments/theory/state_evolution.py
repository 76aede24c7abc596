"""The hard phase: where, in large independent designs, no efficient method is known to succeed.

The entries of X and the Gaussian slab have variance 1, and Δ = σ₀². Let m(t) be the least mean
squared error of θ from θ + √t·Z, and I(t) their mutual information. The error of approximate
message passing (AMP) is the limit of E ← m((Δ + E)/δ) from E = q. That of the posterior minimises

    F(E) = I((Δ + E)/δ) + (δ/2)·(log(1 + E/Δ) − E/(Δ + E)),

and the hard phase is where the two differ (Barbier and others, arXiv:1701.05823).

Each t is a fixed point for one δ, which is (Δ + m(t))/t. Where that curve folds back, a δ has
three: the best, an unstable one, and the one at which AMP stops.
"""

from functools import cache

import numpy as np
from scipy.special import expit

from spikeslab.checks import Array

_T = np.geomspace(1e-12, 10.0, 3000)


@cache
def _channel(q: float) -> tuple[Array, Array]:
    """m(t) and I(t) at each of `_T`, by the trapezoid rule in the log of the observation r."""
    t, steps = _T[:, None], np.linspace(0, 1, 600)
    low, high = np.log(1e-7 * np.sqrt(t)), np.log(10 * np.sqrt(1 + t))
    r = np.exp(low + (high - low) * steps)
    log_slab = np.log(q) - (r**2 / (1 + t) + np.log(2 * np.pi * (1 + t))) / 2
    log_spike = np.log1p(-q) - (r**2 / t + np.log(2 * np.pi * t)) / 2
    log_density, included = np.logaddexp(log_slab, log_spike), expit(log_slab - log_spike)
    masses = 2 * np.exp(log_density) * r * (high - low) * steps[1]
    variance = included * (t / (1 + t) + expit(log_spike - log_slab) * (r / (1 + t)) ** 2)
    entropy = -(masses * log_density).sum(axis=1)
    return (masses * variance).sum(axis=1), entropy - np.log(2 * np.pi * np.e * _T) / 2


def hard_phase(q: float, sigma0: float) -> tuple[float, float]:
    """The least and the greatest δ of the hard phase at this noise; NaN if there is none."""
    (error, information), noise = _channel(q), sigma0**2
    delta = (noise + error) / _T
    rising = np.flatnonzero(np.diff(delta) > 0)
    if not len(rising):
        return np.nan, np.nan
    potential = information + delta / 2 * (np.log1p(error / noise) - error / (noise + error))
    best, stuck = np.s_[rising[0] :: -1], np.s_[: rising[-1] : -1]  # each in the order of δ
    deltas = np.linspace(delta[rising[0]], delta[rising[-1] + 1], 1000)
    lead = np.interp(deltas, delta[stuck], potential[stuck])
    lead -= np.interp(deltas, delta[best], potential[best])
    return float(np.interp(0.0, lead, deltas)), float(deltas[-1])
