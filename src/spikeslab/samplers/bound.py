"""A bound on the mixing time by simulation, at any signal.

Draw θ* from the prior and y from the model. Given that y, θ* is an exact draw from the posterior,
so a chain started there is stationary. Couple it to a chain that starts as usual, and let τ be the
step at which they meet. Then the mean over y of the usual chain's total variation from the
posterior, after k steps, is at most P(τ > k). Independent pairs give a binomial confidence limit
for that probability. docs/internals/method.md has the argument in full.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import bdtr, betaincinv

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.model.certificate import TABULATED
from spikeslab.model.problem import Problem
from spikeslab.samplers.base import Plan
from spikeslab.samplers.coupled import CoupledTransition, from_truth, lagged, meeting_times

CONFIDENCE, MAX_STEPS = 0.99, 10_000
_MOST_SIMULATIONS = 10**8
_OWN_PAIRS, _SIZES = 20, 999  # the lagged pairs on a user's y; the responses beside which it is set
_BY_CHANCE = 0.001  # that so many of those pairs are late, if each is so with the tolerance


def _spare(simulations: int, tolerance: float, confidence: float) -> int:
    """The most pairs that may be apart at a step that is still a bound; −1 if none can be."""
    counts = np.arange(int(simulations * tolerance) + 1)
    return int((bdtr(counts, simulations, tolerance) <= 1 - confidence).sum()) - 1


@dataclass(frozen=True, eq=False)
class MixingTime:
    """How soon a sampler reaches the posterior, on average over data from the model.

    Attributes:
        method: The sampler's name.
        meetings: The step at which each pair met, or inf if it had not by `max_steps`. If that left
            no bound to find, the rest of the `simulations` were not run.
        tabulated: Whether the prior has a `Density`. The bound is then about its table.
        burn_in: For a run, the steps that it discarded.
        doubts: For a run, the ways in which its own y is unlike the simulated ones.
    """

    method: str
    tolerance: float
    confidence: float
    simulations: int
    max_steps: int
    meetings: Array = field(repr=False)
    tabulated: bool = False
    burn_in: int = 0
    doubts: tuple[str, ...] = ()

    @property
    def steps(self) -> int | None:
        """The fewest steps whose `distance` is at most the tolerance; None if there are none."""
        spare = _spare(self.simulations, self.tolerance, self.confidence)
        needed = np.sort(self.meetings)[-1 - spare]
        return int(needed) if needed < math.inf else None

    @property
    def holds(self) -> bool:
        """Whether there is a bound."""
        return self.steps is not None

    def distance(self, steps: int) -> float:
        """An upper confidence limit for the mean total variation after `steps`; 1 says nothing.

        It is Clopper and Pearson's, and counts a pair that was not run as one that did not meet.
        """
        met = int((self.meetings <= checks.count("steps", steps, 0)).sum())
        return float(betaincinv(self.simulations - met + 1, met, self.confidence)) if met else 1.0

    def __str__(self) -> str:
        if not self.holds:
            return (
                f"No bound for {self.method}: {np.isinf(self.meetings).sum():,} of the first "
                f"{len(self.meetings):,} simulated pairs of chains had not met after "
                f"{self.max_steps:,} steps, which is too many for a tolerance of "
                f"{self.tolerance:g}."
            )
        steps = max(self.steps or 0, self.burn_in)
        words = (
            f"Bounded by simulation, with {100 * self.confidence:.10g}% confidence: after its "
            f"start and {steps:,} step{'' if steps == 1 else 's'}, {self.method} is within "
            f"{self.tolerance:g} of the posterior in total variation, on average over data from "
            "this model with this X. That is no proof about any one y."
        )
        if self.doubts:
            words += " This y is unlike those data, so the bound may not describe it."
        return f"{words} {TABULATED}" if self.tabulated else words


def bound(
    method: str,
    transition: CoupledTransition,
    problem: Problem,
    plan: Plan,
    tolerance: float,
    confidence: float = CONFIDENCE,
    simulations: int | None = None,
    max_steps: int = MAX_STEPS,
) -> MixingTime:
    """Run the pairs. `plan` gives the seed, the threads and the progress bar."""
    simulations = planned_simulations(tolerance, confidence, simulations)
    pairs = replace(plan, chains=simulations, burn_in=max_steps, draws=0)
    spare = _spare(simulations, tolerance, confidence)
    meetings = meeting_times(transition, from_truth(problem), pairs, spare)
    asked = tolerance, confidence, simulations, max_steps
    return MixingTime(method, *asked, meetings, problem.prior.tabulated)


def planned_simulations(tolerance: float, confidence: float, simulations: int | None) -> int:
    """`simulations` if they can give a bound; by default, the fewest that can."""
    checks.fraction("tolerance", tolerance)
    fewest = math.log1p(-checks.fraction("confidence", confidence)) / math.log1p(-tolerance)
    if fewest > _MOST_SIMULATIONS:
        raise ValueError(f"tolerance={tolerance:g} would take {fewest:.0e} simulations; raise it")
    least = math.ceil(fewest) + (_spare(math.ceil(fewest), tolerance, confidence) < 0)
    if simulations is None:
        return least
    if not least <= checks.count("simulations", simulations) <= _MOST_SIMULATIONS:
        raise ValueError(
            f"simulations must be from {least:,} to {_MOST_SIMULATIONS:,} for this tolerance and "
            f"confidence; got {simulations:,}"
        )
    return simulations


def bound_for_run(
    method: str, transition: CoupledTransition, problem: Problem, plan: Plan, tolerance: float
) -> MixingTime:
    """The bound behind a run's burn-in, with the run's own y held against the simulations."""
    seeds = plan.seed.spawn(3)
    found = bound(method, transition, problem, replace(plan, seed=seeds[0]), tolerance)
    if found.steps is None:
        raise ValueError(
            f"{found} Raise the tolerance, or leave it out and rely on the diagnostics."
        )
    own = replace(plan, seed=seeds[1], chains=_OWN_PAIRS, burn_in=found.steps, draws=0)
    doubts = _size_doubts(problem, np.random.default_rng(seeds[2]))
    doubts += _meeting_doubts(transition, own, tolerance)
    return replace(found, burn_in=max(plan.burn_in, found.steps), doubts=tuple(doubts))


def _size_doubts(problem: Problem, rng: np.random.Generator) -> list[str]:
    """A y from the model lies outside the range of the simulated ones once in 500 times."""
    sizes = np.sqrt([np.mean(problem.simulate(rng)[1] ** 2) for _ in range(_SIZES)])
    own = np.sqrt(np.mean(problem.y**2))
    if sizes.min() <= own <= sizes.max():
        return []
    return [
        f"y is unlike data from this model: its root mean square is {own:.3g}, and theirs is "
        f"{sizes.min():.3g} to {sizes.max():.3g} (centre y if it has an intercept, and check sigma "
        "and the prior, or let ss.fit learn them)"
    ]


def _meeting_doubts(transition: CoupledTransition, plan: Plan, tolerance: float) -> list[str]:
    """Lagged pairs on the run's y (Biswas, Jacob and Vanetti 2019) should meet within the bound."""
    late = int(np.isinf(meeting_times(transition, lagged(plan.steps), plan)).sum())
    if not late or 1 - bdtr(late - 1, plan.chains, tolerance) > _BY_CHANCE:
        return []
    return [
        f"y is harder than data from this model: {late} of {plan.chains} pairs of chains on it had "
        f"not met by step {plan.steps:,}, when every simulated pair had"
    ]
