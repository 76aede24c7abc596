"""What is proved of the chain that draws φ given θ and θ given φ in turn.

G = XᵀX/σ², A = diag(γ) − G, and vⱼ is the greatest variance of any tilted prior at γⱼ. The rate r
is the largest eigenvalue of diag(√v)·A·diag(√v). If r < 1, each step multiplies the divergence
from the posterior by r or less.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from functools import cached_property
from typing import Any

import numpy as np

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.model.feasibility import ABOVE_LARGEST
from spikeslab.model.prior import SpikeSlab
from spikeslab.model.problem import Problem
from spikeslab.model.variance import greatest_variance, variance_bound

_KNOT_SPACING = 0.2  # in log γ, where v is estimated in order to choose γ
_CLEARLY_UNDER_ONE = 1 - 1e-5  # an estimated rate, whose bound should then hold
TABULATED = (
    "This is about the prior as tabulated, which can miss a feature of its density that is "
    "narrower than the table's grid."
)


def _digits(value: float, count: int, rounding: str) -> float:
    """`value` rounded in a given direction, so that a printed bound is still a bound."""
    return float(Context(count, rounding).create_decimal(repr(float(value))))


@dataclass(frozen=True, eq=False)
class Certificate:
    """Bounds for `Alternating`, started from the prior. They assume exact arithmetic.

    Attributes:
        rate: An upper bound on r.
        gamma: The γ of each coordinate.
        divergence: An upper bound on the Kullback–Leibler divergence of the prior from the
            posterior.
        burn_in: For a run's certificate, the steps that it discarded.
        tolerance: The least distance that is printed.
        tabulated: Whether the prior has a `Density`. The bounds are then about its table.
    """

    rate: float
    gamma: Array = field(repr=False)
    divergence: float
    _least_sigma: Callable[[], float] = field(repr=False)
    burn_in: int | None = None
    tolerance: float = field(default=1e-12, repr=False)
    tabulated: bool = False

    @property
    def holds(self) -> bool:
        """Whether there is a proof."""
        return self.rate < 1

    @property
    def efficiency(self) -> float:
        """The least share of an independent draw that a step is worth, for any function of θ."""
        return (1 - self.rate) / (1 + self.rate) if self.holds else 0.0

    @property
    def bound(self) -> float:
        """`distance` at the end of the run's burn-in."""
        return self.distance(self.burn_in or 0)

    def distance(self, steps: int) -> float:
        """A bound on the total variation from the posterior after `steps`; 1 says nothing."""
        steps = checks.count("steps", steps, 0)
        if not self.holds or math.isinf(self.divergence):
            return 1.0
        distance = math.sqrt(self.divergence / 2) * self.rate ** (steps / 2)
        return min(max(distance, 1e-300), 1.0)

    def steps(self, tolerance: float) -> int:
        """The fewest steps whose `distance` is at most `tolerance`. Raises if there is no proof."""
        if checks.fraction("tolerance", tolerance) < 1e-300:
            raise ValueError(f"tolerance must be at least 1e-300; got {tolerance}")
        if self._obstacle:
            raise ValueError(self._obstacle)
        if self.distance(1) <= tolerance:
            return int(self.distance(0) > tolerance)
        needed = (2 * math.log(tolerance) - math.log(self.divergence / 2)) / math.log(self.rate)
        return math.ceil(needed) + (self.distance(math.ceil(needed)) > tolerance)

    @cached_property
    def _obstacle(self) -> str:
        """Why no number of steps is proved to be enough; empty if some number is."""
        if math.isinf(self.rate):
            return "There is no proof for this prior: its tilted variances have no known bound."
        if self.holds:
            heavy = "There is no proved burn-in for this prior, whose variance is infinite."
            return heavy * math.isinf(self.divergence)
        sigma = self._least_sigma()
        rate = f"There is no proof for this design: the rate is {self._rate}, and must be under 1."
        if math.isinf(sigma):
            return f"{rate} No larger sigma would give one."
        return f"{rate} There would be one from sigma = {sigma:g}."

    @property
    def _rate(self) -> str:
        gap = abs(1 - self.rate)
        digits = 3 if gap > 0.01 else min(2 - math.floor(math.log10(gap or 1)), 12)
        return f"{_digits(self.rate, digits, ROUND_CEILING):.12g}"

    def __str__(self) -> str:
        if not self.holds:
            return self._obstacle
        return f"{self._claim} {TABULATED}" if self.tabulated else self._claim

    @property
    def _claim(self) -> str:
        share = _digits(min(100 * self.efficiency, 99), 2, ROUND_FLOOR)
        worth = f"a step is worth at least {share:g}% of an independent draw (rate {self._rate})."
        if self._obstacle:
            return f"{self._obstacle} Proved: once it has converged, {worth}"
        if self.burn_in is None:
            steps = f"{self.steps(1e-6):,} steps bring the draws within 1e-06"
            return f"Proved: {steps} of the posterior in total variation, and {worth}"
        if self.bound == 1:
            return (
                f"Nothing is proved of these draws: the burn-in of {self.burn_in:,} steps is too "
                f"short. {self.steps(0.01):,} would bring them within 0.01 of the posterior."
            )
        within = max(_digits(self.bound, 2, ROUND_CEILING), self.tolerance)
        within = self.tolerance if self.bound <= self.tolerance else within
        return (
            f"Proved: after {self.burn_in:,} steps of burn-in, each draw is within {within:g} of "
            f"the posterior in total variation, and {worth}"
        )


class Splitting:
    """G = diag(γ) − A, with the γ of lower rate among two: one for all, and γⱼ ∝ Gⱼⱼ.

    Each is as small as A ⪰ 0 allows, since raising γ never lowers a rate that is under 1. A column
    of zeros gets γⱼ = 0. Its coefficient is then drawn from the prior, and has no part in the rate.
    """

    def __init__(self, problem: Problem) -> None:
        checks.fits_in_memory("the matrices of A", 7 * 8 * problem.d**2, "use method='auto'")
        self.problem = problem
        self.active = np.flatnonzero(problem.precision.diagonal() > 0)
        gram = problem.precision
        self._gram = gram if len(self.active) == problem.d else gram[self.active][:, self.active]
        self.gamma = np.zeros(problem.d)
        if len(self.active):
            low, high = np.linalg.eigvalsh(self._gram)[[0, -1]]
            self._low, sizes = low, self._gram.diagonal()
            scaled = np.linalg.eigvalsh(self._gram / np.outer(np.sqrt(sizes), np.sqrt(sizes)))[-1]
            self._candidates = ABOVE_LARGEST * np.array([np.full(len(sizes), high), scaled * sizes])
            self.gamma[self.active] = self._candidates[self._estimates(1.0).argmin()]

    @property
    def matrix(self) -> Array:
        """A."""
        return np.diag(self.gamma) - self.problem.precision

    def _rate(self, gamma: Array, variance: Array) -> float:
        if not np.isfinite(variance).all():
            return math.inf
        if np.ptp(gamma) == 0:
            return float((gamma[0] - self._low) * variance[0])
        root = np.sqrt(variance)
        return float(np.linalg.eigvalsh((np.diag(gamma) - self._gram) * np.outer(root, root))[-1])

    def _estimates(self, gain: float) -> Array:
        """The candidates' rates if G were `gain` times as large, from v at a few values of γ."""
        logs = np.log(gain * self._candidates)
        count = 2 + int(np.ptp(logs[1]) / _KNOT_SPACING)
        spaced = np.linspace(logs[1].min(), logs[1].max(), count)
        knots = np.union1d(logs[0, 0], logs[1] if logs.shape[1] <= count else spaced)
        found = greatest_variance(self.problem.prior, np.exp(knots), rough=True)
        variances = gain * np.exp(np.interp(logs, knots, np.log(found)))
        return np.array(list(map(self._rate, self._candidates, variances)))

    def _bound(self, gain: float) -> float:
        gamma = self._candidates[self._estimates(gain).argmin()]
        return self._rate(gamma, gain * variance_bound(self.problem.prior, gain * gamma))

    def least_sigma(self) -> float:
        """The σ from which the rate stays under 1, to three digits; inf if there is none."""
        from scipy.optimize import brentq  # slow to import

        def excess(log_factor: float) -> float:
            return self._estimates(math.exp(-2 * log_factor)).min() - _CLEARLY_UNDER_ONE

        # From the first of these on, γ is too small beside the prior's precision to change v.
        loudest = math.log(1e4 * self.problem.prior.slab.scale * math.sqrt(self.gamma.max()))
        ends = np.linspace(max(loudest, 1), 0, 2 + int(max(loudest, 0) / 2))
        failing = next((k for k, end in enumerate(ends) if excess(end) >= 0), None)
        if failing == 0:
            return math.inf
        edge = (
            0.0 if failing is None else brentq(excess, ends[failing], ends[failing - 1], xtol=1e-4)
        )
        for margin in (1, 1.003, 1.01, 1.1, 2, 10, math.exp(ends[0] - edge)):
            sigma = _digits(margin * self.problem.sigma * math.exp(edge), 3, ROUND_CEILING)
            if self._bound((self.problem.sigma / sigma) ** 2) < 1:
                return sigma
        return math.inf

    @cached_property
    def certificate(self) -> Certificate:
        problem, gamma = self.problem, self.gamma[self.active]
        rate = self._rate(gamma, variance_bound(problem.prior, gamma)) if len(gamma) else 0.0
        signal = problem.prior.variance * np.trace(problem.precision) if len(gamma) else 0.0
        divergence = (np.square(problem.y / problem.sigma).sum() + signal) / 2
        found = rate, self.gamma, float(divergence), self.least_sigma
        return Certificate(*found, tabulated=problem.prior.tabulated)


def certificate(X: Any, y: Any, prior: SpikeSlab, sigma: float) -> Certificate:
    """What is proved of `Alternating` on this posterior. Only `divergence` depends on y."""
    return Splitting(Problem.of(X, y, prior, sigma).fixed_for("certificate")).certificate
