"""A chain's state seen from the pool of likely columns, with θ integrated out.

This serves warm-up alone, so it may approximate: the slab is Gaussian and the scales are fixed.
Columns are numbered by their place in the pool.
"""

from functools import cached_property

import numpy as np
from scipy.special import expit

from spikeslab.arrays import Indices
from spikeslab.checks import Array

_ROUNDING = 1e-12  # the least ridge, as a share of a column's squared length

Links = tuple[Indices, Indices, Array]  # pairs of columns, and their squared correlations


class View:
    """The model on a sorted `support`, for the posterior precision weight·gram + I/variance.

    `field` is Xᵀ(y − Xθ)/σ² with the support's part of Xθ left out. `log_odds` is each column's.

    Attributes:
        covariance, mean: Of θ on the support.
        slopes: The regression of every column on the support, a row per member.
        pivots, shifts: A column's precision if it entered, and that times its mean. A member's
            pivot is infinite.
    """

    def __init__(
        self,
        gram: Array,
        weight: float,
        field: Array,
        variance: float,
        log_odds: Array,
        support: Indices,
    ) -> None:
        self.gram, self.weight, self.field, self.support = gram, weight, field, support
        self.variance, self.log_odds = variance, log_odds
        squares = weight * gram.diagonal()
        self.ridge = np.maximum(1 / variance, _ROUNDING * squares)
        self.products = weight * gram[support]
        self.covariance = self.covariance_on(support)
        self.mean, self.slopes = self.covariance @ field[support], self.covariance @ self.products
        explained = np.einsum("ij,ij->j", self.slopes, self.products)
        self.pivots = np.maximum(squares - explained, 0) + self.ridge
        self.pivots[support] = np.inf
        self.shifts = field - self.mean @ self.products

    def covariance_on(self, columns: Indices) -> Array:
        """The posterior covariance of θ if `columns` were the support."""
        precision = self.weight * self.gram[np.ix_(columns, columns)] + np.diag(self.ridge[columns])
        return np.linalg.inv(precision)

    def worth(self, precision: Array, shift: Array, of: Indices | slice = slice(None)) -> Array:
        """The log odds for columns whose θ would be N(shift, 1)/precision."""
        return (shift**2 / precision - np.log(self.variance * precision)) / 2 + self.log_odds[of]

    @cached_property
    def precisions(self) -> Array:
        """Of each member's θ."""
        return 1 / np.clip(self.covariance.diagonal(), 1e-300, self.variance)

    @cached_property
    def holds(self) -> Array:
        """Each member's log odds of staying."""
        return self.worth(self.precisions, self.precisions * self.mean, self.support)

    @cached_property
    def toggles(self) -> Array:
        """For each column, the log posterior ratio of its entering, or leaving."""
        ratios = self.worth(self.pivots, self.shifts)
        ratios[self.support] = -self.holds
        return ratios

    @cached_property
    def shares(self) -> Array:
        """The squared correlation of a member's θ with each column's, were that column in too."""
        shared = self.slopes**2 * self.precisions[:, None]
        shared /= shared + self.pivots
        shared[:, self.support] = self.covariance**2 * np.outer(self.precisions, self.precisions)
        shared[np.arange(len(shared)), self.support] = 0
        return shared

    def part(self, columns: Indices) -> "View":
        """The view of some columns, with all other members integrated out."""
        rank = np.searchsorted(self.support, columns)
        inside = np.isinf(self.pivots[columns])
        rank, outside = rank[inside], columns[~inside]
        precision = np.linalg.inv(self.covariance[np.ix_(rank, rank)])
        slopes = np.zeros((len(rank), len(columns)))
        slopes[:, inside], slopes[:, ~inside] = (
            np.eye(len(rank)),
            self.slopes[np.ix_(rank, outside)],
        )
        gram = slopes.T @ precision @ slopes - np.diag(inside * self.ridge[columns])
        gram[np.ix_(~inside, ~inside)] += (
            self.weight * self.gram[np.ix_(outside, outside)]
            - self.products[:, outside].T @ self.slopes[:, outside]
        )
        field = slopes.T @ precision @ self.mean[rank] + ~inside * self.shifts[columns]
        return View(gram, 1.0, field, self.variance, self.log_odds[columns], np.flatnonzero(inside))

    def exchanges(self, i: Indices, j: Indices) -> Array:
        """The log posterior ratios of columns j taking the place of the members of rank i."""
        link = self.precisions[i] * self.slopes[i, j]
        pivots = self.pivots[j] + link * self.slopes[i, j]
        return self.worth(pivots, self.shifts[j] + link * self.mean[i], j) - self.holds[i]

    def chances(self) -> Array:
        """Each column's best chance to enter: by a flip, or when one member is re-picked."""
        ranks, columns = np.arange(len(self.support)), np.arange(len(self.gram))
        odds = np.exp(np.minimum(self.exchanges(ranks[:, None], columns), 50))
        shares = odds / (1 + odds.sum(axis=1, keepdims=True))
        chances = np.maximum(expit(self.toggles), shares.max(axis=0, initial=0.0))
        return np.where(np.isinf(self.pivots), 0, chances)

    def links(self, coupled: float) -> Links:
        """The pairs of a member and a column whose coefficients share more than this."""
        i, j = np.divmod(np.flatnonzero(self.shares > coupled), len(self.gram))
        return self.support[i], j, self.shares[i, j]
