"""`check_method`: does a method draw from the posterior?"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from spikeslab.checks import Array
from spikeslab.experiments.scores.outcome import likelihood_rank
from spikeslab.model.exact import exact_posterior
from spikeslab.model.gaussian import Gaussian
from spikeslab.model.laplace import Laplace
from spikeslab.model.prior import SpikeSlab
from spikeslab.model.problem import Problem
from spikeslab.samplers.base import Draws, Method, MethodUnavailableError, Plan, lent, run_method
from spikeslab.samplers.convergence import mean_ess
from spikeslab.samplers.draw_table import DrawTable
from spikeslab.sampling import as_method, make_plan

# Standard errors. With about 40 comparisons, a sound method fails one check in a few thousand.
_LIMIT = 4.5
_JOINT_LIMIT = 5.0  # for some 130 comparisons of pairs, which have heavier tails
# The standard error of a variance, relative, at which a stretch of 10% stands out at twice that.
_PRECISION = (1.1**2 - 1) / (2 * _LIMIT)
_DRAWS, _MOST_DRAWS, _BURN_IN, _CHAINS = 3000, 192_000, 1000, 4
_DATA_SETS = 100
_SIGMA = 3.0

# Each has n rows, d columns that share a factor, noise of sd `_SIGMA` and this prior.
_CASES = {
    "Gaussian slab": (8, 3, SpikeSlab(0.5, Gaussian(1.3))),
    "Laplace slab": (8, 3, SpikeSlab(0.7, Laplace(1.5))),
    "more columns than rows": (3, 5, SpikeSlab(0.4, Gaussian(0.8))),
}


class Finding(NamedTuple):
    check: str
    outcome: str  # "passed", "failed", or "skipped" for a prior that the method refuses by name
    detail: str


@dataclass(frozen=True)
class MethodReport:
    """The findings of `check_method`. Print it to read them."""

    method: str
    findings: tuple[Finding, ...]

    @property
    def passed(self) -> bool:
        outcomes = {finding.outcome for finding in self.findings}
        return "passed" in outcomes and "failed" not in outcomes

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        lines = [f"  {outcome:7} {check}: {detail}" for check, outcome, detail in self.findings]
        return "\n".join([f"{self.method} {'passed' if self.passed else 'failed'}", *lines])


def _simulate(n: int, d: int, prior: SpikeSlab, rng: np.random.Generator) -> tuple[Problem, Array]:
    X = rng.normal(size=(n, d)) + 0.7 * rng.normal(size=(n, 1))
    theta = prior.draw(rng, d)
    return Problem.of(X, X @ theta + _SIGMA * rng.normal(size=n), prior, _SIGMA), theta


def _plan(rng: np.random.Generator, draws: int, burn_in: int, chains: int) -> Plan:
    seed = int(rng.integers(2**63))
    return make_plan(draws=draws, burn_in=burn_in, chains=chains, seed=seed, progress=False)


def _run(method: Method, problem: Problem, plan: Plan) -> Draws:
    return run_method(method, lent(problem, method), plan)


def _table(draws: Draws, plan: Plan) -> DrawTable:
    return DrawTable(draws.theta, plan.chains, draws.weights)


def _theta(method: Method, problem: Problem, plan: Plan) -> Array:
    return _table(_run(method, problem, plan), plan).resampled.dense()


def _standard_errors(values: Array, least_sd: Array) -> Array:
    """Of the mean of each coordinate of (chains, draws, d) values."""
    values = np.moveaxis(values.astype(float), 2, 0)
    return np.maximum(values.std(axis=(1, 2)), least_sd) / np.sqrt(mean_ess(values))


def _joint_failures(problem: Problem, theta: Array) -> list[str]:
    """Given the others, θⱼ has a known law. What that law leaves unexplained is uncorrelated with
    any other θᵢ. Right marginals with a wrong dependence break this.
    """
    tilted = problem.given_rest(theta)
    i, j = np.nonzero(~np.eye(problem.d, dtype=bool))
    surprises = theta - tilted.mean, (theta != 0) - expit(tilted.log_odds)
    worst = []
    for surprise, other in itertools.product(surprises, (theta, theta != 0)):
        products = surprise[..., j] * (other - other.mean(axis=(0, 1)))[..., i]
        z = np.abs(products.mean(axis=(0, 1))) / _standard_errors(products, np.array(1e-300))
        worst.append((z.max(), i[z.argmax()], j[z.argmax()]))
    most, given, wrong = max(worst)
    if most > _JOINT_LIMIT:
        return [f"the joint law of θ{given} and θ{wrong} is wrong ({most:.0f} standard errors)"]
    return []


def _against_exact(method: Method, problem: Problem, rng: np.random.Generator) -> tuple[bool, str]:
    exact, draws = exact_posterior(problem.X, problem.y, problem.prior, problem.sigma), _DRAWS
    p, variance = exact.inclusion, exact.sd**2
    while True:
        plan = _plan(rng, draws, _BURN_IN, _CHAINS)
        result = _run(method, problem, plan)
        theta = _table(result, plan).resampled.dense()
        lines = []
        for name, values, expected, least_sd in (
            ("inclusion probability", theta != 0, p, np.sqrt(p * (1 - p) + 1 / draws)),
            ("mean", theta, exact.mean, exact.sd),
            ("variance", (theta - exact.mean) ** 2, variance, variance),
        ):
            found, errors = values.mean(axis=(0, 1)), _standard_errors(values, least_sd)
            if result.inclusion is not None and expected is p:  # the further of its two estimates
                own = result.inclusion.mean(axis=0)
                found = np.where(np.abs(own - p) > np.abs(found - p), own, found)
            j = int(np.argmax(z := np.abs(found - expected) / errors))
            lines.append((z[j], f"the {name} of θ{j} is {found[j]:.3g}, not {expected[j]:.3g}"))
        failures = [f"{line} ({z:.0f} standard errors)" for z, line in lines if z > _LIMIT]
        if failures := failures or _joint_failures(problem, theta):
            return False, "; ".join(failures)
        if (precision := np.min(errors / variance)) <= _PRECISION:
            return True, f"within {max(lines)[0]:.1f} standard errors, in {_CHAINS * draws:,} draws"
        if draws >= _MOST_DRAWS:
            return False, f"too slow to judge: a variance has an error of {precision:.0%} or more"
        draws *= 4


def _calibrated(method: Method, problem: Problem, rng: np.random.Generator) -> tuple[bool, str]:
    """The true θ is a draw from its posterior, so its mean rank is ½ even in a correlated chain."""
    ranks = []
    for _ in range(_DATA_SETS):
        other, truth = _simulate(problem.n, problem.d, problem.prior, rng)
        plan = _plan(rng, 100, 300, 1)
        ranks.append(likelihood_rank(other, _table(_run(method, other, plan), plan), truth, rng))
    z = (np.mean(ranks) - 0.5) / max(np.std(ranks, ddof=1), 12**-0.5) * math.sqrt(_DATA_SETS)
    words = f"the true θ's likelihood has a mean rank of {np.mean(ranks):.2f} among the draws'"
    return abs(z) < _LIMIT, f"{words}, {abs(z):.1f} standard errors from 0.5"


def _repeatable(method: Method, problem: Problem, rng: np.random.Generator) -> tuple[bool, str]:
    plan = _plan(rng, 50, 100, 2)
    first, second = (_theta(method, problem, plan) for _ in range(2))
    if not np.array_equal(first, second):
        return False, "one seed gave two results; use plan.generator(chain) alone"
    if np.array_equal(*first):
        return False, "two chains are equal; give each its own plan.generator(chain)"
    return True, "a seed fixes the draws, and the chains differ"


def _findings(method: Method, seed: int) -> Iterator[Finding]:
    checks: list[tuple[str, Callable[..., tuple[bool, str]], tuple[int, int, SpikeSlab]]] = [
        *((f"exact posterior, {name}", _against_exact, case) for name, case in _CASES.items()),
        ("calibration", _calibrated, (12, 10, SpikeSlab(0.3))),
        ("seeds", _repeatable, _CASES["Gaussian slab"]),
    ]
    for index, (name, check, case) in enumerate(checks):
        problem, _ = _simulate(*case, np.random.default_rng(index))
        finding = partial(Finding, name)
        try:
            method.check_prior(problem.prior)
        except ValueError as refusal:
            yield finding("skipped", str(refusal))
            continue
        try:
            passed, detail = check(method, problem, np.random.default_rng([seed, index]))
        except Exception as error:
            passed, detail = False, f"{type(error).__name__}: {error}"
        yield finding("passed" if passed else "failed", detail)


def check_method(method: Method | str, seed: int = 0) -> MethodReport:
    """Hold `method` against three small exact posteriors, singly and in pairs, and test its ranks.

    The problems are easy, so a pass says that the method is right, not that it is quick.
    """
    method = as_method(method)
    if reason := method.unavailable():
        raise MethodUnavailableError(reason)
    return MethodReport(method.name, tuple(_findings(method, seed)))
