"""Every sampler against exact posteriors."""

from dataclasses import dataclass

import numpy as np
import pytest
from agreement import Z_LIMIT, assert_matches, z_scores
from designs import orthogonal_blocks

import spikeslab as ss
from spikeslab.compiled.jit import inline
from spikeslab.compiled.lanes import splat
from spikeslab.compiled.special import exp_minus
from spikeslab.compiled.stream import normal
from spikeslab.model.rough import roughen

pytestmark = pytest.mark.slow

SLABS = [ss.Gaussian(1.3), ss.Laplace(1.1)]
MASS = [[2.0, 0.5, 0.0], [0.5, 1.0, 0.2], [0.0, 0.2, 3.0]]
METHODS = {
    "mala": ss.MALA(),
    "mala, prior mass": ss.MALA(step_size=0.8, mass="prior", gamma_offset=1.0),
    "hmc": ss.HMC(),
    "hmc, own mass": ss.HMC(step_size=0.5, leapfrog_steps=7, mass=MASS),
    "alternating": ss.Alternating(),
    "gibbs": ss.Gibbs(),
    "adaptive": ss.Adaptive(),
    "auto": ss.Auto(),
}


def small_problem(slab, n=8, q=0.3):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 3)) + 0.7 * rng.normal(size=(n, 1))
    return X, X @ [1.5, 0, -0.5] + 2 * rng.normal(size=n), ss.SpikeSlab(q, slab), 2.0


@pytest.mark.parametrize("slab", SLABS, ids=str)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("n", "q"), [(8, 0.3), (2, 0.3), (8, 1.0)])
def test_three_coefficients(method, slab, n, q):
    problem = small_problem(slab, n, q)
    posterior = ss.sample(*problem, method=METHODS[method], draws=40_000, seed=0)
    assert_matches(posterior.theta, ss.exact_posterior(*problem))


@pytest.mark.parametrize("slab", SLABS, ids=str)
@pytest.mark.parametrize(
    "method", [ss.MALA(step_size=0.1), "hmc", "alternating", "gibbs", "adaptive"], ids=str
)
def test_seventy_coefficients(method, slab):
    """More than one panel of the matrix product, and more than one word of indicators."""
    q = 0.6 if slab.name == "laplace" else 0.3  # with and without draws in lanes
    rng, prior = np.random.default_rng(1), ss.SpikeSlab(q, slab)
    blocks = [(rng.normal(size=(3, 2)), prior.draw(rng, 2)) for _ in range(35)]
    X, y, exact = orthogonal_blocks(rng, blocks, prior, 4.0)
    thin = 30 if isinstance(method, ss.MALA) else 3  # MALA is slow to reach the Laplace tails
    posterior = ss.sample(X, y, prior, 4.0, method=method, draws=8000, thin=thin, chains=2, seed=0)
    assert_matches(posterior.theta, exact)


@pytest.mark.parametrize("usable", [True, False])
def test_hmc_is_exact_however_wrong_its_inner_gradients_are(monkeypatch, usable):
    def spoiled(potential):
        rough = roughen(potential)
        return rough._replace(usable=usable, forward=rough.forward * np.float32(0.7))

    problem = small_problem(SLABS[0])
    sound = ss.sample(*problem, method="hmc", seed=0).stats["acceptance"].mean()
    monkeypatch.setattr("spikeslab.samplers.hmc.roughen", spoiled)
    posterior = ss.sample(*problem, method="hmc", draws=40_000, seed=0)
    assert (posterior.stats["acceptance"].mean() < sound - 0.1) == usable
    assert_matches(posterior.theta, ss.exact_posterior(*problem))


@pytest.mark.parametrize("slab", SLABS, ids=str)
def test_the_control_draws_from_the_prior(slab):
    X, y, prior, sigma = small_problem(slab)
    theta = ss.sample(X, y, prior, sigma, method="prior", seed=0).theta
    assert_matches(theta, ss.exact_posterior(0 * X, y, prior, sigma))
    with pytest.raises(AssertionError, match="off by"):
        assert_matches(theta, ss.exact_posterior(X, y, prior, sigma))


@pytest.mark.parametrize("retry", [False, True])
def test_the_printed_loop_weights_the_target_by_its_acceptance_rate(retry):
    # With these numbers φ is exactly N(0, 3/2).
    tau, variance, t = 3.0, 1.5, np.linspace(-9, 9, 1201)
    log_flow = -(t[:, None] ** 2) / (2 * variance)
    log_flow = log_flow - (t - t[:, None] * (1 - tau / variance)) ** 2 / (4 * tau)
    weighted = np.exp(np.minimum(log_flow, log_flow.T)).sum(axis=1)
    biased = weighted @ t**2 / weighted.sum()

    method = ss.MALA(step_size=tau, gamma_offset=1.0, retry=retry, keep_phi=True)
    fit = ss.sample([[1]], [0], ss.SpikeSlab(1.0), 1.0, method=method, draws=100_000, seed=0)
    phi = fit.traces["phi"]
    right, wrong = (biased, variance) if retry else (variance, biased)
    assert abs(z_scores(phi**2, right)) < Z_LIMIT < abs(z_scores(phi**2, wrong))
    assert (np.diff(phi, axis=1) == 0).any() != retry
    assert fit.guaranteed != retry


def test_the_printed_acceptance_test_has_the_stationary_law_that_it_implies():
    # φ is N(0, 3/2) again. One leapfrog step from a fresh momentum is a Gaussian proposal.
    step, variance, t = 1.2, 1.5, np.linspace(-8, 8, 401)
    proposal = np.exp(-((t - t[:, None] * (1 - step**2 / 2 / variance)) ** 2) / (2 * step**2))
    energy = t**2 / (2 * variance) + t**2 / 2
    moves = (
        proposal / proposal.sum(axis=1)[:, None] * np.exp(np.minimum(energy[:, None] - energy, 0))
    )
    law = np.linalg.matrix_power(moves + np.diag(1 - moves.sum(axis=1)), 256)[200]

    options = {"step_size": step, "leapfrog_steps": 1, "gamma_offset": 1.0, "keep_phi": True}
    method = ss.HMC(acceptance_test="printed", **options)
    fit = ss.sample([[1]], [0], ss.SpikeSlab(1.0), 1.0, method=method, draws=50_000, seed=0)
    squares = fit.traces["phi"] ** 2
    assert abs(z_scores(squares, law @ t**2)) < Z_LIMIT < abs(z_scores(squares, variance))
    assert not fit.guaranteed


def test_the_printed_loop_gives_up():
    method = ss.MALA(step_size=1e4, retry=True, max_retries=5)
    with pytest.warns(ss.MixingWarning, match="accepted 0.0%"):
        fit = ss.sample(*small_problem(SLABS[0]), method=method, draws=100, burn_in=0, seed=0)
    assert fit.stats["retries_exhausted"].tolist() == [100] * 4


@dataclass(frozen=True)
class Overdispersed(ss.Gaussian):
    """A slab defined outside the package, and broken on purpose."""

    @staticmethod
    @inline
    def draw_tilted(constants, x, stream):
        return constants[0] * x + 1.05 * constants[1] * normal(stream)


def test_a_broken_sampler_is_caught():
    problem = small_problem(Overdispersed(1.3))
    posterior = ss.sample(*problem, method="gibbs", draws=40_000, seed=0)
    with pytest.raises(AssertionError, match="variance is off"):
        assert_matches(posterior.theta, ss.exact_posterior(*problem))


@dataclass(frozen=True)
class Wide(ss.Gaussian):
    """A slab whose code mixes float64 lanes with whatever it is given."""

    @staticmethod
    @inline
    def tilt(constants, x, rough):
        variance, sd = constants
        shift = splat(0.5 * variance) * x * x
        return shift, exp_minus(shift, rough), splat(sd), sd * variance * x


@pytest.mark.parametrize("method", ["hmc", "alternating"])
def test_a_slab_need_not_know_of_singles_or_of_a_gamma_for_each_lane(method):
    problem = small_problem(Wide(1.3))
    posterior = ss.sample(*problem, method=method, draws=40_000, seed=0)
    assert_matches(posterior.theta, ss.exact_posterior(*problem))
