"""Likelihoods of the form Π exp(aψ)/(1 + exp ψ)ᵇ, where ψ is the linear predictor plus an offset.

Given a weight ω ~ PG(b, ψ), a row acts as the value (a − b/2)/ω for ψ (Polson, Scott and Windle,
2013). Where b is far above a, as for rare events, that weight overstates what the row says, and
the Gaussian step takes small strides. So each step ends with a Metropolis move of every candidate
under the true likelihood, proposed from its quadratic approximation.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from spikeslab.checks import Array
from spikeslab.compiled.classes import expose
from spikeslab.compiled.columns import Residual, add_column
from spikeslab.compiled.jit import helper, inline
from spikeslab.compiled.lanes import WIDTH, Lanes, load, splat, total, where
from spikeslab.compiled.linear import add_scaled, pad
from spikeslab.compiled.special import exp_minus, log
from spikeslab.compiled.stream import Stream, accept, normal
from spikeslab.compiled.variates import polya_gamma_sum
from spikeslab.model.design import Design
from spikeslab.model.inclusion import CERTAIN
from spikeslab.samplers.blocked.families.latent import LatentLikelihood
from spikeslab.samplers.blocked.kernel.proposals import Offer
from spikeslab.samplers.blocked.kernel.state import SD, State
from spikeslab.samplers.blocked.kernel.tableau import log_bayes_factor
from spikeslab.samplers.blocked.kernel.target import Observed, Target, as_scale

_FLAT = 1e-30  # the precision that stands for none


@dataclass(frozen=True, eq=False)
class LogitLikelihood(LatentLikelihood):
    """The design's weights count each row's observations, and α ~ N(0, forced_sd²)."""

    forced_sd: float

    fixed_weights = False

    @staticmethod
    @abstractmethod
    def row(observed: Observed, state: State, i: int) -> tuple[Lanes, Lanes, Lanes]:
        """Compiled. For one observation of each row from i on: a, b and the offset."""

    def observing(self, design: Design, constants: tuple[object, ...]) -> Observed:
        """What `observed` returns, given the family's constants."""
        weights, flat = self.weights_and_flat(design)
        response, sigma = Residual(pad(self.y), np.zeros(len(flat))), as_scale(1.0)
        precisions = np.r_[0.0, np.full(len(flat) - 1, self.forced_sd**-2.0)]
        return Observed(response, 0.0, sigma, 0.0, weights, flat, precisions, constants)

    @staticmethod
    @inline
    def draw_weights(target: Target, state: State, i: int, stream: Stream) -> tuple[Lanes, Lanes]:
        a, b, offset = target.likelihood.row(target.observed, state, i)
        counts = load(target.observed.weights, i)
        counts = where(counts > 0.0, counts, 1.0)
        weights = polya_gamma_sum(counts * b, load(state.eta, i) + offset, stream) / counts
        return weights, (a - 0.5 * b) / weights - offset


expose("row")


def working(a: Array, b: Array | float, psi: Array, counts: Array) -> tuple[Array, float]:
    """The score over the mean Fisher information, so that X needs no new weights."""
    p = expit(psi)
    # Separated classes would give none; they count as one row in doubt.
    information = max(b * p * (1 - p) @ counts, 0.25) / counts.sum()
    return (a - b * p) / information, information**-0.5


@helper
def expansion(target: Target, state: State, x: Array, step: float) -> tuple[float, float, float]:
    """The log likelihood at η + step·x, its slope along x, and minus its curvature."""
    height = slope = curvature = splat(0.0)
    for i in range(0, len(x), WIDTH):
        a, b, offset = target.likelihood.row(target.observed, state, i)
        counts, column = load(target.observed.weights, i), load(x, i)
        psi = load(state.eta, i) + offset + step * column
        small = exp_minus(abs(psi))
        large = 1.0 / (1.0 + small)
        height += counts * (a * psi - b * (where(psi > 0.0, psi, 0.0) + log(1.0 + small)))
        slope += counts * column * (a - b * large * where(psi > 0.0, 1.0, small))
        curvature += counts * column * column * b * small * large * large
    return total(height), total(slope), total(curvature)


@inline
def _softplus(x: float) -> float:
    return max(x, 0.0) + math.log1p(math.exp(-abs(x)))


@helper
def _move(
    target: Target, state: State, x: Array, old: float, variance: float, odds: float, stream: Stream
) -> float:
    """The new coefficient of column x, whose prior log odds of not being zero are `odds`."""
    height, slope, curvature = expansion(target, state, x, 0.0)
    precision, shift = curvature + 1 / variance, slope + curvature * old
    log_odds = log_bayes_factor(precision, shift, variance) + odds
    new = 0.0
    if accept(stream, -_softplus(-log_odds)):
        new = (shift + math.sqrt(precision) * normal(stream)) / precision
    if new == old:
        return old
    # The prior is in both the target and the proposal, and so cancels.
    forward = (shift - curvature * new / 2) * new - _softplus(log_odds)
    new_height, slope, curvature = expansion(target, state, x, new - old)
    shift = slope + curvature * new
    log_odds = log_bayes_factor(curvature + 1 / variance, shift, variance) + odds
    backward = (shift - curvature * old / 2) * old - _softplus(log_odds)
    if not accept(stream, new_height - height + backward - forward):
        return old
    add_scaled(state.eta, new - old, x)
    return new


@helper
def move_coefficients(target: Target, state: State, offer: Offer, stream: Stream) -> None:
    """Each candidate in turn, and then each flat column."""
    x, sd, size = state.residual.rows, state.parameters[SD], state.size[0]
    precisions = target.observed.precisions
    for j in offer.candidates:
        x[:] = 0.0
        add_column(target.columns, j, 1.0, Residual(x, x[:0]))
        old = state.theta[j]
        if old == 0:
            state.mixing[j] = target.slab.draw_variance(stream)
        size -= old != 0
        odds = target.log_odds[size] + target.tilt[j] + offer.correction[j]
        state.theta[j] = _move(target, state, x, old, sd * sd * state.mixing[j], odds, stream)
        size += state.theta[j] != 0
    state.size[0] = 0
    for j in offer.candidates:
        state.members[state.size[0]] = j
        state.size[0] += state.theta[j] != 0
    for a in range(len(precisions)):
        column, variance = target.observed.flat[a], 1 / (precisions[a] + _FLAT)
        state.flat[a] = _move(target, state, column, state.flat[a], variance, CERTAIN, stream)
