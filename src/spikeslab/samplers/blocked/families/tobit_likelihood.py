"""Normal noise, with some responses known only to be beyond a limit (Chib, 1992)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx

from spikeslab.checks import Array
from spikeslab.compiled.jit import helper, inline
from spikeslab.compiled.lanes import WIDTH, Lanes, load, splat, with_lane
from spikeslab.compiled.linear import pad
from spikeslab.compiled.stream import Stream, exponential, normal
from spikeslab.model.design import Design
from spikeslab.samplers.blocked.families.mixed_likelihood import MixedLikelihood
from spikeslab.samplers.blocked.kernel.state import SIGMA, State
from spikeslab.samplers.blocked.kernel.target import Observed, Target


@dataclass(frozen=True, eq=False)
class TobitLikelihood(MixedLikelihood):
    """`sides` is 1 where the true response is above y, −1 where it is below, and otherwise 0."""

    sides: Array

    def observed(self, design: Design) -> Observed:
        return super().observed(design)._replace(constants=(pad(self.sides),))

    def working_residual(self, observed: Observed, state: State) -> tuple[Array, float]:
        """The residual's mean, given the side of the limit that it is on."""
        (errors, sigma), (sides,) = super().working_residual(observed, state), observed.constants
        sd = sigma / np.sqrt(np.where(sides, observed.weights, 1.0))
        beyond = sides * sd * math.sqrt(2 / math.pi) / erfcx(sides * errors / sd / math.sqrt(2))
        return np.where(sides, beyond, errors), sigma

    @staticmethod
    @inline
    def draw_weights(target: Target, state: State, i: int, stream: Stream) -> tuple[Lanes, Lanes]:
        observed = target.observed
        (sides,), y = observed.constants, observed.response.rows
        z = load(y, i)
        for k in range(i, i + WIDTH):
            if sides[k]:
                step = sides[k] * state.parameters[SIGMA] / math.sqrt(observed.weights[k])
                drawn = _normal_above((y[k] - state.eta[k]) / step, stream)
                z = with_lane(z, k - i, state.eta[k] + step * drawn)
        return splat(1.0), z


@helper
def _normal_above(limit: float, stream: Stream) -> float:
    """By rejection, from a normal or from the best exponential (Robert, 1995)."""
    rate = (limit + math.sqrt(limit * limit + 4)) / 2
    while True:
        if limit < 0:
            x = normal(stream)
            if x > limit:
                return x
        else:
            x = limit + exponential(stream) / rate
            if not (x - rate) ** 2 > 2 * exponential(stream):  # NaN ends it too
                return x
