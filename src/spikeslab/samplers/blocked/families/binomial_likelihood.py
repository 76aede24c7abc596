"""Logistic regression.

A response of 0 or 1 acts as the value (y − ½)/ω with precision ω ~ PG(1, η), a Pólya–Gamma variate
(Polson, Scott and Windle, 2013).
"""

import math
from dataclasses import dataclass

import numpy as np

from spikeslab.checks import Array
from spikeslab.compiled.columns import Residual
from spikeslab.compiled.dispatch import by_presence
from spikeslab.compiled.jit import inline
from spikeslab.compiled.lanes import WIDTH, Lanes, load, splat, total, where
from spikeslab.compiled.linear import add_scaled, pad, rescale
from spikeslab.compiled.special import exp_minus, log
from spikeslab.compiled.stream import Stream
from spikeslab.compiled.variates import polya_gamma
from spikeslab.model.design import Design
from spikeslab.samplers.blocked.families.latent import LatentLikelihood
from spikeslab.samplers.blocked.families.logit import working
from spikeslab.samplers.blocked.kernel.effect_batches import Batches
from spikeslab.samplers.blocked.kernel.proposals import Offer
from spikeslab.samplers.blocked.kernel.scales import log_density
from spikeslab.samplers.blocked.kernel.slices import slice_sampler
from spikeslab.samplers.blocked.kernel.state import SD, State
from spikeslab.samplers.blocked.kernel.target import Observed, Scale, Target, as_scale


@dataclass(frozen=True, eq=False)
class BinomialLikelihood(LatentLikelihood):
    """A response of 0 or 1 with a logit link, and α ~ N(0, forced_sd²)."""

    forced_sd: float

    fixed_weights = False

    def observed(self, design: Design) -> Observed:
        weights, flat = self.weights_and_flat(design)
        response, sigma = Residual(pad(self.y - 0.5), np.zeros(len(flat))), as_scale(1.0)
        precisions = np.r_[0.0, np.full(len(flat) - 1, self.forced_sd**-2.0)]
        return Observed(response, 0.0, sigma, 0.0, weights, flat, precisions, ())

    def starts(self) -> dict[str, float]:
        return {}

    def working_residual(self, observed: Observed, state: State) -> tuple[Array, float]:
        return working(observed.response.rows + 0.5, 1.0, state.eta, observed.weights)

    @staticmethod
    @inline
    def draw_weights(target: Target, state: State, i: int, stream: Stream) -> tuple[Lanes, Lanes]:
        weights = polya_gamma(load(state.eta, i), stream)
        return weights, load(target.observed.response.rows, i) / weights

    @staticmethod
    @inline
    def move_without_weights(target: Target, state: State, offer: Offer, stream: Stream) -> None:
        """Multiply every coefficient and learned sd by one factor. Then move the intercept.

        The weights hold the size of η still where a class is rare or the two are separated.
        """
        flat, members, sd = state.flat, state.members[: state.size[0]], state.parameters[SD]
        # The log prior of the factor's logarithm, the Jacobian included, in the form of a `Scale`.
        a, c = _effects_prior(target.batches, state)
        a, b = a + len(flat), 0.0
        for i, value in enumerate(flat):
            c += target.observed.precisions[i] * value * value / 2
        if target.sd.learned:
            a += target.sd.a - 2 * target.sd.b * math.log(sd)
            b, c = target.sd.b, c + target.sd.c * sd * sd
        else:
            for j in members:
                a, c = a + 1, c + state.theta[j] ** 2 / (2 * sd * sd * state.mixing[j])
        y, eta = target.observed.response.rows, state.eta
        stretch = math.exp(_slice_stretch(0.0, (Scale(True, 1.0, a, b, c), y, eta), stream))
        shift = _slice_shift(0.0, (y, eta, stretch), stream)

        for j in members:
            state.theta[j] *= stretch
        for i in range(len(flat)):
            flat[i] *= stretch
        if target.sd.learned:
            state.parameters[SD] *= stretch
        _stretch_effects(target.batches, state, stretch)
        flat[0] += shift
        rescale(eta, stretch)
        add_scaled(eta, shift, target.observed.flat[0])


@inline
def _without_effects(batches: None, *_: object) -> tuple[float, float]:
    return 0.0, 0.0


@inline
def _sds_prior(batches: Batches, state: State) -> tuple[float, float]:
    """The `a` and `c` of half-normal sds. The effects' own density cancels their Jacobian."""
    a = c = 0.0
    for sd in state.effects.sds:
        a, c = a + batches.sd.a, c + batches.sd.c * sd * sd
    return a, c


@inline
def _stretched(batches: Batches, state: State, stretch: float) -> None:
    rescale(state.effects.values, stretch)
    rescale(state.effects.fitted, stretch)
    for b in range(len(state.effects.sds)):
        state.effects.sds[b] *= stretch


_effects_prior = by_presence(_without_effects, _sds_prior)
_stretch_effects = by_presence(_without_effects, _stretched)


@inline
def _log_likelihood(centred: Array, eta: Array, stretch: float, shift: float) -> float:
    """Of y = centred + ½ at stretch·η + shift. Padding has centred = 0."""
    sums = splat(0.0)
    for start in range(0, len(eta), 512 * WIDTH):  # a product of 512 factors up to 2 is finite
        product = splat(1.0)
        for i in range(start, min(start + 512 * WIDTH, len(eta)), WIDTH):
            sign = 2.0 * load(centred, i)
            margin = sign * (stretch * load(eta, i) + shift)
            sums += where(margin < 0.0, margin, 0.0)
            product *= 1.0 + abs(sign) * exp_minus(abs(margin))
        sums -= log(product)
    return total(sums)


@slice_sampler
def _slice_stretch(t: float, given: tuple[Scale, Array, Array]) -> float:
    prior, centred, eta = given
    return log_density(prior, 0.0, 0.0, t) + _log_likelihood(centred, eta, math.exp(t), 0.0)


@slice_sampler
def _slice_shift(t: float, given: tuple[Array, Array, float]) -> float:
    centred, eta, stretch = given
    return _log_likelihood(centred, eta, stretch, t)
