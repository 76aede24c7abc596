"""What the chains on φ share: γ, the mass matrix, the start near the mode, and Algorithm 2."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import scipy.linalg

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.compiled.jit import kernel
from spikeslab.compiled.linear import add_scaled, dot
from spikeslab.compiled.stream import Stream, new_stream
from spikeslab.model.feasibility import GAMMA_OFFSET
from spikeslab.model.potential import (
    GRADIENT,
    POSITION,
    Eigenbasis,
    Potential,
    evaluate,
    new_point,
)
from spikeslab.model.problem import Problem
from spikeslab.samplers.base import Draws, Method, Plan
from spikeslab.samplers.chains import Monitor, run_chains, tick
from spikeslab.samplers.diagnostics import acceptance_concerns
from spikeslab.samplers.recording import Run, new_run


@kernel(_nrt=False)
def _descend(potential: Potential, point: Array, smoothness: float, monitor: Monitor) -> None:
    """Gradient descent on H to a stationary point, for at most the paper's 10⁵ iterations."""
    for _ in range(100_000):
        evaluate(potential, point)
        if dot(point[GRADIENT], point[GRADIENT]) < 1e-8 * smoothness or tick(monitor, 0):
            return
        add_scaled(point[POSITION], -1 / smoothness, point[GRADIENT])


def _check_mass(mass: Any) -> str | tuple[tuple[float, ...], ...]:
    if isinstance(mass, str):
        return checks.choice("mass", mass, ("identity", "prior"))
    matrix = checks.array("mass", mass, 2)
    square = matrix.shape[0] == matrix.shape[1]
    if not (square and np.allclose(matrix, matrix.T) and np.linalg.eigvalsh(matrix)[0] > 0):
        raise ValueError("mass must be a symmetric positive definite matrix")
    return tuple(map(tuple, matrix.tolist()))


@dataclass(frozen=True, kw_only=True)
class TwoStage(Method):
    """The paper's sampler: a Markov chain on φ, then θ given φ.

    Attributes:
        gamma_offset: γ − λ_max.
        mass: "identity", "prior" for A⁻¹, or a d × d matrix.
    """

    advice: ClassVar[str] = "use method='adaptive' or 'auto', change step_size, or raise draws"
    any_prior: ClassVar[bool] = True

    gamma_offset: float = GAMMA_OFFSET
    mass: Any = "identity"

    if TYPE_CHECKING:  # a field of each subclass, so that it keeps its place among their options
        keep_phi: bool = False

    def __post_init__(self) -> None:
        checks.positive("gamma_offset", self.gamma_offset)
        checks.flag("keep_phi", self.keep_phi)
        object.__setattr__(self, "mass", _check_mass(self.mass))

    @property
    def attempts(self) -> int:
        """Proposals allowed in a step."""
        return 1

    @abstractmethod
    def _judged(self, draws: Draws, counts: Any, gamma: float, smoothness: float) -> Draws:
        """`draws` with this method's statistics and concerns, from the chains' `counts`."""

    @abstractmethod
    def advance(self, potential: Potential, point: Array, run: Run, stream: Stream) -> None:
        """Run one chain from the position of `point`."""

    def _potential(self, parts: Eigenbasis, gamma: float) -> tuple[Potential, float]:
        """H, and a bound L on its curvature."""
        if self.mass == "identity":
            return parts.plain(gamma), 1 / self.gamma_offset
        root, d = parts.root(gamma), parts.problem.d
        if self.mass == "prior":
            return parts.transformed(gamma, root, np.ones(d)), 1.0
        if len(self.mass) != d:
            raise ValueError(f"mass must be {d} × {d} to match X; got {len(self.mass)} rows")
        values, vectors = scipy.linalg.eigh(root.T @ np.array(self.mass) @ root)
        basis = root @ vectors / np.sqrt(values)
        return parts.transformed(gamma, basis, 1 / values), 1 / values[0]

    def run(self, problem: Problem, plan: Plan) -> Draws:
        return self.run_together(problem, [plan])[0]

    def run_together(self, problem: Problem, plans: Sequence[Plan]) -> list[Draws]:
        """What `run` gives for each plan, at the cost of the longest.

        The plans may differ only in burn-in and thinning.
        """
        longest = max(plans, key=lambda plan: plan.steps)
        schedules = [(plan.burn_in, plan.thin) for plan in plans]
        shape = (longest.chains, len(plans), longest.draws)
        theta, phi = (
            replace(longest, draws=len(plans) * longest.draws).allocate(d).reshape(*shape, d)
            for d in (problem.d, problem.d if self.keep_phi else 0)
        )
        parts = Eigenbasis(problem)
        gamma = parts.largest + self.gamma_offset
        if gamma == parts.largest:
            raise ValueError(f"gamma_offset is lost in rounding beside λ_max = {gamma:.3g}")
        potential, smoothness = self._potential(parts, gamma)

        def chain(index: int, rng: np.random.Generator, monitor: Monitor) -> Array:
            point = new_point(potential)
            _descend(potential, point, smoothness, monitor)
            point[POSITION, : problem.d] += rng.normal(0, smoothness**-0.5, problem.d)
            run = new_run(schedules, self.attempts, theta[index], phi[index], rng, monitor)
            self.advance(potential, point, run, new_stream(rng))
            if not np.abs(point[POSITION]).max() < 1e100:
                raise FloatingPointError(f"{self.name} diverged; lower step_size")
            return run.schedules

        results = []
        for k, counts in enumerate(np.transpose(run_chains(chain, longest))):
            draws = Draws(theta[:, k], traces={"phi": phi[:, k]} if self.keep_phi else {})
            results.append(self._judged(draws, counts, gamma, smoothness))
        return results


@dataclass(frozen=True, kw_only=True)
class Adjusted(TwoStage):
    """A chain whose proposals face an acceptance test.

    Attributes:
        retry: Redraw until a proposal is accepted, as the paper prints it. This changes the
            stationary law; the default is Metropolis, where a rejection repeats the state.
        max_retries: Proposals after which that loop gives up and repeats the state.
        keep_phi: Return φ in `traces["phi"]`.
    """

    retry: bool = False
    max_retries: int = 1000
    keep_phi: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.flag("retry", self.retry)
        checks.count("max_retries", self.max_retries)

    @property
    def attempts(self) -> int:
        return self.max_retries if self.retry else 1

    @property
    def exact(self) -> bool:
        """Whether the chain leaves the posterior invariant."""
        return not self.retry

    def _judged(self, draws: Draws, counts: Any, gamma: float, smoothness: float) -> Draws:
        stats = {"acceptance": counts["accepted"] / counts["proposed"]}
        if self.retry:
            stats["retries_exhausted"] = 1.0 * counts["thin"] * counts["kept"] - counts["accepted"]
        concerns = acceptance_concerns(stats["acceptance"])
        return replace(draws, stats=stats, gamma=gamma if self.exact else None, concerns=concerns)


@dataclass(frozen=True, kw_only=True)
class Unadjusted(TwoStage):
    """A chain that takes every step. Its stationary law is the posterior only as steps vanish.

    Attributes:
        keep_phi: Return φ in `traces["phi"]`.
    """

    step_size: float
    keep_phi: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.positive("step_size", self.step_size)

    @abstractmethod
    def largest_step(self, smoothness: float) -> float:
        """About the step size at which the chain is unstable, where H has this curvature."""

    def _judged(self, draws: Draws, counts: Any, gamma: float, smoothness: float) -> Draws:
        limit = self.largest_step(smoothness)
        concern = f"step_size is not under {limit:.3g}, so φ can swing ever more widely"
        return replace(draws, concerns=(concern,) * (self.step_size >= limit))
