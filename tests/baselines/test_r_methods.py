from types import SimpleNamespace

import numpy as np
import pytest
from agreement import Z_LIMIT, assert_matches, z_scores
from baselines.reference import regression, relaxed_posterior, require, require_r
from scipy import stats

import spikeslab as ss
from spikeslab.baselines.bootstrap import BBSSL, WBB
from spikeslab.baselines.r_bridge import RError
from spikeslab.baselines.r_methods import RBBSSL, RSSVS, RWBB, RSusie
from spikeslab.methods import method_class

pytestmark = pytest.mark.slow

PRIOR = ss.SpikeSlab(0.3, ss.Laplace(1.0))


def draw(X, y, sigma, method, prior=PRIOR, **options):
    options = {"draws": 1000, "burn_in": 100, "chains": 2, "seed": 1, "check": False} | options
    return ss.sample(X, y, prior, sigma, method=method, **options).theta


def test_susie_is_exact_for_one_effect():
    require_r()
    X, y = regression(12, [0.9, 0, 0], sigma=2.0)
    variance = 1 / ((X**2).sum(axis=0) / 4 + 1 / 1.5**2)
    mean = variance * (X.T @ y) / 4
    p = np.sqrt(variance) * np.exp(mean**2 / (2 * variance))
    p /= p.sum()
    sd = np.sqrt(p * (variance + mean**2) - (p * mean) ** 2)
    exact = SimpleNamespace(inclusion=p, mean=p * mean, sd=sd)
    prior = ss.SpikeSlab(0.3, ss.Gaussian(1.5))
    assert_matches(draw(X, y, 2.0, "r_susie", prior, draws=20_000), exact)


def test_susie_finds_several_effects():
    require_r()
    beta = np.array([2.0, 0, -2.0, 0, 0, 0])
    X, y = regression(200, beta, sigma=0.5)
    theta = draw(X, y, 0.5, RSusie(effects=2))
    np.testing.assert_array_equal((theta != 0).mean(axis=(0, 1)), beta != 0)
    np.testing.assert_allclose(theta.mean(axis=(0, 1)), beta, atol=Z_LIMIT * 0.5 / np.sqrt(200))


def test_susie_refuses_data_that_it_cannot_take():
    require_r()
    with pytest.raises(ValueError, match="at least 2 rows and 2 columns"):
        draw(*regression(5, [1.0], 1.0), 1.0, "r_susie")
    with pytest.raises(ValueError, match="constant"):
        draw(np.eye(3), np.ones(3), 1.0, "r_susie")


def test_r_ssvs_matches_the_exact_relaxed_posterior_of_centred_data():
    require("r_ssvs")
    X, y = regression(12, [1.2, 0], sigma=1.5, centre=True)
    theta = draw(X + 3, y - 2, 1.5, RSSVS(lambda0=7.0), draws=4000)
    assert_matches(theta, relaxed_posterior(X, y, 1.5, 0.3, 7.0, 1.0))


@pytest.mark.parametrize(
    ("in_r", "compiled"),
    [
        (RWBB(lambda0=10), WBB(lambda0=10, search="local")),
        (
            RWBB(lambda0=10, prior_weight="random"),
            WBB(lambda0=10, prior_weight="random", search="local"),
        ),
        (RBBSSL(lambda0=10, alpha=2), BBSSL(lambda0=10, alpha=2, search="local")),
    ],
    ids=["fixed", "random", "bbssl"],
)
def test_the_compiled_bootstraps_agree_with_the_package(in_r, compiled):
    require(in_r.name)
    # The package centres the weighted rows and drops row 1 from Xᵀy. Mirrored rows and a first
    # row of zeros make both harmless.
    X, y = regression(100, [1.5, 0.6, 0], sigma=3.0)
    X, y = np.vstack([np.zeros(3), X, -X]), np.r_[0, y, -y]
    theirs, ours = draw(X, y, 3.0, in_r), draw(X, y, 3.0, compiled, draws=10_000)
    for j in range(3):
        assert stats.ks_2samp(theirs[..., j].ravel(), ours[..., j].ravel()).pvalue > 1e-4
    assert abs(z_scores(theirs[..., :1], ours[..., 0].mean())[0]) < Z_LIMIT


def test_r_ssvs_selects_from_the_seeded_chain():
    require("r_ssvs")
    X, y = regression(4, np.zeros(6), sigma=1.0)
    every = draw(X, y, 1.0, "r_ssvs", draws=35, burn_in=0)
    some = draw(X, y, 1.0, "r_ssvs", draws=10, burn_in=5, thin=3)
    np.testing.assert_array_equal(some, every[:, 7::3])


@pytest.mark.parametrize("method", ["r_ssvs", "r_wbb", "r_bbssl"])
def test_a_time_out_spares_the_next_replicate(method):
    require(method)
    X, y = regression(12, [1.0, 0], sigma=1.0)
    with pytest.raises(RError, match="timeout"):
        draw(X, y, 1.0, method_class(method)(timeout=0.1), draws=100_000)
    assert draw(X, y, 1.0, method, draws=1).shape == (2, 1, 2)
