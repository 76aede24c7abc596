"""The default method for a known σ and prior: the blocked sampler, or one that needs no warm-up."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy.sparse import csc_array

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.model.design import Design
from spikeslab.model.gaussian import Gaussian
from spikeslab.model.inclusion import Inclusion
from spikeslab.model.problem import Problem
from spikeslab.samplers.base import Draws, Method, Plan
from spikeslab.samplers.blocked.families.gaussian_likelihood import GaussianLikelihood
from spikeslab.samplers.blocked.run import run_blocked
from spikeslab.samplers.blocked.tuning.heuristics import Heuristics
from spikeslab.samplers.collapsed.sampler import Collapsed, DigitsError, annealed_draws
from spikeslab.samplers.draw_table import smaller_form
from spikeslab.samplers.gibbs import Gibbs
from spikeslab.samplers.precision import precision_of

_UNTUNED = {"effort": 1.0, "jumps": 0.0, "rungs": 0.0, "round_trips": 0.0}
_FEW_COLUMNS = 200  # whose draws are small enough to keep dense
# In units of the slab: the most that the data may say of one coefficient and of any combination,
# as precisions, and the hardest that they may pull one coefficient from zero.
_ALONE, _TOGETHER, _PULL = 1.0, 10.0, 5.0
_DENSE = 0.15  # expected effects per row
# A brief run: its steps over all chains, its columns, and the effects that its prior expects.
_BRIEF_STEPS, _BRIEF_COLUMNS, _BRIEF_EFFECTS = 1500, 512, 64
_MODERATE = 300.0  # as `_ALONE`. Beyond it, a brief search by `Collapsed` misses modes unwarned


def _is_weak(problem: Problem) -> bool:
    """Whether the data say so little that single-site Gibbs meets no barrier."""
    sd = problem.prior.slab.sd
    return bool(
        problem.d <= _FEW_COLUMNS
        and problem.precision.diagonal().max() * sd**2 <= _ALONE
        and np.abs(problem.h).max() * sd <= _PULL
        and np.linalg.eigvalsh(problem.precision)[-1] * sd**2 <= _TOGETHER
    )


def _is_dense(problem: Problem) -> bool:
    """Whether effects are so many beside the rows that the blocked sampler's cooling freezes."""
    return _DENSE * problem.n < problem.prior.fixed_q * problem.d < problem.n < problem.d


def _is_brief(problem: Problem, plan: Plan) -> bool:
    """Whether `Collapsed` can make the whole run in the time of a blocked warm-up."""
    slab = problem.prior.slab
    return (
        isinstance(slab, Gaussian)
        and plan.chains * plan.steps <= _BRIEF_STEPS
        and problem.d <= _BRIEF_COLUMNS
        and problem.prior.fixed_q * problem.d <= _BRIEF_EFFECTS
        and (_is_dense(problem) or problem.column_precisions.max() * slab.sd**2 <= _MODERATE)
    )


def _untuned(name: str, draws: Draws, plan: Plan) -> Draws:
    """Another method's draws, with the stats and concerns that a blocked run has."""
    stats = {key: np.full(plan.chains, value) for key, value in _UNTUNED.items()}
    concerns = precision_of(draws, plan.chains).concerns
    return Draws(draws.theta, stats, sampler=name, concerns=concerns)


def _dense_starts(problem: Problem, plan: Plan) -> Array | None:
    """The start of `Collapsed`, for a dense problem, where cooling needs every column in one block.

    A start need not be exact, so a Gaussian stands for any slab.
    """
    if not _is_dense(problem):
        return None
    prior = problem.prior
    gaussian = replace(problem, prior=replace(prior, slab=Gaussian(prior.slab.sd)))
    try:
        return annealed_draws(gaussian, plan)
    except DigitsError:
        return None


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """Gibbs sampling, in blocks where columns are coupled. It tunes itself in `burn_in`.

    Attributes:
        max_effort: If the chains mix slowly in warm-up, they take more steps per draw, up to
            this many times `thin`.
    """

    name: ClassVar[str] = "auto"
    label: ClassVar[str] = "Auto"
    colour: ClassVar[str] = "#661100"
    step_seconds: ClassVar[float] = 1e-5
    advice: ClassVar[str] = "raise draws and burn_in, or max_effort in Auto()"

    max_effort: int = Heuristics.max_effort

    def __post_init__(self) -> None:
        checks.count("max_effort", self.max_effort)

    def run(self, problem: Problem, plan: Plan) -> Draws:
        if _is_weak(problem):
            return _untuned(Gibbs.name, Gibbs().run(problem, plan), plan)
        if _is_brief(problem, plan):
            draws = Collapsed().run(problem, plan)
            if not draws.concerns:  # else its search found a mode that needs the jumps
                return _untuned(Collapsed.name, draws, plan)
        X, y, prior = problem.X, problem.y, problem.prior
        if problem.n > 2 * problem.d:  # only lengths enter, so QR's triangle can stand for the rows
            triangle = np.asarray(np.linalg.qr(np.column_stack([X, y]), mode="r"))
            X, y = triangle[:, :-1], triangle[:, -1]
        design, slab, inclusion = (
            Design(X),
            prior.slab,
            Inclusion(prior.fixed_q, np.zeros(problem.d)),
        )
        likelihood = GaussianLikelihood(y, problem.sigma, problem.n)
        target = likelihood.target(design, slab, slab.sd, inclusion)
        heuristics = Heuristics(max_effort=self.max_effort)
        draws = run_blocked(design, target, plan, heuristics, _dense_starts(problem, plan))
        return replace(draws, theta=smaller_form(csc_array(draws.theta), plan.chains), traces={})
