"""Stepwise searches for good supports, which chains could take long to find by chance."""

import math

import numpy as np

from spikeslab.checks import Array
from spikeslab.samplers.tempered.factor import gram, products
from spikeslab.samplers.tempered.ladder import Integers
from spikeslab.samplers.tempered.target import Target


class Stepwise:
    """Searches under a Gaussian slab of the typical sd."""

    def __init__(self, target: Target) -> None:
        self._target, self._design = target, target.design
        self._variance = target.sd.typical**2
        self._products: dict[int, Array] = {}

    def _noise(self, misfit: float) -> float:
        sigma = self._target.sigma
        if not sigma.learned:
            return sigma.typical**2
        return max(misfit / self._target.observations, 1e-10 * sigma.typical**2)

    def _gains(self, shift: Array, pivots: Array, noise: float) -> Array:
        return (shift**2 / pivots / noise - np.log(pivots * self._variance / noise)) / 2

    def grow(self, start: Integers, most: int, banned: int | None = None) -> tuple[Integers, float]:
        """Add up to `most` columns to `start`, while that helps. Return them all, and σ."""
        design = self._design
        chosen: list[int] = []
        squares, cross, misfit = design.squares.copy(), design.cross.copy(), design.y_squared
        limit = min(len(start) + most, len(cross), int(self._target.observations))
        directions = np.zeros((max(limit, len(start)), len(cross)))
        for size in range(len(directions)):
            noise = self._noise(misfit)
            pivots = np.maximum(squares, 1e-12 * design.squares) + noise / self._variance
            if size < len(start):
                j = int(start[size])
            else:
                gains = self._gains(cross, pivots, noise)
                gains[chosen if banned is None else [*chosen, banned]] = -np.inf
                j = int(gains.argmax())
                if not gains[j] > -self._target.log_odds[size]:
                    break
            if j not in self._products:
                self._products[j] = products(design, j)
            root = math.sqrt(pivots[j])
            direction = (self._products[j] - directions[:size, j] @ directions[:size]) / root
            explained = cross[j] / root
            squares -= direction**2
            cross -= direction * explained
            misfit -= explained**2
            directions[size] = direction
            chosen.append(j)
        return np.array(chosen, dtype=np.int64), math.sqrt(self._noise(misfit))

    def covariance(self, support: Integers, sigma: float) -> Array:
        """The posterior covariance of θ on `support`, over σ²."""
        inner = gram(self._design, support)
        ridge = np.maximum(sigma**2 / self._variance, 1e-12 * inner.diagonal())
        return np.linalg.inv(inner + np.diag(ridge))

    def prune(self, support: Integers, sigma: float) -> Integers:
        """Drop the least useful column, while that helps."""
        while len(support):
            covariance = self.covariance(support, sigma)
            pivots = 1 / covariance.diagonal()
            shift = covariance @ self._design.cross[support] * pivots
            gains = self._gains(shift, pivots, sigma**2)
            if gains.min() > -self._target.log_odds[len(support) - 1]:
                break
            support = np.delete(support, gains.argmin())
        return support
