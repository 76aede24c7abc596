"""The posterior's marginals, as a reference knows them."""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtr, ndtri

from spikeslab.checks import Array
from spikeslab.experiments.scores.ordered import Ordered, in_order, slab_share
from spikeslab.model.exact import ExactPosterior
from spikeslab.model.prior import SpikeSlab
from spikeslab.samplers.draw_table import DrawTable

# Quantiles are kept at even steps of the normal score z = Φ⁻¹(p) and joined by lines in z, which
# is exact for a Gaussian and puts most knots in the tails.
_KNOTS = ndtr(np.linspace(-4, 4, 65))
_GRID = np.linspace(-4, 4, 513)  # where W₁ is integrated
_WEIGHTS = np.exp(-(_GRID**2) / 2) / np.exp(-(_GRID**2) / 2).sum()
_PLACING_DRAWS = 20_000  # they only say where an exact posterior's knots go
_RAREST = 1e-3  # the sd of a coefficient that is nonzero less often is no unit for W₁


class Marginals(NamedTuple):
    """Each coordinate's law, as knots (z, x) of its quantile function; a row per coordinate."""

    z: Array
    x: Array
    mean: Array
    sd: Array
    pip: Array
    nonzero: Array  # the same as `pip`, unless the spike is continuous
    r_hat: Array  # the greatest of the chains behind these; 1 if they are exact
    error: Array  # the greatest standard error in `pip`; 0 if it is exact

    @classmethod
    def of(cls, table: DrawTable, prior: SpikeSlab, r_hat: float, error: float) -> Self:
        """From draws. Four more knots hold the two edges of the atom at zero."""
        ordered = in_order(table)
        size, edges = ordered.size, ordered.atom()
        even = np.tile((_KNOTS * size).astype(int), (len(edges), 1))
        ranks = np.sort(np.hstack([even, edges - 1, edges]).clip(0, size - 1))
        knots = ndtri((ranks + 0.5) / size), ordered.at(ranks)
        shares = slab_share(table, ordered, prior), table.inclusion
        return cls(*knots, table.mean, table.sd, *shares, np.array(r_hat), np.array(error))

    @classmethod
    def of_exact(cls, exact: ExactPosterior, rng: np.random.Generator) -> Self:
        """Each knot is a point of the exact distribution function."""
        weights = exact.weights / exact.weights.sum()
        chosen = rng.choice(len(weights), _PLACING_DRAWS, p=weights)
        draws = np.sort(rng.normal(exact.means[chosen], exact.sds[chosen]), axis=0)
        places, tiny = draws[(_KNOTS * _PLACING_DRAWS).astype(int)].T, np.finfo(float).tiny
        x = np.sort(np.hstack([places, np.tile([-tiny, 0, 0, tiny], (len(places), 1))]))
        # The first knot at zero takes the foot of the atom, and any others its top.
        foot = (x == 0) & (np.roll(x, 1, axis=1) < 0)
        p = np.array([exact.cdf(j, row) for j, row in enumerate(np.where(foot, -tiny, x))])
        z = ndtri(np.maximum.accumulate(p, axis=1).clip(1e-12, 1 - 1e-12))
        nonzero = weights @ (exact.sds > 0)
        return cls(z, x, exact.mean, exact.sd, exact.inclusion, nonzero, np.array(1.0), np.array(0))

    def quantile(self, probability: float) -> Array:
        z = ndtri(probability)
        return np.array([np.interp(z, *knots) for knots in zip(self.z, self.x, strict=True)])

    def mass(self, lower: Array, upper: Array) -> Array:
        """The probability of each coordinate's closed interval."""
        ends = np.column_stack([np.nextafter(lower, -np.inf), upper])
        scores = [
            np.interp(end, x, z, left=-np.inf, right=np.inf)
            for end, x, z in zip(ends, self.x, self.z, strict=True)
        ]
        return np.diff(ndtr(scores))[:, 0]

    def distances(self, ordered: Ordered) -> Array:
        """W₁ in posterior sds, the mean gap between quantile functions, where there is an sd."""
        some = np.flatnonzero((self.nonzero >= _RAREST) & (self.sd > 0))
        theirs = ordered.at((ndtr(_GRID) * ordered.size).astype(int), some)
        ours = np.reshape([np.interp(_GRID, self.z[j], self.x[j]) for j in some], theirs.shape)
        return np.abs(theirs - ours) @ _WEIGHTS / self.sd[some]
