"""The prior on which columns are in the model, with q integrated out.

Given q, column j is in with odds o_j·q/(1 − q). In t = logit q, a set S of k columns then has
probability Π_S o_j · ∫ exp(kt − Σ_j log(1 + o_j·eᵗ)) p(t) dt, and the integral depends on k alone.
"""

import math

import numpy as np
from scipy.special import expit, logsumexp, softmax

from spikeslab.checks import Array
from spikeslab.model.hyperpriors import Beta

CERTAIN = 1000.0  # the log odds that stand for q = 1: finite, but beyond any Occam factor


class Inclusion:
    """For the prior of q, and `tilt`, each column's log o_j."""

    def __init__(self, q: float | Beta, tilt: Array) -> None:
        self._q, self.tilt = q, tilt
        self._tilted = _Tilted(q, tilt) if isinstance(q, Beta) and tilt.any() else None

    def log_odds(self) -> Array:
        """Entry k: the log odds of a column with o_j = 1, given that k others are in."""
        q, d = self._q, len(self.tilt)
        if not isinstance(q, Beta):
            return np.full(d, math.log(q / (1 - q)) if q < 1 else CERTAIN)
        if self._tilted:
            parts = np.array_split(np.arange(d + 1.0), 1 + d // 2000)
            masses = [logsumexp(self._tilted.nodes(part, 201)[1], axis=1) for part in parts]
            return np.diff(np.concatenate(masses))
        others = np.arange(d)
        return np.log((q.a + others) / (q.b + d - 1 - others))

    def draw_q(self, sizes: Array, rng: np.random.Generator) -> Array:
        """A draw of q given each size of the model."""
        q = self._q
        if not isinstance(q, Beta):
            return np.full(sizes.shape, float(q))
        if not self._tilted:
            return rng.beta(q.a + sizes, q.b + len(self.tilt) - sizes)
        t = rng.random(sizes.shape)
        for size in np.unique(sizes):
            (nodes,), (log_masses,) = self._tilted.nodes(np.array([size]), 4001)
            masses = softmax(log_masses)
            t[sizes == size] = np.interp(t[sizes == size], masses.cumsum() - masses / 2, nodes)
        return expit(t)


class _Tilted:
    """The integrand exp((k + a)·t − g(t)). A Beta(a, b) prior acts as a + b columns with o = 1."""

    def __init__(self, q: Beta, tilt: Array) -> None:
        from scipy.interpolate import CubicSpline

        # Tilts within a thousandth share their mean, which changes g by a part in 10⁷.
        _, labels, counts = np.unique(tilt.round(3), return_inverse=True, return_counts=True)
        tilts, counts = np.r_[np.bincount(labels, tilt) / counts, 0.0], np.r_[counts, q.a + q.b]
        self._a, self._total = q.a, counts.sum()
        self._grid = np.arange(-tilts.max() - 40, -tilts.min() + 40, 0.05)  # g is straight beyond
        self._g = CubicSpline(self._grid, [np.logaddexp(0, t + tilts) @ counts for t in self._grid])
        self._slopes = np.maximum.accumulate(self._g(self._grid, 1))

    def nodes(self, sizes: Array, count: int) -> tuple[Array, Array]:
        """For each k, a row of nodes and one of their log masses under the trapezoid rule.

        The integrand is log-concave. The nodes spread from its mode as sinh does, so that they
        serve both a sharp peak and the long tail of a small a or b.
        """
        modes = np.interp(sizes + self._a, self._slopes, self._grid)[:, None]
        widths = np.maximum(self._g(modes, 2), 1) ** -0.5
        steps = np.linspace(-9, 9, count)
        t = modes + widths * np.sinh(steps)
        inside = np.clip(t, self._grid[0], self._grid[-1])
        g = self._g(inside) + self._total * np.maximum(t - inside, 0)
        return t, (sizes[:, None] + self._a) * t - g + np.log(widths * np.cosh(steps))
