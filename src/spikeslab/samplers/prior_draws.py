"""Draws from the prior: the control that ignores the data, and still covers 95%."""

from dataclasses import dataclass
from typing import ClassVar

from spikeslab.model.problem import Problem
from spikeslab.samplers.base import Draws, Method, Plan


@dataclass(frozen=True, kw_only=True)
class PriorDraws(Method):
    """Independent draws from the prior. Burn-in and thinning do not apply."""

    name: ClassVar[str] = "prior"
    label: ClassVar[str] = "Prior draws"
    colour: ClassVar[str] = "#AAAAAA"
    step_seconds: ClassVar[float] = 4e-7
    any_prior: ClassVar[bool] = True
    advice: ClassVar[str] = "raise draws"

    def run(self, problem: Problem, plan: Plan) -> Draws:
        theta = plan.allocate(problem.d)
        for chain in range(plan.chains):
            theta[chain] = problem.prior.draw(plan.generator(chain), (plan.draws, problem.d))
        return Draws(theta)
