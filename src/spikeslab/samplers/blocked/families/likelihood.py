"""What the kernel needs of a family. A new one is one subclass, and the kernel needs no change."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled.classes import class_type, expose
from spikeslab.compiled.stream import Stream
from spikeslab.model.design import Design
from spikeslab.model.hyperpriors import ScalePrior
from spikeslab.model.inclusion import Inclusion
from spikeslab.model.slab import Slab
from spikeslab.samplers.base import Draws
from spikeslab.samplers.blocked.kernel.proposals import Offer
from spikeslab.samplers.blocked.kernel.state import State
from spikeslab.samplers.blocked.kernel.target import Observed, Target, as_scale


class Likelihood(ABC):
    """A response and its law, which is Gaussian in θ from `begin_step` until `end_step`."""

    def target(self, design: Design, slab: Slab, sd: ScalePrior, inclusion: Inclusion) -> Target:
        """The posterior under this likelihood."""
        priors = slab, as_scale(sd), inclusion.log_odds(), inclusion.tilt
        return Target(design.columns, self, self.observed(design), *priors)

    @abstractmethod
    def observed(self, design: Design) -> Observed:
        """The response in the form that the kernel reads."""

    @abstractmethod
    def starts(self) -> dict[str, float]:
        """The family's parameters other than σ, each with its first value."""

    @abstractmethod
    def working_residual(self, observed: Observed, state: State) -> tuple[Array, float]:
        """The residuals and the σ of a Gaussian model that resembles this one near `state`.

        Warm-up explores it in this one's place, so an error here slows the chains and no more.
        """

    @abstractmethod
    def flat_traces(self, draws: Draws, design: Design) -> dict[str, Array]:
        """The draws of the "intercept" and the "forced" coefficients, if the chains made any."""

    # The rest are compiled with `compiled.jit.helper` or `inline`, and only the kernel calls them.

    @staticmethod
    @abstractmethod
    def begin_step(target: Target, state: State, candidates: Indices, stream: Stream) -> None:
        """Set up the Gaussian model in which the candidates are updated."""

    @staticmethod
    @abstractmethod
    def end_step(target: Target, state: State, offer: Offer, beta: float, stream: Stream) -> None:
        """Leave that model."""

    _numba_type_: ClassVar[Any]

    def __init_subclass__(cls) -> None:
        cls._numba_type_ = class_type(cls, shipped=cls.__module__.startswith(f"{__package__}."))


expose("begin_step")
expose("end_step")
