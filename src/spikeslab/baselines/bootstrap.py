"""WBB and BB-SSL: each draw is the mode of a randomly perturbed posterior."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from spikeslab import checks
from spikeslab.baselines.gammas import Gammas
from spikeslab.baselines.lasso_mode import MAX_SWEEPS, annealed_mode, find_modes, new_solver
from spikeslab.baselines.lasso_prior import BBSSLOptions, LassoMethod, WBBOptions
from spikeslab.checks import Array
from spikeslab.model.problem import Problem
from spikeslab.samplers.base import Draws, Plan
from spikeslab.samplers.chains import Monitor, run_chains

_BLOCK = 2**15  # weights drawn at a time, few enough to stay in the cache


@dataclass(frozen=True, kw_only=True)
class _Bootstrap(LassoMethod):
    """Draws are independent, so `burn_in` and `thin` are ignored.

    With `search="global"` each coordinate moves to its best value. With "local" it takes the
    penalty's slope at its current value, as the R package does, and seldom leaves zero.
    """

    search: str = "global"

    advice: ClassVar[str] = "raise draws, or use method='auto', which samples the posterior itself"

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("search", self.search, ("global", "local"))

    @abstractmethod
    def _weights(self, gammas: Gammas, draws: int, n: int) -> Array:
        """The rows' weights relative to the prior's, of shape (draws, n)."""

    def _centres(self, gammas: Gammas, draws: int, d: int) -> Array:
        """The prior's centres μ, of shape (draws, d), or (d,) if all draws have the same."""
        return np.zeros(d)

    def run(self, problem: Problem, plan: Plan) -> Draws:
        prior, local = self.relax(problem.prior), self.search == "local"
        X, y = problem.X / problem.sigma, problem.y / problem.sigma
        start = annealed_mode(X, y, prior, local)
        residual = y - X @ start
        theta = plan.allocate(problem.d)
        block = max(1, _BLOCK // problem.n)

        def chain(index: int, rng: np.random.Generator, monitor: Monitor) -> float:
            solver, gammas, failures = new_solver(X), Gammas(rng), 0
            for out in np.split(theta[index], range(block, plan.draws, block)):
                weights = self._weights(gammas, len(out), problem.n)
                centres = self._centres(gammas, len(out), problem.d)
                residuals = residual - centres @ X.T
                out[:] = start
                failures += find_modes(solver, weights, residuals, out, prior, local, monitor)
                if monitor[1]:
                    break
                out += centres
            return failures / plan.draws

        unconverged = np.array(run_chains(chain, replace(plan, burn_in=0, thin=1)))
        concern = f"{unconverged.mean():.0%} of the modes were not found in {MAX_SWEEPS} sweeps"
        concerns = (concern,) if unconverged.mean() > 0.01 else ()
        return Draws(theta, stats={"unconverged": unconverged}, concerns=concerns)


@dataclass(frozen=True, kw_only=True)
class WBB(_Bootstrap, WBBOptions):
    """The weighted Bayesian bootstrap: the mode with the rows weighted by Exp(1) draws."""

    name: ClassVar[str] = "wbb"
    label: ClassVar[str] = "WBB"
    colour: ClassVar[str] = "#CC79A7"
    step_seconds: ClassVar[float] = 1e-6

    def _weights(self, gammas: Gammas, draws: int, n: int) -> Array:
        weights = gammas.draw(1, draws, n)
        if self.prior_weight == "random":
            weights /= gammas.draw(1, draws, 1)
        return weights


@dataclass(frozen=True, kw_only=True)
class BBSSL(_Bootstrap, BBSSLOptions):
    """The mode with rows weighted by n·Dirichlet(α) and the prior centred on μ ~ Lap(λ₀)."""

    name: ClassVar[str] = "bbssl"
    label: ClassVar[str] = "BB-SSL"
    colour: ClassVar[str] = "#332288"
    step_seconds: ClassVar[float] = 3e-6

    def _weights(self, gammas: Gammas, draws: int, n: int) -> Array:
        weights = gammas.draw(self.alpha, draws, n)
        weights *= 1 / weights.mean(axis=1, keepdims=True)
        return weights

    def _centres(self, gammas: Gammas, draws: int, d: int) -> Array:
        # A difference of two exponentials is Laplace.
        first, second = gammas.draw(1, 2, draws, d)
        return (first - second) / self.lambda0
