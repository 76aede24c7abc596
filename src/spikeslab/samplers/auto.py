"""The default method: Gibbs where it can be trusted, and otherwise tempering over the support."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from spikeslab import checks
from spikeslab.model.problem import Problem
from spikeslab.samplers.base import Draws, Method, Plan
from spikeslab.samplers.gibbs import Gibbs
from spikeslab.samplers.precision import precision_of
from spikeslab.samplers.tempered.run import MAX_EFFORT, run_tempered
from spikeslab.samplers.tempered.target import make_target

_LOW_BARRIER = 3.5  # a log-probability barrier that Gibbs crosses often
_WEAK_COUPLING = 0.6
_WIDEST_GIBBS = 2000  # columns of a wide design, beyond which dense draws are too costly
_LARGE_MODEL = 200  # expected nonzero coefficients, beyond which tempering is too costly


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """Choose a sampler for the problem. `Posterior.sampler` says which ran.

    Attributes:
        max_effort: If tempered chains mix slowly, they go on with more steps per draw, up to
            this many times `thin`.
    """

    name: ClassVar[str] = "auto"
    advice: ClassVar[str] = "raise draws and burn_in, or max_effort in Auto()"

    max_effort: int = MAX_EFFORT

    def __post_init__(self) -> None:
        checks.count("max_effort", self.max_effort)

    def run(self, problem: Problem, plan: Plan) -> Draws:
        prior, d = problem.prior, problem.d
        coupling, barrier = _difficulty(problem)
        easy = barrier <= _LOW_BARRIER and d <= max(problem.n, _WIDEST_GIBBS)
        large = prior.q * d > _LARGE_MODEL
        if easy or large:
            draws = replace(Gibbs().run(problem, plan), sampler="gibbs")
            precision = precision_of(draws.theta.reshape(-1, d), plan.chains)
            # Among coupled columns, one that never leaves the model may be holding others out.
            free = coupling <= _WEAK_COUPLING or prior.q == 1 or precision.inclusion.max() < 0.99
            trusted = barrier <= _LOW_BARRIER and free
            if trusted and precision.shortfall <= 1:
                return draws
            if large:
                doubt = "the model is too large to temper, and Gibbs could be trapped unseen"
                return replace(draws, concerns=precision.concerns + (() if trusted else (doubt,)))
        slab = prior.slab
        target = make_target(problem.X, problem.y, problem.n, slab, problem.sigma, prior.q, slab.sd)
        return replace(run_tempered(target, plan, self.max_effort), traces={})


def _difficulty(problem: Problem) -> tuple[float, float]:
    """The coupling of the coefficients, in [0, 1), and a guess at the barrier between modes.

    The coupling is 1 less the least eigenvalue of the slab-only posterior's precision, scaled to
    a unit diagonal. To pass between two rival columns Gibbs must hold both, and the barrier is
    about the coupling times the log penalty for one needless column.
    """
    prior = problem.prior
    ratio = (prior.slab.sd / problem.sigma) ** 2
    diagonal = 1 + ratio * np.einsum("ij,ij->j", problem.X, problem.X)
    if problem.d > problem.n:
        least = 1 / diagonal.max()  # a lower bound that needs no d × d matrix
    else:
        scaled = prior.slab.sd**2 * problem.precision / np.sqrt(np.outer(diagonal, diagonal))
        np.fill_diagonal(scaled, 1.0)
        least = np.linalg.eigvalsh(scaled)[0]
    penalty = max(math.log(diagonal.max()) / 2 - prior.log_odds, 0.0)
    return 1 - least, (1 - least) * penalty
