"""Normal noise, for which the kernel needs no help."""

from dataclasses import dataclass

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled.jit import inline
from spikeslab.compiled.stream import Stream
from spikeslab.model.design import Design
from spikeslab.model.hyperpriors import ScalePrior
from spikeslab.samplers.base import Draws
from spikeslab.samplers.blocked.families.likelihood import Likelihood
from spikeslab.samplers.blocked.kernel.proposals import Offer
from spikeslab.samplers.blocked.kernel.state import SIGMA, State
from spikeslab.samplers.blocked.kernel.target import Observed, Target, noise_scale


@dataclass(frozen=True, eq=False)
class GaussianLikelihood(Likelihood):
    """σ^(−observations)·exp(−‖y − Xθ‖²/2σ²). Like the design, y is weighted and projected.

    For a `GramDesign`, `y` is Xᵀy and `square` is ‖y‖².
    """

    y: Array
    sigma: ScalePrior
    observations: float
    square: float = 0.0

    def observed(self, design: Design) -> Observed:
        count, none = float(self.observations), np.empty(0)
        noise = noise_scale(self.sigma, self.square or float(self.y @ self.y), count)
        unused = none, np.empty((0, 0)), none
        return Observed(design.residual(self.y), count, *noise, *unused, (), self.square)

    def starts(self) -> dict[str, float]:
        return {}

    def working_residual(self, observed: Observed, state: State) -> tuple[Array, float]:
        return state.residual.rows, state.parameters[SIGMA]

    def flat_traces(self, draws: Draws, design: Design) -> dict[str, Array]:
        return {}

    @staticmethod
    @inline
    def begin_step(target: Target, state: State, candidates: Indices, stream: Stream) -> None:
        pass

    @staticmethod
    @inline
    def end_step(target: Target, state: State, offer: Offer, beta: float, stream: Stream) -> None:
        pass
