"""The blocked kernel is exact under any fixed tuning, however foolish. No warm-up runs here."""

import numpy as np
import pytest
from agreement import Z_LIMIT, assert_matches, z_scores
from designs import LEARNED, duplicates, learned_blocks, orthogonal_blocks
from families import exact, likelihood, respond

import spikeslab as ss
from spikeslab.model.design import Design
from spikeslab.model.inclusion import Inclusion
from spikeslab.samplers.blocked.families.binomial_likelihood import BinomialLikelihood
from spikeslab.samplers.blocked.families.gaussian_likelihood import GaussianLikelihood
from spikeslab.samplers.blocked.families.student_likelihood import StudentLikelihood
from spikeslab.samplers.blocked.kernel.ensemble import Ensemble
from spikeslab.samplers.blocked.kernel.proposals import make_tuning
from spikeslab.samplers.blocked.kernel.tableau import CAPACITY
from spikeslab.samplers.progress import Progress
from spikeslab.sampling import make_plan

CHAINS = 2


def random_tuning(rng, X, blocks, least_entry=0.1):
    """Three partitions into so many blocks, and twelve jumps between groups of up to three."""
    d, jumps = X.shape[1], set()
    label = rng.integers(blocks, size=(3, d))
    for _ in range(12):
        columns, cut = rng.permutation(d)[: rng.integers(2, 5)].tolist(), rng.integers(1, 4)
        jumps.add((tuple(columns[:cut]), tuple(columns[cut:])))
    return make_tuning(rng.uniform(least_entry, 1, d), label, jumps, np.arange(d), X.T @ X)


def uncorrected(tuning):
    """The control: the prior odds are not divided by the entry probabilities."""
    return tuning._replace(entry=tuning.entry._replace(correction=0 * tuning.entry.correction))


def sampler(X, family, slab, q, slab_sd, prior_odds=1.0):
    """A function from a tuning and a length to the draws of θ, and the whole result."""
    design, inclusion = Design(X), Inclusion(q, np.log(prior_odds * np.ones(X.shape[1])))
    target = family.target(design, slab.with_sd(1.0), slab_sd, inclusion)
    plan = make_plan(draws=1, burn_in=0, chains=CHAINS, seed=0, threads=1, progress=False)

    def draw(tuning, draws):
        ensemble = Ensemble(design, target, plan, Progress(plan))
        ensemble.draw(tuning, 500)
        result = ensemble.draw(tuning, draws)
        return result.theta.toarray().reshape(CHAINS, draws, -1), result

    return draw


def inclusion_z(theta, p):
    return np.abs(z_scores(theta != 0, p, np.sqrt(p * (1 - p) + 1e-3))).max()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("slab", "d"), [(ss.Gaussian, 9), (ss.Laplace, 3)])
def test_known_scales(slab, d, seed):
    rng, prior = np.random.default_rng(seed), ss.SpikeSlab(0.35, slab())
    X = rng.normal(size=(7, d)) + rng.normal(size=(7, 1))
    y = X @ prior.draw(rng, d) + 1.5 * rng.normal(size=7)
    truth = ss.exact_posterior(X, y, prior, 1.5)
    draw = sampler(X, GaussianLikelihood(y, 1.5, 7), slab, prior.q, 1.0)
    tuning = random_tuning(rng, X, blocks=1 + seed)
    theta, result = draw(tuning, 40_000)
    assert result.stats["jumps"].sum() > 100
    assert_matches(theta, truth)
    assert inclusion_z(draw(uncorrected(tuning), 10_000)[0], truth.inclusion) > Z_LIMIT


@pytest.mark.slow
def test_a_block_that_is_cut_at_the_capacity():
    """Which columns fall past the cut changes from step to step, with the model."""
    rng, prior, d = np.random.default_rng(0), ss.SpikeSlab(0.3), 240
    blocks = [(rng.normal(size=(3, 4)) + 1, prior.draw(rng, 4)) for _ in range(d // 4)]
    X, y, truth = orthogonal_blocks(rng, blocks, prior, 1.0)
    draw = sampler(X, GaussianLikelihood(y, 1.0, len(y)), ss.Gaussian, prior.q, 1.0)
    tuning = random_tuning(rng, X, blocks=1, least_entry=0.5)
    assert tuning.entry.probability.sum() > CAPACITY + 10
    assert_matches(draw(tuning, 4000)[0], truth)
    assert inclusion_z(draw(uncorrected(tuning), 2000)[0], truth.inclusion) > Z_LIMIT


@pytest.mark.parametrize(("slab", "d"), [(ss.Gaussian, 7), (ss.Laplace, 2)])
def test_learned_scales(slab, d):
    rng = np.random.default_rng(0)
    X, y, truth = learned_blocks(rng, [duplicates(rng, d, 0.5)], slab, 0.7, 12, points=25)
    family = GaussianLikelihood(y, LEARNED["sigma"], len(y))
    draw = sampler(X, family, slab, LEARNED["q"], LEARNED["slab_sd"])
    tuning = random_tuning(rng, X, blocks=2)
    theta, result = draw(tuning, 40_000)
    scales = np.dstack([result.traces["sigma"], result.traces["slab_sd"]])
    assert inclusion_z(theta, truth.inclusion) < Z_LIMIT
    assert np.abs(z_scores(np.log(scales), truth.log_scales)).max() < Z_LIMIT
    assert inclusion_z(draw(uncorrected(tuning), 10_000)[0], truth.inclusion) > Z_LIMIT


@pytest.mark.parametrize(
    ("kind", "parameters"),
    [(BinomialLikelihood, {"forced_sd": 1.0}), (StudentLikelihood, {"sigma": 1.0, "df": 4.0})],
)
def test_latent_weights_and_prior_odds(kind, parameters):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(25, 3)) + rng.normal(size=(25, 1))
    y = respond(rng, 0.6 * X[:, 0], kind)
    family = likelihood(kind, y, **parameters)
    model = {"slab": ss.Gaussian, "q": 0.4, "slab_sd": 1.0, "family": family}
    model["prior_odds"] = np.array([0.5, 3, 1])
    draw = sampler(X, **model)
    truth, tuning = exact(X, **model), random_tuning(rng, X, blocks=2)
    assert inclusion_z(draw(tuning, 30_000)[0], truth.inclusion) < Z_LIMIT
    assert inclusion_z(draw(uncorrected(tuning), 10_000)[0], truth.inclusion) > Z_LIMIT
