"""Families that are Gaussian given a latent weight for each row.

A step draws the weights, and then goes on as for weighted Gaussian rows, with the intercept and
the forced coefficients integrated out. The weights would hold some parameters almost still, so
the step ends by forgetting the weights and moving those parameters under the true likelihood.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled.classes import expose
from spikeslab.compiled.columns import Residual, add_column, inner, measure
from spikeslab.compiled.dispatch import by_presence
from spikeslab.compiled.jit import helper, inline
from spikeslab.compiled.lanes import WIDTH, Lanes, load, store
from spikeslab.compiled.linear import add_scaled, copy, pad, rescale
from spikeslab.compiled.stream import Stream, normal
from spikeslab.model.design import Design
from spikeslab.model.hyperpriors import ScalePrior
from spikeslab.model.inclusion import Inclusion
from spikeslab.model.random_effects import RandomEffects
from spikeslab.model.slab import Slab
from spikeslab.samplers.base import Draws
from spikeslab.samplers.blocked.families.collapsing import collapse, make_batches, redraw
from spikeslab.samplers.blocked.families.likelihood import Likelihood
from spikeslab.samplers.blocked.kernel.proposals import Offer
from spikeslab.samplers.blocked.kernel.state import SIGMA, State
from spikeslab.samplers.blocked.kernel.target import Target


@dataclass(frozen=True, eq=False)
class LatentLikelihood(Likelihood):
    """The linear predictor η is an intercept with a flat prior, plus Zα, Xθ and `effects`.

    Attributes:
        y: The response, neither projected nor multiplied by the design's weights.
        forced: Z, the columns that are in every model.
    """

    y: Array
    forced: Array
    effects: RandomEffects = field(default=RandomEffects(), kw_only=True)

    # Whether every latent weight is 1.
    fixed_weights: ClassVar[bool]

    @staticmethod
    @abstractmethod
    def draw_weights(target: Target, state: State, i: int, stream: Stream) -> tuple[Lanes, Lanes]:
        """Compiled. For the rows from i on, weights ω given η, and z such that z ~ N(η, σ²/ω)."""

    @staticmethod
    @abstractmethod
    def move_without_weights(target: Target, state: State, offer: Offer, stream: Stream) -> None:
        """Compiled. Moves under the true likelihood, which keep `state.eta` up to date."""

    def target(self, design: Design, slab: Slab, sd: ScalePrior, inclusion: Inclusion) -> Target:
        target = super().target(design, slab, sd, inclusion)
        if not self.effects.sizes:
            return target
        batches = make_batches(self.effects, design, target.observed, self.fixed_weights)
        # Without its batch, the rows' inner product depends on σ, so the blocks must hold σ fixed.
        held = target.observed._replace(sigma=batches.sigma._replace(learned=False))
        return target._replace(observed=held, batches=batches)

    @cached_property
    def _rotation(self) -> Array:
        """It makes Z's columns orthogonal, which keeps their Cholesky factor accurate."""
        return np.linalg.svd(self.forced, full_matrices=False)[2]

    def weights_and_flat(self, design: Design) -> tuple[Array, Array]:
        """The fields of `Observed` that have these names."""
        ones, given = np.ones(len(self.y)), design.columns.weights
        flat = np.vstack([ones, (self.forced @ self._rotation.T).T])
        return given if len(given) else pad(ones), pad(flat)

    def flat_traces(self, draws: Draws, design: Design) -> dict[str, Array]:
        flat = draws.traces["flat"]
        intercept = flat[..., 0] + (draws.theta @ design.offsets).reshape(flat.shape[:2])
        return {"intercept": intercept, "forced": flat[..., 1:] @ self._rotation}

    @staticmethod
    @helper
    def begin_step(target: Target, state: State, candidates: Indices, stream: Stream) -> None:
        observed, weights, rows = target.observed, target.columns.weights, state.residual.rows
        for i in range(0, len(rows), WIDTH):
            drawn, z = target.likelihood.draw_weights(target, state, i, stream)
            store(weights, i, load(observed.weights, i) * drawn)
            store(rows, i, z - load(state.eta, i))
        _integrate_out(target.batches, target, state, candidates, stream)

    @staticmethod
    @helper
    def end_step(target: Target, state: State, offer: Offer, beta: float, stream: Stream) -> None:
        flat, eta = state.flat, state.eta
        eta[:] = 0.0  # afresh, since a move that stretches it would magnify its rounding errors
        for a in range(len(flat) - 1, -1, -1):
            value = state.residual.along[a] + state.parameters[SIGMA] * normal(stream)
            for b in range(a + 1, len(flat)):
                value -= state.triangle[b, a] * flat[b]
            flat[a] = value / state.triangle[a, a]
            add_scaled(eta, flat[a], target.observed.flat[a])
        for j in state.members[: state.size[0]]:
            add_column(target.columns, j, state.theta[j], Residual(eta, eta[:0]))
        _add_effects(target.batches, state, stream)
        if beta == 1:  # a cooling needs none of these moves
            target.likelihood.move_without_weights(target, state, offer, stream)


expose("draw_weights")
expose("move_without_weights")


@inline
def _integrate_flat(
    batches: None, target: Target, state: State, candidates: Indices, stream: Stream
) -> None:
    """Gram–Schmidt of the flat columns. `state.triangle` gets their precision's Cholesky factor."""
    observed, weights = target.observed, target.columns.weights
    for a, value in enumerate(state.flat):
        add_scaled(state.residual.rows, value, observed.flat[a])
    for a in range(len(observed.flat)):
        column, vector = observed.flat[a], state.basis[a]
        square = inner(weights, column, column) + observed.precisions[a]
        copy(vector, column)
        for b in range(a):
            state.triangle[a, b] = overlap = inner(weights, column, state.basis[b])
            add_scaled(vector, -overlap, state.basis[b])
            square -= overlap * overlap
        state.triangle[a, a] = math.sqrt(square)
        rescale(vector, 1 / state.triangle[a, a])
        state.residual.along[a] = inner(weights, vector, state.residual.rows)
    for j in candidates:
        measure(target.columns, j, weights, state.basis)


@inline
def _no_effects(batches: None, state: State, stream: Stream) -> None:
    pass


_integrate_out = by_presence(_integrate_flat, collapse)
_add_effects = by_presence(_no_effects, redraw)
