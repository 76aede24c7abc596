"""Hints for the proposals, from the design and a greedy fit. None changes the stationary law."""

import math

import numpy as np

from spikeslab.checks import Array
from spikeslab.samplers.tempered.factor import products
from spikeslab.samplers.tempered.ladder import Integers
from spikeslab.samplers.tempered.moves import Pairs
from spikeslab.samplers.tempered.target import Target

_MOST_LEADERS = 100  # columns that get swap partners
_NEIGHBOURS, _MOST_TWINS = 12, 200


def forward_selection(target: Target) -> tuple[Integers, float]:
    """A good support, and a σ to go with it. A cold chain can miss a very sparse exact fit."""
    design, variance = target.design, target.sd.typical**2
    squares, cross, misfit = design.squares.copy(), design.cross.copy(), design.y_squared
    chosen: list[int] = []
    directions = np.zeros((0, len(cross)))
    while True:
        noise = misfit / target.observations if target.sigma.learned else target.sigma.typical**2
        noise = max(noise, 1e-10 * target.sigma.typical**2)
        pivots = np.maximum(squares, 1e-12 * design.squares) + noise / variance
        gain = (cross**2 / pivots / noise - np.log(pivots * variance / noise)) / 2
        gain[chosen] = -np.inf
        j, size = int(gain.argmax()), len(chosen)
        limit = min(len(cross), target.observations - 1, _MOST_LEADERS)
        if size >= limit or gain[j] + target.log_odds[size] < 0:
            return np.array(chosen, dtype=np.int64), math.sqrt(noise)
        root = math.sqrt(pivots[j])
        direction = (products(design, j) - directions[:, j] @ directions) / root
        explained = cross[j] / root
        squares -= direction**2
        cross -= direction * explained
        misfit -= explained**2
        directions = np.vstack([directions, direction])
        chosen.append(j)


class Guide:
    """Shared by the chains of one run."""

    def __init__(self, target: Target) -> None:
        self._design = target.design
        self._norms = np.sqrt(np.maximum(target.design.squares, 1e-300))
        self._partners: dict[int, tuple[Integers, Array]] = {}
        self.support, self.sigma = forward_selection(target)

    def _partners_of(self, j: int) -> tuple[Integers, Array]:
        if j not in self._partners:
            shared = (products(self._design, j) / self._norms / self._norms[j]) ** 2
            shared[j] = 0
            close = np.flatnonzero(shared > 0.25)
            close = close[np.argsort(-shared[close], kind="stable")]
            close = close[: np.clip((shared > 0.98).sum(), _NEIGHBOURS, _MOST_TWINS)]
            odds = shared[close] / (1.01 - shared[close])
            self._partners[j] = close, 0.7 * odds / max(odds.sum(), 3)
        return self._partners[j]

    def pairs(self, inclusion: Array) -> Pairs:
        """Swap partners for the columns that are often included."""
        leading = np.argsort(-inclusion, kind="stable")[:_MOST_LEADERS]
        leaders = np.union1d(leading[inclusion[leading] > 0.05], self.support)
        found = [self._partners_of(int(j)) for j in leaders]
        return Pairs(
            np.repeat(leaders, [len(partners) for partners, _ in found]),
            np.concatenate([np.zeros(0, dtype=np.int64), *(partners for partners, _ in found)]),
            np.concatenate([np.zeros(0), *(chance for _, chance in found)]),
        )
