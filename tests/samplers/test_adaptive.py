import numpy as np
import pytest
from agreement import assert_matches

import spikeslab as ss

pytestmark = pytest.mark.slow


def outside(slab):
    """Like the paper's n = 5 example, but narrow enough to enumerate."""
    rng, prior = np.random.default_rng(3), ss.SpikeSlab(0.2, slab)
    X = 2 * rng.normal(size=(4, 12))
    return X, X[:, 0] * 1.5 + rng.normal(size=4), prior, 1.0


def test_it_is_right_where_the_papers_tuning_warns():
    problem = outside(ss.Gaussian())
    with pytest.warns(ss.MixingWarning, match="R-hat.*adaptive"):
        ss.sample(*problem, method="mala", seed=0)
    posterior = ss.sample(*problem, method="adaptive", draws=20_000, seed=0)
    assert not posterior.guaranteed
    assert_matches(posterior.theta, ss.exact_posterior(*problem))


@pytest.mark.parametrize("family", [ss.Gaussian, ss.Laplace])
@pytest.mark.parametrize(("x_unit", "y_unit"), [(2.0**20, 1.0), (1.0, 2.0**-20), (2.0**-9, 2.0**7)])
def test_units_do_not_matter(family, x_unit, y_unit):
    X, y, prior, sigma = outside(family())
    size = {"method": "adaptive", "draws": 200, "seed": 0, "check": False}
    unit = y_unit / x_unit
    scaled_prior = ss.SpikeSlab(prior.q, family.with_sd(unit))
    scaled = ss.sample(X * x_unit, y * y_unit, scaled_prior, sigma * y_unit, **size)
    np.testing.assert_allclose(scaled.theta / unit, ss.sample(X, y, prior, sigma, **size).theta)


def test_it_keeps_the_guarantee_of_a_feasible_design():
    rng = np.random.default_rng(0)
    problem = rng.normal(size=(100, 50)), 21 * rng.normal(size=100), ss.SpikeSlab(0.2), 21.2
    posterior = ss.sample(*problem, method="adaptive", seed=0)
    assert posterior.guaranteed
    np.testing.assert_allclose(posterior.stats["acceptance"], 0.8, atol=0.1)
