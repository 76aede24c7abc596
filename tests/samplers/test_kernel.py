"""The blocked kernel is exact under any fixed tuning, however foolish. No warm-up runs here."""

import numpy as np
import pytest
from agreement import Z_LIMIT, assert_matches, z_scores
from designs import LEARNED, duplicates, learned_blocks, orthogonal_blocks
from families import exact, respond

import spikeslab as ss
from spikeslab.model.design import Design
from spikeslab.model.families import Binomial, Student
from spikeslab.model.inclusion import Inclusion
from spikeslab.samplers.blocked.chain import Chain, assemble
from spikeslab.samplers.blocked.layout import make_jumps, make_offers
from spikeslab.samplers.blocked.state import CAPACITY, Blocks, Layout
from spikeslab.samplers.blocked.target import make_target

CHAINS, BURN_IN = 2, 500


def random_tuning(rng, design, target, blocks, least_entry=0.1):
    """Three partitions into so many blocks, and twelve jumps between groups of up to three."""
    d = design.shape[1]
    label = rng.integers(blocks, size=(3, d))
    column = np.argsort(label, axis=1, kind="stable")
    partitions = Blocks(column, np.argsort(column), label, np.arange(d), design.gram(np.arange(d)))
    jumps = set()
    for _ in range(12):
        columns, cut = rng.permutation(d)[: rng.integers(2, 5)].tolist(), rng.integers(1, 4)
        jumps.add((tuple(columns[:cut]), tuple(columns[cut:])))
    entry = make_offers(rng.uniform(least_entry, 1, d), target.tilt)
    return Layout(entry, partitions, make_jumps(sorted(jumps), d))


def uncorrected(tuning):
    """The control: the prior odds are not divided by the entry probabilities."""
    return tuning._replace(offers=tuning.offers._replace(handicap=0 * tuning.offers.handicap))


def draw(target, tuning, draws):
    """θ and the other parameters, each as (chains, draws, k), and the jumps accepted."""
    chains = [Chain(target, np.random.default_rng(c)) for c in range(CHAINS)]
    monitor, betas = np.zeros(2, dtype=np.int64), np.ones(BURN_IN + draws)
    records = [r for chain in chains for r in chain.run(target, tuning, betas, 1, monitor)]
    theta, parameters = assemble(records, len(target.tilt))
    kept = (x.reshape(CHAINS, len(betas), -1)[:, BURN_IN:] for x in (theta.toarray(), parameters))
    return *kept, sum(chain.taken.sum() for chain in chains)


def target_of(X, y, slab, sigma, q, slab_sd, prior_odds=1.0, family=None):
    design, tilt = Design(X), np.log(prior_odds * np.ones(X.shape[1]))
    priors = slab.with_sd(1.0), sigma, Inclusion(q, tilt), slab_sd
    return design, make_target(design, y, len(y), *priors, family)


def inclusion_z(theta, p):
    return np.abs(z_scores(theta != 0, p, np.sqrt(p * (1 - p) + 1e-3))).max()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("slab", "d"), [(ss.Gaussian, 9), (ss.Laplace, 3)])
def test_known_scales(slab, d, seed):
    rng, prior = np.random.default_rng(seed), ss.SpikeSlab(0.35, slab())
    X = rng.normal(size=(7, d)) + rng.normal(size=(7, 1))
    y = X @ prior.draw(rng, d) + 1.5 * rng.normal(size=7)
    truth = ss.exact_posterior(X, y, prior, 1.5)
    design, target = target_of(X, y, slab, 1.5, prior.q, 1.0)
    tuning = random_tuning(rng, design, target, blocks=1 + seed)
    theta, _, jumps = draw(target, tuning, 40_000)
    assert jumps > 100
    assert_matches(theta, truth)
    assert inclusion_z(draw(target, uncorrected(tuning), 10_000)[0], truth.inclusion) > Z_LIMIT


def test_a_block_that_is_cut_at_the_capacity():
    """Which columns fall past the cut changes from step to step, with the model."""
    rng, prior, d = np.random.default_rng(0), ss.SpikeSlab(0.3), 240
    blocks = [(rng.normal(size=(3, 4)) + 1, prior.draw(rng, 4)) for _ in range(d // 4)]
    X, y, truth = orthogonal_blocks(rng, blocks, prior, 1.0)
    design, target = target_of(X, y, ss.Gaussian, 1.0, prior.q, 1.0)
    tuning = random_tuning(rng, design, target, blocks=1, least_entry=0.5)
    assert tuning.offers.chance.sum() > CAPACITY + 10
    assert_matches(draw(target, tuning, 4000)[0], truth)
    assert inclusion_z(draw(target, uncorrected(tuning), 2000)[0], truth.inclusion) > Z_LIMIT


@pytest.mark.parametrize(("slab", "d"), [(ss.Gaussian, 7), (ss.Laplace, 2)])
def test_learned_scales(slab, d):
    rng = np.random.default_rng(0)
    X, y, truth = learned_blocks(rng, [duplicates(rng, d, 0.5)], slab, 0.7, 12, points=25)
    design, target = target_of(X, y, slab, **LEARNED)
    tuning = random_tuning(rng, design, target, blocks=2)
    theta, parameters, _ = draw(target, tuning, 40_000)
    assert inclusion_z(theta, truth.inclusion) < Z_LIMIT
    assert np.abs(z_scores(np.log(parameters[..., :2]), truth.log_scales)).max() < Z_LIMIT
    assert inclusion_z(draw(target, uncorrected(tuning), 10_000)[0], truth.inclusion) > Z_LIMIT


@pytest.mark.parametrize("kind", [Binomial, Student])
def test_latent_weights_and_prior_odds(kind):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(25, 3)) + rng.normal(size=(25, 1))
    y = respond(rng, 0.6 * X[:, 0], kind)
    family = kind(forced=X[:, :0], **({"df": 4.0} if kind is Student else {}))
    model = {"slab": ss.Gaussian, "sigma": 1.0, "q": 0.4, "slab_sd": 1.0, "family": family}
    model["prior_odds"] = np.array([0.5, 3, 1])
    design, target = target_of(X, y, **model)
    truth, tuning = exact(X, y, **model), random_tuning(rng, design, target, blocks=2)
    assert inclusion_z(draw(target, tuning, 30_000)[0], truth.inclusion) < Z_LIMIT
    assert inclusion_z(draw(target, uncorrected(tuning), 10_000)[0], truth.inclusion) > Z_LIMIT
