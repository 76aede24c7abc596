"""The contract between `sample` and a method."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from scipy.sparse import csc_array

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.model.problem import Problem


class MethodUnavailableError(RuntimeError):
    """A method needs software that is not installed. The message gives the remedy."""


@dataclass(frozen=True, kw_only=True)
class Plan:
    """How much to sample. A chain takes `burn_in + draws * thin` steps."""

    draws: int
    burn_in: int
    chains: int
    seed: np.random.SeedSequence
    thin: int = 1
    threads: int = 1
    progress: bool | None = False  # None shows a bar once a run has taken two seconds

    @property
    def steps(self) -> int:
        return self.burn_in + self.draws * self.thin

    def generator(self, chain: int) -> np.random.Generator:
        """The random stream of one chain. It depends on the seed and the index alone."""
        key = (*self.seed.spawn_key, chain)
        return np.random.default_rng(np.random.SeedSequence(self.seed.entropy, spawn_key=key))

    def allocate(self, width: int) -> Array:
        """An uninitialised (chains, draws, width) array, if it fits in memory."""
        size = 8 * self.chains * self.draws * width
        checks.fits_in_memory("the draws", size, "lower draws or chains")
        return np.empty((self.chains, self.draws, width))


@dataclass(frozen=True, eq=False)
class Draws:
    """What a method returns.

    `theta` has shape (chains, draws, d), or is sparse with shape (chains * draws, d) and the
    chains one after another.
    """

    theta: Array | csc_array
    # One number per chain, such as "acceptance" or "divergences".
    stats: dict[str, Array] = field(default_factory=dict)
    # Further quantities per draw, each of shape (chains, draws, ...), such as "phi".
    traces: dict[str, Array] = field(default_factory=dict)
    # What ran, where the method's name does not say.
    sampler: str | None = None
    # γ, if these draws come from a Metropolis-corrected two-stage sampler.
    gamma: float | None = None
    # The method's own reasons to distrust the draws; `sample` puts them in its warning.
    concerns: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        values = self.theta if isinstance(self.theta, np.ndarray) else self.theta.data
        # A sum is finite only if every term is, and it needs no array of its own.
        if not all(np.isfinite(part.sum()) for part in (values, *self.traces.values())):
            raise FloatingPointError(
                "the sampler gave NaN or infinite draws; rescale X, y and the prior, or lower the "
                "step size"
            )


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """A sampling method. Its fields are its options, checked in `__post_init__`."""

    name: ClassVar[str]
    # What to try when the chains have not mixed.
    advice: ClassVar[str] = "use method='auto', or raise draws and burn_in"

    @classmethod
    def unavailable(cls) -> str | None:
        """Why the method cannot run here, with the remedy; None if it can."""
        return None

    @abstractmethod
    def run(self, problem: Problem, plan: Plan) -> Draws:
        """Draw from the posterior of `problem`."""
