"""Scores of one replicate's draws against the posterior itself, as a reference chain knows it.

θ is drawn from the prior, so the chance that an interval holds it is the mean of the posterior's
mass in that interval. Measuring that mass avoids the binomial noise of counting hits.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtr, ndtri

from spikeslab.checks import Array
from spikeslab.experiments.judging.scores import interval_ends
from spikeslab.model.prior import SpikeSlab

# Quantiles are kept at even steps of the normal score z = Φ⁻¹(p) and joined by lines in z, which
# is exact for a Gaussian and puts most knots in the tails.
_KNOTS = ndtr(np.linspace(-4, 4, 65))
_GRID = np.linspace(-4, 4, 513)  # where W₁ is integrated
_WEIGHTS = np.exp(-(_GRID**2) / 2) / np.exp(-(_GRID**2) / 2).sum()
_QUANTILES = 1000  # stand for all the draws, where each has a chance of being from the slab


def _zeros(ordered: Array) -> Array:
    """Where the zeros begin and end in each sorted row."""
    return np.array([row.searchsorted([0.0, np.nextafter(0, 1)]) for row in ordered])


class Marginals(NamedTuple):
    """Each coordinate's law, as knots (z, x) of its quantile function; a row per coordinate."""

    z: Array
    x: Array
    sd: Array
    pip: Array
    r_hat: Array  # the greatest of the chains behind these

    @classmethod
    def of(cls, ordered: Array, pip: Array, r_hat: float) -> Self:
        """From `scores.sort_draws`. Four more knots hold the two edges of the atom at zero."""
        (d, size), edges = ordered.shape, _zeros(ordered)
        ranks = np.hstack([np.tile((_KNOTS * size).astype(int), (d, 1)), edges - 1, edges])
        ranks = np.sort(ranks.clip(0, size - 1))
        x = np.take_along_axis(ordered, ranks, axis=1)
        return cls(ndtri((ranks + 0.5) / size), x, ordered.std(axis=1), pip, np.array(r_hat))

    def mass(self, lower: Array, upper: Array) -> Array:
        """The probability of each coordinate's closed interval."""
        ends = np.column_stack([np.nextafter(lower, -np.inf), upper])
        scores = [
            np.interp(end, x, z, left=-np.inf, right=np.inf)
            for end, x, z in zip(ends, self.x, self.z, strict=True)
        ]
        return np.diff(ndtr(scores))[:, 0]

    def distance(self, ordered: Array) -> Array:
        """W₁ from each coordinate's sorted draws: the mean gap between the quantile functions."""
        theirs = ordered[:, (ndtr(_GRID) * ordered.shape[1]).astype(int)]
        ours = [np.interp(_GRID, z, x) for z, x in zip(self.z, self.x, strict=True)]
        return np.abs(theirs - ours) @ _WEIGHTS


def inclusion(ordered: Array, prior: SpikeSlab) -> Array:
    """Each coordinate's probability of the slab, from sorted draws of a posterior under `prior`."""
    if prior.spike is None:
        return 1 - np.diff(_zeros(ordered))[:, 0] / ordered.shape[1]
    step = 1 + ordered.shape[1] // _QUANTILES
    return prior.from_slab(ordered[:, step // 2 :: step]).mean(axis=1)


def reference_scores(ordered: Array, prior: SpikeSlab, reference: Marginals) -> dict[str, float]:
    """Expected coverage, W₁ in posterior sds and the error of `inclusion`, over coordinates.

    A coordinate that is zero in every reference draw has no sd to measure W₁ in, and is left out.
    """
    scores = {"expected_coverage": float(reference.mass(*interval_ends(ordered)).mean())}
    scores["pip_error"] = float(np.abs(inclusion(ordered, prior) - reference.pip).mean())
    scores["reference_r_hat"] = float(reference.r_hat)
    if (varies := reference.sd > 0).any():
        scores["wasserstein"] = float(
            np.mean(reference.distance(ordered)[varies] / reference.sd[varies])
        )
    return scores
