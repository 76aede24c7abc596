import numpy as np
import pytest
from agreement import assert_matches
from baselines.reference import regression, require
from scipy import stats

import spikeslab as ss
from spikeslab.baselines import quantile
from spikeslab.baselines.pymc_nuts import PyMC
from spikeslab.model.problem import Problem

SLABS = [ss.Gaussian(1.5), ss.Laplace(0.8)]
X, Y = regression(12, [1.2, 0, 0.4], sigma=1.5)

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore:PyTensor could not link to a BLAS"),
]


def sample(method, prior, sigma=1.5, **options):
    require(method if isinstance(method, str) else method.name)
    options = {"draws": 200, "burn_in": 500, "chains": 2, "seed": 1, "check": False} | options
    return ss.sample(X, Y, prior, sigma, method=method, **options)


@pytest.mark.parametrize("q", [1e-6, 0.2, 0.7, 1.0])
@pytest.mark.parametrize(
    ("slab", "law"), [(SLABS[0], stats.norm(0, 1.5)), (SLABS[1], stats.laplace(0, 1.25))]
)
def test_the_spline_is_the_quantile_function(q, slab, law):
    z = np.linspace(-30, 30, 100_001)
    tail = stats.norm.sf(np.abs(z)) / q
    theta = z.copy()
    quantile.transform(theta, quantile.tabulate(ss.SpikeSlab(q, slab)))
    expected = np.sign(z) * law.isf(np.minimum(tail, 0.5))
    np.testing.assert_allclose(theta, expected, rtol=1e-8, atol=1e-7)
    assert (theta[tail > 0.5] == 0).all()


def test_the_model_equals_one_written_in_elementary_operations():
    require("pymc")
    import pymc as pm
    import pytensor.tensor as pt

    from spikeslab.baselines.pymc_model import build

    with pm.Model() as plain:
        z = pm.Normal("z", shape=3)
        tail = pt.minimum(pt.erfc(abs(z) / np.sqrt(2)) / 0.4, 1.0)
        theta = pt.sign(z) * 1.5 * np.sqrt(2) * pt.erfcinv(tail)
        pm.Normal("y", mu=X @ theta, sigma=2.0, observed=Y)
    fused = build(3)
    fused["table"].set_value(quantile.tabulate(ss.SpikeSlab(0.4, ss.Gaussian(1.5))))
    fused["moments"].set_value(quantile.moments(Problem.of(X, Y, ss.SpikeSlab(0.4), 2.0)))
    points = np.random.default_rng(0).normal(0, 1.5, (20, 3))
    values = []
    for model in (plain, fused):
        function = model.compile_fn([model.logp(), model.dlogp()], mode="FAST_COMPILE")
        origin = function({"z": np.zeros(3)})[0]
        results = [function({"z": point}) for point in points]
        values.append([[logp - origin, *gradient] for logp, gradient in results])
    np.testing.assert_allclose(*values, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("slab", SLABS, ids=lambda slab: slab.name)
@pytest.mark.parametrize(("method", "draws"), [("pymc", 30_000), ("pymc_compound", 2_500)])
def test_matches_the_exact_posterior(method, draws, slab):
    prior = ss.SpikeSlab(0.3, slab)
    post = sample(method, prior, draws=draws)
    assert_matches(post.theta, ss.exact_posterior(X, Y, prior, 1.5))
    assert post.stats["divergences"].shape == (2,)


def test_one_compilation_serves_every_prior_and_noise_level():
    first = sample("pymc", ss.SpikeSlab(0.3)).theta
    from spikeslab.baselines.pymc_model import compiled

    compilations = compiled.cache_info().misses
    sample("pymc", ss.SpikeSlab(0.9, ss.Laplace(3.0)), sigma=0.5)
    np.testing.assert_array_equal(sample("pymc", ss.SpikeSlab(0.3), threads=1).theta, first)
    assert compiled.cache_info().misses == compilations


@pytest.mark.parametrize("method", ["pymc", "pymc_compound"])
def test_thin_selects_from_the_seeded_chains(method):
    every = sample(method, ss.SpikeSlab(0.5), draws=30, burn_in=50).theta
    some = sample(method, ss.SpikeSlab(0.5), draws=10, burn_in=50, thin=3).theta
    np.testing.assert_array_equal(some, every[:, 2::3])
    assert not np.array_equal(every[0], every[1])


def test_divergences_are_counted_and_raise_a_concern():
    post = sample(PyMC(target_accept=0.05), ss.SpikeSlab(0.3), sigma=0.02)
    assert post.stats["divergences"].sum() > 0
    assert "diverged" in post.concerns[0]


@pytest.mark.parametrize("method", ["pymc", "pymc_compound"])
def test_an_unknown_slab_is_refused(method):
    class Other(ss.Gaussian):
        pass

    with pytest.raises(ValueError, match="needs a Gaussian or Laplace slab"):
        sample(method, ss.SpikeSlab(0.3, Other(1.0)))


def test_tuning_is_required():
    with pytest.raises(ValueError, match="burn_in"):
        sample("pymc", ss.SpikeSlab(0.3), burn_in=0)
