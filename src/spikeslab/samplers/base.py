"""The contract between `sample` and a method."""

import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
from scipy.sparse import csc_array, issparse

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.model.hyperpriors import refuse_hyperpriors
from spikeslab.model.prior import SpikeSlab
from spikeslab.model.problem import Problem

# Okabe and Ito's colours go to the shipped methods. These are from Tol's, for the others.
_SPARE_COLOURS = ("#EE3377", "#33BBEE", "#997700", "#004488", "#BB5566", "#6699CC")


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

    def spare_seed(self) -> np.random.SeedSequence:
        """A seed for work beside the chains, which none of them shares."""
        return np.random.SeedSequence(self.seed.entropy, spawn_key=(*self.seed.spawn_key, 2**31))

    def allocate(self, width: int) -> Array:
        """An uninitialised (chains, draws, width) array, if it fits in memory."""
        size = 8 * self.chains * self.draws * width
        checks.fits_in_memory("the draws", size, "lower draws or chains")
        return np.empty((self.chains, self.draws, width))


@dataclass(frozen=True, eq=False)
class Draws:
    """What a method returns.

    `theta` has shape (chains, draws, d), or is sparse with shape (chains * draws, d) and the
    chains one after another. Anything that NumPy can convert serves as an array.
    """

    theta: Array | csc_array
    # One number per chain, such as "acceptance" or "divergences".
    stats: dict[str, Array] = field(default_factory=dict)
    # Further arrays, such as "phi". A quantity per draw has the shape (chains, draws, ...).
    traces: dict[str, Array] = field(default_factory=dict)
    # What ran, where the method's name does not say.
    sampler: str | None = None
    # γ, if these draws come from a Metropolis-corrected two-stage sampler.
    gamma: float | None = None
    # The method's own reasons to distrust the draws; `sample` puts them in its warning.
    concerns: tuple[str, ...] = ()
    # Gives the run's `Certificate`, if the method has one. It is called only when asked for.
    certify: Callable[[], Any] | None = None
    # The `MixingTime` that set the burn-in, if one did.
    mixing_time: Any = None
    # Importance weights, of shape (chains, draws). Each chain's are normalised apart.
    weights: Array | None = None
    # Each chain's inclusion probabilities, of shape (chains, d), if the method has a better
    # estimate than the share of its draws, as by Rao-Blackwellisation.
    inclusion: Array | None = None

    def __post_init__(self) -> None:
        converted: dict[str, Any] = {
            "theta": _numbers("theta", self.theta, sparse=True),
            "stats": {str(k): _numbers(f"stats[{k!r}]", v) for k, v in self.stats.items()},
            "traces": {str(k): _array(f"traces[{k!r}]", v) for k, v in self.traces.items()},
            "concerns": (self.concerns,) if isinstance(self.concerns, str) else (*self.concerns,),
            "weights": None if self.weights is None else _weights(self.weights),
            "inclusion": None if self.inclusion is None else _probabilities(self.inclusion),
        }
        vars(self).update(converted)
        values = self.theta if isinstance(self.theta, np.ndarray) else self.theta.data
        # A sum is finite only if every term is, and it needs no array of its own.
        if not all(np.isfinite(part.sum()) for part in (values, *self.traces.values())):
            raise FloatingPointError(
                "the sampler gave NaN or infinite draws; rescale X, y and the prior, or lower the "
                "step size"
            )


def _array(name: str, value: Any) -> Any:
    """A list, or an array of JAX, PyTorch or the like, as NumPy's."""
    try:
        array = np.asarray(value)
    except (TypeError, ValueError, RuntimeError) as error:
        raise TypeError(f"{name} cannot be made a NumPy array: {error}") from None
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be a NumPy array of real numbers; its type is {array.dtype}")
    return array


def _numbers(name: str, value: Any, sparse: bool = False) -> Any:
    array = csc_array(value) if sparse and issparse(value) else _array(name, value)
    return array.astype(float, copy=False)


def _weights(value: Any) -> Array:
    """Scaled to a mean of one in each chain."""
    weights = _numbers("weights", value)
    if weights.ndim != 2:
        raise ValueError(f"weights must have the shape (chains, draws); got {weights.shape}")
    largest = weights.max(axis=1, keepdims=True)
    if not (np.isfinite(weights).all() and weights.min() >= 0 and largest.min() > 0):
        raise ValueError(
            "weights must be finite and not negative, with one above zero in each chain; from log "
            "weights w, give np.exp(w - w.max(axis=1, keepdims=True))"
        )
    weights = weights / largest
    return weights / weights.mean(axis=1, keepdims=True)


def _probabilities(value: Any) -> Array:
    inclusion = _numbers("inclusion", value)
    if not (np.abs(inclusion - 0.5) <= 0.5 + 1e-5).all():  # a sum of singles can pass 1
        raise ValueError("inclusion must hold probabilities, from 0 to 1")
    return inclusion.clip(0, 1)


def spare_colour(label: str) -> str:
    """A colour for a method that names none."""
    return _SPARE_COLOURS[zlib.crc32(label.encode()) % len(_SPARE_COLOURS)]


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """A sampling method. Its fields are its options, checked in `__post_init__`."""

    # By default, these three come from the name of the class.
    name: ClassVar[str]
    label: ClassVar[str]  # in figures and reports
    colour: ClassVar[str]
    # Rough seconds for one step at d = 50, and for what a process does once, such as compiling.
    # They size the workflow's jobs, and change no result.
    step_seconds: ClassVar[float] = 1e-5
    setup_seconds: ClassVar[float] = 0.0
    # Whether it may compile for each length of run, as JAX does. The workflow's untimed first run
    # then has the whole length; otherwise, and for a shipped method, it is brief.
    compiles_per_length: ClassVar[bool] = True
    # Whether it takes a continuous spike, and a slab that is not a scale mixture of Gaussians.
    any_prior: ClassVar[bool] = False
    # Whether it takes a `Beta` for q, and a `ConjugateNoise` for σ.
    hyperpriors: ClassVar[bool] = False
    # What to try when the chains have not mixed.
    advice: ClassVar[str] = "use method='auto', or raise draws and burn_in"

    def __init_subclass__(cls) -> None:
        own = vars(cls)
        cls.name = own.get("name", getattr(cls, "name", cls.__name__))
        cls.label = own.get("label", cls.__name__)
        cls.colour = own.get("colour", spare_colour(cls.label))

    def check_prior(self, prior: SpikeSlab) -> None:
        """Raise `ValueError` if this method cannot take `prior`."""
        if not self.hyperpriors:
            refuse_hyperpriors(self.name, prior.q)
        if self.any_prior:
            return
        remedy = "use method='gibbs' or 'alternating'"
        if prior.spike is not None:
            raise ValueError(f"{self.name} cannot take a continuous spike; {remedy}")
        if not prior.slab.scale_mixture:
            raise ValueError(f"{self.name} cannot take the slab {prior.slab!r}; {remedy}")

    def target(self, prior: SpikeSlab) -> SpikeSlab:
        """The prior whose posterior this method aims at, when it is given `prior`."""
        return prior

    @classmethod
    def unavailable(cls) -> str | None:
        """Why the method cannot run here, with the remedy; None if it can."""
        return None

    @abstractmethod
    def run(self, problem: Problem, plan: Plan) -> Draws:
        """Draw from the posterior of `problem`."""


def check_problem(method: Method, problem: Problem) -> None:
    """Raise `ValueError` if `method` cannot take the problem's priors."""
    if not method.hyperpriors:
        problem.fixed_for(method.name)
    method.check_prior(problem.prior)


def is_shipped(method: Method) -> bool:
    return type(method).__module__.startswith("spikeslab.")


def lent(problem: Problem, method: Method) -> Problem:
    """`problem` for one run. A method from outside gets a copy, which it is free to edit."""
    if is_shipped(method):
        return problem
    return replace(problem, X=problem.X.copy(), y=problem.y.copy())


def run_method(method: Method, problem: Problem, plan: Plan) -> Draws:
    """`method.run`, with both sides of the contract checked."""
    check_problem(method, problem)
    draws = method.run(problem, plan)
    if not isinstance(draws, Draws):
        raise TypeError(f"{method.name}.run must return Draws(theta); got {type(draws).__name__}")
    dense, sparse = (plan.chains, plan.draws, problem.d), (plan.chains * plan.draws, problem.d)
    if draws.theta.shape not in (dense, sparse):
        raise ValueError(f"{method.name} gave draws of shape {draws.theta.shape}, and not {dense}")
    for name, shape in (("weights", dense[:2]), ("inclusion", dense[::2])):
        if (given := getattr(draws, name)) is not None and given.shape != shape:
            raise ValueError(f"{method.name} gave {name} of shape {given.shape}, and not {shape}")
    return draws
