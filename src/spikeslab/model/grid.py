"""The posterior of up to three coefficients under any prior, by quadrature on a product grid.

It uses the prior's density alone, so it is independent of V and of every sampler. Each axis has
Gauss–Legendre panels, and a node at zero for a point mass. The panels move to where the posterior
lies, until two grids in a row agree.
"""

from functools import reduce

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from spikeslab.checks import Array
from spikeslab.model.problem import Problem

LARGEST_D = 3
_PANELS = {1: 400, 2: 80, 3: 22}  # on each axis, apart from those that the prior's shape adds
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_AGREEMENT = 1e-5  # in inclusion probabilities, and in means and sds relative to the sd
_MOST_GRIDS = 14


def _rule(left: Array, right: Array) -> tuple[Array, Array]:
    """Nodes and weights on each interval, along a new last axis."""
    half = (right - left)[..., None] / 2
    return left[..., None] + half * (1 + _NODES), half * _WEIGHTS


class GridPosterior:
    """What `ExactPosterior` gives, for panels with these `edges` on each axis."""

    def __init__(self, problem: Problem, edges: list[Array]) -> None:
        self._problem, self._edges, prior = problem, edges, problem.prior
        self._nodes, self._log_priors = [], []
        for ends in edges:
            nodes, weights = (part.ravel() for part in _rule(ends[:-1], ends[1:]))
            atom = (1 - prior.fixed_q) * (prior.spike is None)
            self._nodes.append(np.append(nodes, 0.0))
            with np.errstate(divide="ignore"):
                self._log_priors.append(np.log(np.append(weights * self._pdf(nodes), atom)))
        joint = self._log_joint(self._nodes, self._log_priors)
        peak = joint.max()
        joint = np.exp(joint - peak)
        self._log_total, axes = peak + np.log(joint.sum()), set(range(problem.d))
        self._masses = [joint.sum(axis=tuple(axes - {j})) / joint.sum() for j in axes]
        pairs = list(zip(self._masses, self._nodes, strict=True))
        self.inclusion = np.minimum([mass @ prior.from_slab(nodes) for mass, nodes in pairs], 1.0)
        self.mean = np.array([mass @ nodes for mass, nodes in pairs])
        self.sd = np.sqrt([mass @ (nodes - mass @ nodes) ** 2 for mass, nodes in pairs])

    def _pdf(self, theta: Array) -> Array:
        return np.sum([q * part.pdf(theta) for q, part in self._problem.prior.components], axis=0)

    def _log_joint(self, nodes: list[Array], log_priors: list[Array]) -> Array:
        problem, grid = self._problem, np.ix_(*nodes)
        data = np.column_stack([problem.X, problem.y]) / problem.sigma
        joint = reduce(np.add.outer, log_priors)
        for row in np.asarray(np.linalg.qr(data, mode="r"))[: problem.d]:
            joint = joint - (sum(map(np.multiply, row[:-1], grid)) - row[-1]) ** 2 / 2
        return joint

    def density(self, j: int, t: ArrayLike) -> Array:
        """The continuous part of θ_j's marginal."""
        flat, nodes, log_priors = np.ravel(t).astype(float), [*self._nodes], [*self._log_priors]
        others, found = tuple({*range(self._problem.d)} - {j % self._problem.d}), []
        for nodes[j] in np.array_split(flat, 1 + len(flat) // 200):
            log_priors[j] = np.zeros(len(nodes[j]))
            found.append(logsumexp(self._log_joint(nodes, log_priors), axis=others))
        with np.errstate(divide="ignore"):
            log_pdf = np.log(self._pdf(flat))
        return np.exp(np.concatenate(found) + log_pdf - self._log_total).reshape(np.shape(t))

    def cdf(self, j: int, t: ArrayLike) -> Array:
        """P(θ_j ≤ t), an atom at zero included."""
        edges, masses = self._edges[j], self._masses[j]
        inside = np.clip(t, edges[0], edges[-1])
        panel = np.searchsorted(edges, inside, "right") - 1
        nodes, weights = _rule(edges[panel], inside)
        before = np.r_[0, masses[:-1].cumsum()][panel * len(_NODES)]
        partial = (weights * self.density(j, nodes)).sum(axis=-1)
        return before + partial + (np.asarray(t) >= 0) * masses[-1]

    def better_edges(self, j: int, count: int, landmarks: Array) -> Array:
        """Panels of equal mass under the fifth root of the marginal, which keeps the tails.

        The marginal is read at the `landmarks` too, so that a mode that was missed is found.
        """
        edges = np.union1d(np.r_[self._nodes[j][::2], self._edges[j]], landmarks)
        masses = self.density(j, (edges[1:] + edges[:-1]) / 2) * np.diff(edges)
        shares = np.r_[0, np.cumsum((masses / np.diff(edges) + 1e-300) ** 0.2 * np.diff(edges))]
        kept = np.flatnonzero(masses >= 1e-14 * masses.max())
        return np.interp(
            np.linspace(shares[kept[0]], shares[kept[-1] + 1], count + 1), shares, edges
        )


def grid_posterior(problem: Problem, centres: Array, spreads: Array) -> GridPosterior:
    """The posterior, given a rough guess of where each coefficient's continuous part lies."""
    parts = [part for _, part in problem.prior.components]
    reach = max(part.support for part in parts)
    # The density may have a cusp at zero, a jump where a support ends, and a narrow spike.
    breaks = [0.0, *(part.support for part in parts), *(k * parts[0].scale for k in (2e-3, 0.03))]
    breaks += [k * part.scale for part in parts[1:] for k in (2, 5, 12)]
    breaks = [sign * each for each in breaks for sign in (-1, 1)]

    def with_breaks(edges: Array) -> Array:
        edges = np.clip(edges, -reach, reach)
        return np.union1d(edges, np.clip(breaks, edges.min(), edges.max()))

    count, sizes = _PANELS[problem.d], np.abs(parts[0].draw(np.random.default_rng(0), 2000))
    sizes = np.r_[np.quantile(sizes, np.linspace(0, 1, 40)), sizes.max() * np.geomspace(1, 30, 20)]
    guesses = centres[:, None] + spreads[:, None] * np.sinh(np.linspace(-4, 4, 60))
    landmarks = [np.r_[sizes, -sizes, guess].clip(-reach, reach) for guess in guesses]
    last = GridPosterior(problem, [with_breaks(each[::7]) for each in landmarks])
    for turn in range(_MOST_GRIDS):
        edges = [last.better_edges(j, count + turn % 2, each) for j, each in enumerate(landmarks)]
        new = GridPosterior(problem, list(map(with_breaks, edges)))
        moved = np.abs([new.mean - last.mean, new.sd - last.sd]) / np.maximum(new.sd, 1e-300)
        if max(moved.max(), np.abs(new.inclusion - last.inclusion).max()) < _AGREEMENT:
            return new
        last = new
    raise ValueError(
        "the quadrature for this prior did not converge, as can happen when columns are nearly "
        "collinear and sigma is small, or when the density has a pole; use method='gibbs'"
    )
