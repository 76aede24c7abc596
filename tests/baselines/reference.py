"""Slow, obvious answers that the baselines are compared with."""

import os
from types import SimpleNamespace

import numpy as np
import pytest

from spikeslab.methods import method_class


def require(name):
    """Skip the calling test if the method `name` cannot run here."""
    if reason := method_class(name).unavailable():
        pytest.skip(reason)


def require_r():
    """Skip without R, rpy2 and susieR, or fail if SPIKESLAB_REQUIRE_R=1."""
    if os.environ.get("SPIKESLAB_REQUIRE_R") == "1":
        reason = method_class("r_susie").unavailable()
        assert reason is None, reason
    require("r_susie")


def regression(n, beta, sigma, seed=0, centre=False):
    """A correlated design and its response."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, len(beta))) + 0.6 * rng.normal(size=(n, 1))
    y = X @ beta + sigma * rng.normal(size=n)
    return (X - X.mean(axis=0), y - y.mean()) if centre else (X, y)


def log_prior(b, q, lambda0, lambda1):
    """The log density of q·Lap(λ₁) + (1−q)·Lap(λ₀)."""
    slab = np.log(q * lambda1 / 2) - lambda1 * np.abs(b)
    return np.logaddexp(slab, np.log((1 - q) * lambda0 / 2) - lambda0 * np.abs(b))


def relaxed_posterior(X, y, sigma, q, lambda0, lambda1):
    """Moments of the spike-and-slab LASSO posterior for d ≤ 3, on a grid that is finest at 0."""
    d = X.shape[1]
    t = (np.arange(140) - 69.5) / 70
    b = 12 / lambda1 * t**3
    log_mass = log_prior(b, q, lambda0, lambda1) + np.log(t**2)
    points = np.stack(np.meshgrid(*[b] * d), axis=-1).reshape(-1, d)
    log_weight = sum(np.meshgrid(*[log_mass] * d, sparse=True)).ravel()
    log_weight -= ((y - points @ X.T) ** 2).sum(axis=1) / (2 * sigma**2)
    weight = np.exp(log_weight - log_weight.max())
    mean = np.average(points, axis=0, weights=weight)
    sd = np.sqrt(np.average((points - mean) ** 2, axis=0, weights=weight))
    return SimpleNamespace(inclusion=np.ones(d), mean=mean, sd=sd)
