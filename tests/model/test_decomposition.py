import numpy as np
import pytest
from agreement import assert_matches
from numpy.testing import assert_allclose
from scipy.special import softmax

import spikeslab as ss

RNG = np.random.default_rng(0)
X = RNG.normal(size=(9, 2)) * [1, 2]
Y = X @ [1.0, 0.0] + 3 * RNG.normal(size=9)
PRIORS = [ss.SpikeSlab(0.3), ss.SpikeSlab(0.6, ss.Laplace(), ss.Laplace(9.0))]


@pytest.mark.parametrize("prior", PRIORS, ids=str)
@pytest.mark.parametrize("gamma", [None, [2.5, 5.0]])
def test_the_two_stages_give_the_posterior(prior, gamma):
    parts, rng = ss.decompose(X, Y, prior, 3.0, gamma), np.random.default_rng(0)
    axis = np.linspace(-22, 22, 441)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    energy = parts.energy(grid)
    theta = parts.draw_theta(rng.choice(grid, (4, 10_000), p=softmax(-energy)), rng)
    assert_matches(theta, ss.exact_posterior(X, Y, prior, 3.0), prior)

    assert parts.energy(parts.mode) <= energy.min()
    assert_allclose(parts.gradient(parts.mode), 0, atol=1e-6)
    phi, steps = grid[::97, None], 1e-5 * np.eye(2)
    slopes = (parts.energy(phi + steps) - parts.energy(phi - steps)) / 2e-5
    assert_allclose(parts.gradient(phi[:, 0]), slopes, atol=1e-5)
    hessians = (parts.gradient(phi + steps) - parts.gradient(phi - steps)) / 2e-5
    values, (least, greatest) = np.linalg.eigvalsh(hessians), parts.curvature
    assert least <= values.min() < least + 0.05
    assert greatest - 1 < values.max() <= greatest


def test_the_default_is_the_papers_gamma():
    parts = ss.decompose(X, Y, PRIORS[0], 3.0)
    assert parts.gamma == ss.sample(X, Y, PRIORS[0], 3.0, method="mala", check=False).gamma
    margin = ss.feasibility(X, PRIORS[0], 3.0, parts.gamma).margin
    assert parts.curvature == pytest.approx((margin, 10), abs=1e-5)


@pytest.mark.parametrize("gamma", [0.1, [9.0, 9.0, 9.0], "big", [9.0, np.nan]])
def test_a_bad_gamma_is_named(gamma):
    with pytest.raises((ValueError, TypeError), match=r"^gamma "):
        ss.decompose(X, Y, PRIORS[0], 3.0, gamma)
