"""The scores. A new one is a class here: its columns, its panel and the config's `plot` follow."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from spikeslab.checks import Array
from spikeslab.experiments.problems.keys import kinds
from spikeslab.experiments.scores.ordered import LEVEL
from spikeslab.experiments.scores.outcome import Outcome, likelihood_rank
from spikeslab.samplers import convergence

LEAST_REPLICATES = 10  # fewer give no standard error
STAT = "stat_"  # before the name of a method's own statistic
_TINY = 1e-300
_PROBES = 128  # draws at which `JointError` looks

Columns = Mapping[str, Array]  # each score's value in each replicate; NaN where it has none


def _known(values: Array) -> Array:
    return values[~np.isnan(values)]


def _greatest(values: Array) -> float:
    return np.fmax.reduce(values, initial=math.nan)


class Score:
    """One number per replicate. A row of coverage.csv has its mean and standard error."""

    name: str
    label: str = ""  # a score with none has no panel
    needs: ClassVar[tuple[str, ...]] = ()  # attributes of `Outcome`; without one, it is empty
    logarithmic: ClassVar[bool] = False
    nominal: ClassVar[float | None] = None  # the value that a right method has

    def measure(self, run: Any) -> float:
        raise NotImplementedError

    @property
    def error_column(self) -> str:
        return f"{self.name}_se"

    def summarise(self, replicates: Columns) -> dict[str, Any]:
        """Its columns of coverage.csv."""
        values = _known(replicates[self.name])
        enough = len(values) >= LEAST_REPLICATES
        return {
            self.name: values.mean() if len(values) else math.nan,
            self.error_column: values.std(ddof=1) / math.sqrt(len(values)) if enough else math.nan,
        }


class Coverage(Score):
    """Intervals are closed, because an end can sit on the atom at zero."""

    name, label, needs, nominal = "coverage", "Counted coverage", ("truth",), LEVEL
    error_column = "se"

    def measure(self, run: Any) -> float:
        lower, upper = run.intervals
        return np.mean((lower <= run.truth) & (run.truth <= upper))


class ExpectedCoverage(Score):
    """For θ from the prior, the chance that an interval holds it is the mean of the posterior's
    mass in that interval. Measuring that mass avoids the binomial noise of counting hits.
    """

    name, label, nominal = "expected_coverage", "Expected coverage", LEVEL
    needs = ("prior_truth", "reference")

    def measure(self, run: Any) -> float:
        return run.reference.mass(*run.intervals).mean()


class Wasserstein(Score):
    name, label, needs = "wasserstein", "W₁, in posterior sds", ("reference",)

    def measure(self, run: Any) -> float:
        distances = run.reference.distances(run.ordered)
        return distances.mean() if len(distances) else math.nan


class InclusionError(Score):
    name, label, needs = "pip_error", "Error of inclusion probabilities", ("reference",)

    def measure(self, run: Any) -> float:
        return np.abs(run.pip - run.reference.pip).mean()


class WorstInclusionError(Score):
    name, label, needs = "pip_error_max", "Worst inclusion error", ("reference",)

    def measure(self, run: Any) -> float:
        return np.abs(run.pip - run.reference.pip).max()


class Brier(Score):
    """Under a continuous spike, it is the mean over the supports that the true θ allows."""

    name, label, needs = "brier", "Brier score (lower is better)", ("truth",)

    def measure(self, run: Any) -> float:
        included = run.problem.prior.from_slab(run.truth)
        return np.mean((run.pip - included) ** 2 + included * (1 - included))


class JointError(Score):
    """In right draws, θⱼ strays from its mean given the rest by its variance given the rest.

    This is the size of the log of their ratio, summed over j in units of the noise. It needs no
    reference, and sees wrong dependence behind right marginals. It cannot see a missed mode.
    """

    name, label = "joint_error", "Error of the joint law"

    def measure(self, run: Any) -> float:
        theta = run.table.spaced(_PROBES)
        given_rest, gamma = run.problem.given_rest(theta), run.problem.column_precisions
        found, due = np.square(theta - given_rest.mean) @ gamma, given_rest.variance @ gamma
        floor = due.mean() + _TINY  # one more draw's worth, so that a rare effect is no alarm
        return abs(math.log((floor + found.sum()) / (floor + due.sum())))


class Width(Score):
    name, label = "width", "Interval width"

    def measure(self, run: Any) -> float:
        lower, upper = run.intervals
        return np.mean(upper - lower)


class IntervalScore(Score):
    """Of Gneiting and Raftery."""

    name, label, needs = "interval_score", "Interval score (lower is better)", ("truth",)

    def measure(self, run: Any) -> float:
        lower, upper = run.intervals
        miss = np.maximum(lower - run.truth, 0) + np.maximum(run.truth - upper, 0)
        return np.mean(upper - lower + 2 / (1 - LEVEL) * miss)


class Rank(Score):
    name, needs = "rank", ("prior_truth",)

    def measure(self, run: Any) -> float:
        return likelihood_rank(run.problem, run.table, run.prior_truth, run.ties)

    def summarise(self, replicates: Columns) -> dict[str, Any]:
        from scipy import stats  # slow to import, and the jobs that sample do not need it

        ranks = _known(replicates[self.name])
        enough = len(ranks) >= LEAST_REPLICATES
        p = stats.ks_1samp(ranks, stats.uniform.cdf).pvalue if enough else math.nan
        return super().summarise(replicates) | {"rank_p": p}


class LeastESS(Score):
    name, label, needs, logarithmic = "ess_least", "Least effective sample size", ("chains",), True

    def measure(self, run: Any) -> float:
        return run.effective_sizes.min()


class MedianESS(Score):
    name, needs = "ess_median", ("chains",)

    def measure(self, run: Any) -> float:
        return np.median(run.effective_sizes)


class ModelESS(Score):
    """The least over the model's size and the indicators; empty if none has reason to move."""

    name, label = "ess_model", "Effective sample size of the model"
    needs, logarithmic = ("indicators",), True

    def measure(self, run: Any) -> float:
        if len(run.stuck):
            return 1.0
        chains = run.indicators
        blocks = (values != 0 for _, values in chains.blocks(chains.diagnosed()))
        moving = (each[each.std(axis=(1, 2)) > 0] for each in (chains.sizes()[None], *blocks))
        sizes = np.concatenate([convergence.mean_ess(each) for each in moving])
        return sizes.min() if len(sizes) else math.nan


class Median(Score):
    """For times, in which one slow replicate should not count."""

    def summarise(self, replicates: Columns) -> dict[str, Any]:
        values = _known(replicates[self.name])
        return {self.name: np.median(values) if len(values) else math.nan}


class Seconds(Median):
    name = "seconds"

    def measure(self, run: Any) -> float:
        return run.seconds


class ESSPerSecond(Median):
    name, label = "ess_per_second", "Effective draws per CPU second"
    needs, logarithmic = ("chains",), True

    def measure(self, run: Any) -> float:
        return np.median(run.effective_sizes) / run.seconds if run.seconds > 0 else math.nan


class Concerned(Score):
    """The share of replicates in which the method had a concern of its own."""

    name = "concerned"

    def measure(self, run: Any) -> float:
        return bool(run.draws.concerns)


class ReferenceRHat(Score):
    name, needs = "reference_r_hat", ("reference",)

    def measure(self, run: Any) -> float:
        return run.reference.r_hat

    def summarise(self, replicates: Columns) -> dict[str, Any]:
        values = replicates[self.name]
        return {self.name: _greatest(values), "unmixed_references": int(np.isnan(values).sum())}


class ReferenceError(Score):
    name, needs = "reference_error", ("reference",)

    def measure(self, run: Any) -> float:
        return run.reference.error

    def summarise(self, replicates: Columns) -> dict[str, Any]:
        return {self.name: _greatest(replicates[self.name])}


class Statistic(Score):
    """One of a method's own `stats`, averaged over its chains."""

    def __init__(self, name: str, label: str = "") -> None:
        self.name, self.label = name, label

    def measure(self, run: Any) -> float:
        return np.mean(run.draws.stats.get(self.name.removeprefix(STAT), math.nan))


_EACH = [cls() for cls in kinds(Score) if "name" in vars(cls)]
# The statistics that have always had a column, and keep it whatever methods run.
_EACH += [Statistic("acceptance", "Acceptance rate")]
_EACH += map(Statistic, ("divergences", "retries_exhausted", "unconverged"))
SCORES = {score.name: score for score in _EACH}


def score_named(name: str) -> Score:
    """The score of a column."""
    return Statistic(name, name.removeprefix(STAT)) if name.startswith(STAT) else SCORES[name]


def record_of(run: Outcome) -> dict[str, Any]:
    """Every score that has what it needs, with the method's own statistics and concerns."""
    record: dict[str, Any] = {}
    for score in (*SCORES.values(), *(Statistic(STAT + name) for name in run.draws.stats)):
        if all(getattr(run, needed) is not None for needed in score.needs):
            value = float(score.measure(run))
            if math.isfinite(value):
                record[score.name] = value
    if run.draws.concerns:
        record["concerns"] = "; ".join(map(str, run.draws.concerns))
    return record
