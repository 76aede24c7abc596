"""Designs with exact answers, made to trap samplers."""

from types import SimpleNamespace

import numpy as np

import spikeslab as ss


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
    from scipy.linalg import block_diag

    ys = [X @ theta + sigma * rng.normal(size=len(X)) for X, theta in blocks]
    parts = [ss.exact_posterior(X, y, prior, sigma) for (X, _), y in zip(blocks, ys, strict=True)]
    X, y = block_diag(*(X for X, _ in blocks)), np.concatenate(ys)
    turn, order = np.linalg.qr(rng.normal(size=(len(X), len(X))))[0], rng.permutation(X.shape[1])
    exact = {
        name: np.concatenate([getattr(part, name) for part in parts])[order]
        for name in ("inclusion", "mean", "sd")
    }
    return turn @ X[:, order], turn @ y, SimpleNamespace(**exact)
