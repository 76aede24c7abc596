"""The exact posterior against a plain sum over a grid of θ."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import spikeslab as ss


@pytest.mark.parametrize("slab", [ss.Gaussian(0.8), ss.Laplace(1.5)], ids=str)
@pytest.mark.parametrize("q", [0.3, 1.0])
def test_two_coefficients(slab, q):
    X, y, sigma = np.array([[1.0, 0.8], [0.3, -0.5], [1.2, 1.0]]), np.array([1.5, -0.2, 2.0]), 0.9
    step = 0.008
    t = np.r_[0.0, np.arange(-7 + step / 2, 7, step)]
    mass = np.r_[1 - q, q * slab.pdf(t[1:]) * step]
    misfit = sum((yi - a * t[:, None] - b * t) ** 2 for (a, b), yi in zip(X, y, strict=True))
    joint = np.outer(mass, mass) * np.exp(-misfit / (2 * sigma**2))
    marginals = np.stack([joint.sum(1), joint.sum(0)]) / joint.sum()

    exact = ss.exact_posterior(X, y, ss.SpikeSlab(q, slab), sigma)
    assert_allclose(exact.inclusion, 1 - marginals[:, 0], atol=2e-5)
    assert_allclose(exact.mean, marginals @ t, atol=2e-5)
    assert_allclose(exact.sd**2, marginals @ t**2 - (marginals @ t) ** 2, atol=2e-5)
    for edge in (-0.4, 0.0, 0.8):
        assert exact.cdf(1, edge) == pytest.approx(marginals[1, t <= edge].sum(), abs=2e-5)
    assert exact.density(0, t[1000]) == pytest.approx(marginals[0, 1000] / step, rel=1e-3)


def test_too_many_columns_are_refused():
    with pytest.raises(ValueError, match="at most 4"):
        ss.exact_posterior(np.eye(5), np.ones(5), ss.SpikeSlab(0.5, ss.Laplace()), 1.0)
