"""Logistic regression in which a row stands for several observations."""

from dataclasses import dataclass

from spikeslab.checks import Array
from spikeslab.compiled.jit import inline
from spikeslab.compiled.lanes import Lanes, load, splat
from spikeslab.compiled.stream import Stream
from spikeslab.model.design import Design
from spikeslab.samplers.blocked.families.logit import LogitLikelihood, move_coefficients, working
from spikeslab.samplers.blocked.kernel.proposals import Offer
from spikeslab.samplers.blocked.kernel.state import State
from spikeslab.samplers.blocked.kernel.target import Observed, Target


@dataclass(frozen=True, eq=False)
class TrialsLikelihood(LogitLikelihood):
    """y is the share of successes among a row's observations."""

    def observed(self, design: Design) -> Observed:
        return self.observing(design, ())

    def starts(self) -> dict[str, float]:
        return {}

    def working_residual(self, observed: Observed, state: State) -> tuple[Array, float]:
        return working(observed.response.rows, 1.0, state.eta, observed.weights)

    @staticmethod
    @inline
    def row(observed: Observed, state: State, i: int) -> tuple[Lanes, Lanes, Lanes]:
        return load(observed.response.rows, i), splat(1.0), splat(0.0)

    @staticmethod
    @inline
    def move_without_weights(target: Target, state: State, offer: Offer, stream: Stream) -> None:
        move_coefficients(target, state, offer, stream)
