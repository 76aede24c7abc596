"""Gibbs sampling with exchanges between correlated columns, for the workflow's reference.

Where two columns stand in for each other, Gibbs cannot hand an effect from one to the other. An
exchange proposes (θᵢ, θⱼ) → (sθⱼ, sθᵢ), with s the sign of their correlation. It is its own inverse
and leaves any symmetric prior unchanged, so Metropolis needs only the likelihood.
"""

from typing import Any, NamedTuple

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled.jit import inline
from spikeslab.compiled.linear import add_scaled, dot
from spikeslab.compiled.stream import Stream, accept, uniform
from spikeslab.model.problem import Problem
from spikeslab.samplers.chains import Monitor
from spikeslab.samplers.gibbs import GibbsTransition
from spikeslab.samplers.transition import Transition

_PARTNERS, _LEAST_CORRELATION = 3, 0.7  # each column's, at most; and to count as one
_COLUMNS = 256  # whose correlations are formed at a time
_sweep, _read = GibbsTransition.step, GibbsTransition.read


class _Model(NamedTuple):
    gibbs: Any
    pairs: Indices
    products: Array  # XᵢᵀXⱼ/σ² of each pair, in the units of `gibbs`


def _pairs(X: Array) -> Indices:
    unit = X / np.maximum(np.linalg.norm(X, axis=0), 1e-300)
    found = []
    for start in range(0, X.shape[1], _COLUMNS):
        sizes = np.abs(unit[:, start : start + _COLUMNS].T @ unit)
        nearest = np.argsort(-sizes, axis=1)[:, : _PARTNERS + 1]
        rows, ranks = np.nonzero(np.take_along_axis(sizes, nearest, axis=1) > _LEAST_CORRELATION)
        found.append(np.column_stack([start + rows, nearest[rows, ranks]]))
    pairs = np.unique(np.sort(np.vstack(found)), axis=0)
    return np.ascontiguousarray(pairs[pairs[:, 0] != pairs[:, 1]])


@inline
def _gradient(gibbs: Any, state: Any, j: int) -> float:
    return dot(gibbs.effects[j], state.remainder) if gibbs.wide else state.remainder[j]


class ExchangeTransition(Transition):
    def __init__(self, problem: Problem) -> None:
        self._gibbs, pairs = GibbsTransition(problem), _pairs(problem.X)
        products = np.einsum("ij,ij->j", problem.X[:, pairs[:, 0]], problem.X[:, pairs[:, 1]])
        scale = problem.prior.slab.scale / problem.sigma
        self.model = _Model(self._gibbs.model, pairs, products * scale**2)

    def init(self, rng: np.random.Generator, monitor: Monitor) -> Any:
        return self._gibbs.init(rng, monitor)

    def at(self, theta: Array) -> Any:
        return self._gibbs.at(theta)

    @staticmethod
    @inline
    def step(model: _Model, state: Any, stream: Stream) -> None:
        gibbs, theta = model.gibbs, state.theta
        _sweep(gibbs, state, stream)
        for pair, product in enumerate(model.products):
            i, j, sign = model.pairs[pair, 0], model.pairs[pair, 1], np.sign(product)
            change = sign * theta[j] - theta[i]
            # Duplicates would always accept, and a thinning of two would then see no change.
            if change == 0 or uniform(stream) < 0.5:
                continue
            slope = _gradient(gibbs, state, i) - sign * _gradient(gibbs, state, j)
            curvature = gibbs.gammas[i] + gibbs.gammas[j] - 2 * abs(product)
            if accept(stream, change * (slope - change * curvature / 2)):
                theta[i], theta[j] = sign * theta[j], sign * theta[i]
                add_scaled(state.remainder, -change, gibbs.effects[i])
                add_scaled(state.remainder, sign * change, gibbs.effects[j])

    @staticmethod
    @inline
    def read(model: _Model, state: Any, stream: Stream, out: Array, row: int) -> None:
        _read(model.gibbs, state, stream, out, row)
