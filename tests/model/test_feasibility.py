import numpy as np
import pytest

import spikeslab as ss
from spikeslab.model.variance import greatest_variance

GAUSSIAN, LAPLACE = ss.SpikeSlab(0.2, ss.Gaussian()), ss.SpikeSlab(0.7, ss.Laplace())


def design(n, d):
    return np.random.default_rng(0).normal(size=(n, d))


@pytest.mark.parametrize("slab", [ss.Gaussian(2.0), ss.Laplace(0.7)], ids=str)
@pytest.mark.parametrize("q", [1e-4, 0.2, 0.9, 1.0])
def test_greatest_variance_matches_a_fine_grid(slab, q):
    prior, gammas = ss.SpikeSlab(q, slab), np.geomspace(1e-4, 1e6, 6)
    for gamma, found in zip(gammas, greatest_variance(prior, gammas), strict=True):
        x = np.r_[np.linspace(0, 12 * np.sqrt(gamma + 0.25), 50_000), 1e9]
        peak = x[prior.d2V(x, gamma).argmin()]
        x = np.r_[x, peak + np.linspace(-x[1], x[1], 101)]
        assert found == pytest.approx(-prior.d2V(x, gamma).min(), rel=1e-5)


def test_margin_is_the_least_curvature_of_h():
    X, sigma, gamma = design(100, 10), 4.0, 12.0
    inverse = np.linalg.inv(gamma * np.eye(10) - X.T @ X / sigma**2)
    worst = GAUSSIAN.d2V(np.linspace(0, 40, 100_000), gamma).min()
    result = ss.feasibility(X, GAUSSIAN, sigma, gamma)
    assert result.margin == pytest.approx(np.linalg.eigvalsh(inverse)[0] + worst)
    assert result.feasible == (result.margin > 0)


def test_the_papers_examples():
    assert ss.feasibility(design(100, 50), GAUSSIAN, 3 * 50**0.5).feasible
    assert ss.feasibility(design(100, 30), LAPLACE, 3 * 30**0.5).feasible
    assert not ss.feasibility(design(5, 20), GAUSSIAN, 1.0).feasible


@pytest.mark.parametrize("prior", [GAUSSIAN, LAPLACE])
@pytest.mark.parametrize("sigma", [2.0, 20.0])
def test_the_search_beats_any_gamma(prior, sigma):
    X = design(100, 20)
    best = ss.feasibility(X, prior, sigma)
    for gamma in np.linalg.norm(X, 2) ** 2 / sigma**2 * (1 + np.geomspace(1e-6, 1e3, 20)):
        assert ss.feasibility(X, prior, sigma, gamma).relative_margin <= best.relative_margin + 1e-9


@pytest.mark.parametrize("prior", [GAUSSIAN, LAPLACE])
def test_large_designs_cross_at_the_critical_noise(prior):
    X, critical = design(1200, 300), ss.critical_noise(4, prior)
    assert ss.feasibility(X, prior, 1.1 * critical * 300**0.5).feasible
    assert not ss.feasibility(X, prior, 0.85 * critical * 300**0.5).feasible


@pytest.mark.parametrize("delta", [0.25, 1.0])
def test_laplace_needs_more_rows_than_columns(delta):
    assert ss.critical_noise(delta, LAPLACE) == np.inf
    assert np.isfinite(ss.critical_noise(delta, LAPLACE, tolerance=1e-3))
    assert not ss.feasibility(design(10, 20), LAPLACE, 1e4).feasible


def test_a_gaussian_prior_is_always_feasible():
    assert ss.critical_noise(0.5, ss.SpikeSlab(1.0)) == 0


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="gamma"):
        ss.feasibility(design(10, 3), GAUSSIAN, 1.0, gamma=0.1)
    with pytest.raises(ValueError, match="delta"):
        ss.critical_noise(0, GAUSSIAN)
