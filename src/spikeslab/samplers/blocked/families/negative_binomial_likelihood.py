"""Counts with mean μ = exp(η + offset) and variance μ + dispersion·μ².

With r = 1/dispersion and ψ = log(μ/r), a count y has a likelihood of exp(yψ)/(1 + exp ψ)^(y + r)
times Γ(y + r)/Γ(r).
"""

import math
from dataclasses import dataclass

import numpy as np

from spikeslab.checks import Array
from spikeslab.compiled.jit import inline
from spikeslab.compiled.lanes import Lanes, load
from spikeslab.compiled.linear import pad
from spikeslab.compiled.stream import Stream
from spikeslab.model.design import Design
from spikeslab.model.hyperpriors import Gamma
from spikeslab.samplers.blocked.families.logit import (
    LogitLikelihood,
    expansion,
    move_coefficients,
    working,
)
from spikeslab.samplers.blocked.kernel.proposals import Offer
from spikeslab.samplers.blocked.kernel.scales import log_density
from spikeslab.samplers.blocked.kernel.slices import slice_sampler
from spikeslab.samplers.blocked.kernel.state import OWN as DISPERSION, State
from spikeslab.samplers.blocked.kernel.target import Observed, Target, root_scale

# The prior is cut here, where the counts are Poisson's and a larger r would only lose digits.
_LEAST_DISPERSION = 1e-8


@dataclass(frozen=True, eq=False)
class NegativeBinomialLikelihood(LogitLikelihood):
    offsets: Array
    dispersion: float | Gamma

    def observed(self, design: Design) -> Observed:
        values, which = np.unique(self.y, return_inverse=True)
        counts = np.bincount(which, self.weights_and_flat(design)[0][: len(which)])
        prior = root_scale(self.dispersion, 1.0)
        return self.observing(design, (pad(self.offsets), prior, values.astype(float), counts))

    def starts(self) -> dict[str, float]:
        return {"dispersion": root_scale(self.dispersion, 1.0).start ** 2}

    def working_residual(self, observed: Observed, state: State) -> tuple[Array, float]:
        y, r = observed.response.rows, 1 / state.parameters[DISPERSION]
        return working(y, y + r, state.eta + observed.constants[0] - np.log(r), observed.weights)

    @staticmethod
    @inline
    def row(observed: Observed, state: State, i: int) -> tuple[Lanes, Lanes, Lanes]:
        y, dispersion = load(observed.response.rows, i), state.parameters[DISPERSION]
        return y, y + 1 / dispersion, load(observed.constants[0], i) + math.log(dispersion)

    @staticmethod
    @inline
    def move_without_weights(target: Target, state: State, offer: Offer, stream: Stream) -> None:
        move_coefficients(target, state, offer, stream)
        if target.observed.constants[1].learned:
            t = _slice_root(math.log(state.parameters[DISPERSION]) / 2, (target, state), stream)
            state.parameters[DISPERSION] = math.exp(2 * t)


@slice_sampler
def _slice_root(t: float, given: tuple[Target, State]) -> float:
    """Of t = log √dispersion. It leaves that value in the state."""
    (target, state), r = given, math.exp(-2 * t)
    if r * _LEAST_DISPERSION > 1:
        return -math.inf
    _, prior, values, counts = target.observed.constants
    state.parameters[DISPERSION] = 1 / r
    height, base = expansion(target, state, state.eta, 0.0)[0], math.lgamma(r)
    for k, y in enumerate(values):
        height += counts[k] * (math.lgamma(y + r) - base)
    return height + log_density(prior, 0.0, 0.0, t)
