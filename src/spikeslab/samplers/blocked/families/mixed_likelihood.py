"""Normal noise for a model with random effects, whose step must keep the linear predictor."""

from dataclasses import dataclass

import numpy as np

from spikeslab.checks import Array
from spikeslab.compiled.columns import Residual
from spikeslab.compiled.jit import inline
from spikeslab.compiled.lanes import Lanes, load, splat
from spikeslab.compiled.linear import pad
from spikeslab.compiled.stream import Stream
from spikeslab.model.design import Design
from spikeslab.model.hyperpriors import ScalePrior
from spikeslab.samplers.blocked.families.latent import LatentLikelihood
from spikeslab.samplers.blocked.kernel.proposals import Offer
from spikeslab.samplers.blocked.kernel.state import SIGMA, State
from spikeslab.samplers.blocked.kernel.target import Observed, Target, noise_scale


@dataclass(frozen=True, eq=False)
class MixedLikelihood(LatentLikelihood):
    """Every latent weight is 1, and α has a flat prior. The rest is as in `GaussianLikelihood`."""

    sigma: ScalePrior
    observations: float

    fixed_weights = True

    def observed(self, design: Design) -> Observed:
        (weights, flat), y, count = self.weights_and_flat(design), pad(self.y), self.observations
        noise, zeros = noise_scale(self.sigma, float(weights @ y**2), count), np.zeros(len(flat))
        return Observed(Residual(y, zeros), float(count), *noise, weights, flat, zeros, ())

    def starts(self) -> dict[str, float]:
        return {}

    def working_residual(self, observed: Observed, state: State) -> tuple[Array, float]:
        return observed.response.rows - state.eta, state.parameters[SIGMA]

    @staticmethod
    @inline
    def draw_weights(target: Target, state: State, i: int, stream: Stream) -> tuple[Lanes, Lanes]:
        return splat(1.0), load(target.observed.response.rows, i)

    @staticmethod
    @inline
    def move_without_weights(target: Target, state: State, offer: Offer, stream: Stream) -> None:
        pass
