"""Designs with exact answers, made to trap samplers."""

from itertools import product
from types import SimpleNamespace

import numpy as np
from scipy import stats
from scipy.linalg import block_diag
from scipy.sparse import csr_array
from scipy.special import expit, logit, logsumexp, softmax

import spikeslab as ss
from spikeslab.samplers.blocked.families.gaussian_likelihood import GaussianLikelihood
from spikeslab.samplers.hierarchical import sample_hierarchical


def duplicates(rng, size, jitter):
    """Copies of one column, and one effect among them."""
    block = rng.normal(size=(size, 1)) + jitter * rng.normal(size=(size, size))
    return block, np.eye(size)[0] * rng.choice([-1, 1]) * rng.uniform(1, 2)


def stand_in(rng, size, jitter):
    """The first half of the columns sums to the same vector as the second half."""
    block, half = rng.normal(size=(size, size)), size // 2
    block[:, -1] = block[:, :half].sum(1) - block[:, half:-1].sum(1)
    block[:, -1] += jitter * rng.normal(size=size)
    return block, (np.arange(size) < half) * rng.uniform(1, 2)


def wide(rng, size, jitter):
    """Half as many rows as columns, and up to two effects."""
    theta = np.zeros(size)
    theta[rng.integers(size, size=2)] = rng.normal(size=2)
    return rng.normal(size=(max(size // 2, 1), size)), theta


def cancelling(rng, size, jitter):
    """Two close columns whose opposite effects show only together."""
    block = rng.normal(size=(size, size))
    block[:, 1] = block[:, 0] + 0.05 * rng.normal(size=size)
    return block, np.r_[2.0, -2.0, np.zeros(size - 2)]


KINDS = (duplicates, stand_in, wide, cancelling)


def orthogonal_blocks(rng, blocks, prior, sigma):
    """X, y and the exact posterior for (block, θ) pairs set in mutually orthogonal subspaces."""
    ys = [X @ theta + sigma * rng.normal(size=len(X)) for X, theta in blocks]
    parts = [ss.exact_posterior(X, y, prior, sigma) for (X, _), y in zip(blocks, ys, strict=True)]
    X, y, order = _mixed(rng, [X for X, _ in blocks], ys)
    exact = {
        name: np.concatenate([getattr(part, name) for part in parts])[order]
        for name in ("inclusion", "mean", "sd")
    }
    return X, y, SimpleNamespace(**exact)


def trap(kind, slab, size, count):
    rng, prior = np.random.default_rng(0), ss.SpikeSlab(0.1, slab)
    blocks = [kind(rng, size, 0.003) for _ in range(count)]
    X, y, exact = orthogonal_blocks(rng, blocks, prior, 0.02)
    return (X, y, prior, 0.02), exact


def traps(rng, count, largest, sigma, strength):
    """Random blocks of up to `largest` columns, each with its θ."""
    blocks = []
    for _ in range(count):
        size = rng.integers(2, largest + 1)
        jitter = rng.choice([0, sigma * 10 ** rng.uniform(-1, 1), 0.3])
        X, theta = KINDS[rng.integers(len(KINDS))](rng, size, jitter)
        units = 10 ** rng.uniform(-0.5, 0.5, size) if rng.random() < 0.3 else 1.0
        blocks.append((X * units, strength * theta / units))
    return blocks


def random_design(seed):
    """The arguments of `sample` for up to four random traps, and the exact posterior."""
    rng = np.random.default_rng(seed)
    slab = ss.Laplace() if rng.random() < 0.35 else ss.Gaussian()
    prior = ss.SpikeSlab(10 ** rng.uniform(-4, -0.1) if seed % 2 else rng.uniform(0.05, 0.6), slab)
    sigma, strength = 10 ** rng.uniform(-3.5, 0.5), 10 ** rng.uniform(-0.7, 0.7)
    blocks = traps(
        rng, rng.choice([1, 1, 2, 4]), 3 if slab.name == "laplace" else 12, sigma, strength
    )
    X, y, exact = orthogonal_blocks(rng, blocks, prior, sigma)
    return (X, y, prior, sigma), exact


def _mixed(rng, Xs, ys):
    """The blocks as one regression with its rows rotated, and the new order of its columns."""
    X, y = block_diag(*Xs), np.concatenate(ys)
    turn, order = np.linalg.qr(rng.normal(size=(len(X), len(X))))[0], rng.permutation(X.shape[1])
    return turn @ X[:, order], turn @ y, order


LEARNED = {"sigma": ss.HalfNormal(1.0), "q": ss.Beta(1, 3), "slab_sd": ss.LogNormal(1.0, 0.75)}


def sample_gaussian(X, y, *, observations, sigma, **others):
    return sample_hierarchical(X, GaussianLikelihood(y, sigma, observations), **others)


def crowd(rng, effects, nulls):
    """Blocks of one column each, among which traps can hide."""
    thetas = np.r_[rng.normal(size=effects), np.zeros(nulls)]
    return [(rng.uniform(1, 4, (1, 1)), np.array([theta])) for theta in thetas]


def learned_blocks(rng, blocks, slab, sigma, spare_rows, points=15):
    """As `orthogonal_blocks`, but under the priors `LEARNED` and with rows of pure noise.

    Given σ, q and the slab's sd the blocks are independent, so quadrature over these is exact.
    The result has the inclusion probabilities, and the means of log σ and of log sd.
    """
    Xs = [X for X, _ in blocks] + [np.zeros((spare_rows, 0))]
    ys = [X @ theta + sigma * rng.normal(size=len(X)) for X, theta in blocks]
    ys.append(sigma * rng.normal(size=spare_rows))
    models = [_components(X, y, slab) for X, y in zip(Xs, ys, strict=True)]
    thetas = np.concatenate([theta for _, theta in blocks])
    centre = np.array([np.log(sigma), 0, logit(np.clip((thetas != 0).mean(), 0.1, 0.9))])
    reach = 6 / np.sqrt([spare_rows, *[1 + np.count_nonzero(thetas)] * 2]) * [1, 1, 2]
    for _ in range(6):  # move and resize the grid until it covers the posterior, and little more
        axes = centre[:, None] + reach[:, None] * np.linspace(-1, 1, points)
        weights, inclusion = _on_grid(models, *axes)
        margins = np.array([weights.sum(axis=other) for other in ((1, 2), (0, 2), (0, 1))])
        centre = (margins * axes).sum(axis=1)
        spread = np.sqrt((margins * (axes - centre[:, None]) ** 2).sum(axis=1))
        step = 2 * reach / (points - 1)
        if margins[:, [0, -1]].max() < 1e-4 and (step < 1.3 * spread).all():
            X, y, order = _mixed(rng, Xs, ys)
            return X, y, SimpleNamespace(inclusion=inclusion[order], log_scales=centre[:2])
        reach = np.maximum(0.5 * (points - 1) * 0.9 * spread, step)
    raise ArithmeticError("the grid did not settle")


def _components(X, y, slab):
    """Each Gaussian component's support and log prior mass, and y in its covariance's axes."""
    variances, masses = slab.mixture()
    kinds = np.array(list(product(range(len(masses) + 1), repeat=X.shape[1])), dtype=int)
    if not X.shape[1]:
        return kinds > 0, np.zeros(1), np.zeros((1, len(y))), y[None] ** 2
    axes, lengths, _ = np.linalg.svd(X * np.sqrt(np.r_[0, variances])[kinds][:, None, :])
    lengths = np.pad(lengths, ((0, 0), (0, len(X) - lengths.shape[1])))
    return kinds > 0, np.log(np.r_[1, masses])[kinds].sum(axis=1), lengths**2, (y @ axes) ** 2


def _on_grid(models, log_sigma, log_sd, log_odds):
    """The posterior weights of a grid, and the inclusion probabilities."""
    sigma, sd, q = np.exp(log_sigma), np.exp(log_sd), expit(log_odds)
    total = (
        (stats.halfnorm.logpdf(sigma, scale=LEARNED["sigma"].scale) + log_sigma)[:, None, None]
        + stats.norm.logpdf(log_sd, np.log(LEARNED["slab_sd"].median), LEARNED["slab_sd"].sd_log)[
            :, None
        ]
        + stats.beta.logpdf(q, LEARNED["q"].a, LEARNED["q"].b)
        + np.log(q * (1 - q))
    )
    conditionals = []
    for inside, log_mass, spreads, squares in models:
        supports, which = np.unique(inside, axis=0, return_inverse=True)
        evidence = np.empty((len(sigma), len(sd), len(supports)))
        grouping = csr_array((np.ones(len(which)), (np.arange(len(which)), which.ravel())))
        for i, noise in enumerate(sigma):
            variances = noise**2 + sd[:, None, None] ** 2 * spreads
            each = log_mass - (np.log(variances) + squares / variances).sum(axis=2) / 2
            top = each.max(axis=1, keepdims=True)
            evidence[i] = top + np.log(np.exp(each - top) @ grouping + 1e-300)
        joint = evidence[:, :, None] + np.outer(log_odds, supports.sum(axis=1))
        total = total + logsumexp(joint, axis=3) + inside.shape[1] * np.log1p(-q)
        conditionals.append(softmax(joint, axis=3) @ supports)
    weights = softmax(total)
    return weights, np.concatenate([np.tensordot(weights, c, 3) for c in conditionals])
