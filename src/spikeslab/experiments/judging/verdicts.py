"""The one rule that turns estimates into a verdict on a claim."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd
from scipy.special import betaincinv, stdtrit

from spikeslab.checks import Array
from spikeslab.experiments.scores.catalog import LEAST_REPLICATES

REPRODUCED, NOT_REPRODUCED, UNDECIDED = "reproduced", "not reproduced", "undecided at this size"
LEFT_OPEN = "undecided"  # at any size: a setting that the paper does not give reverses it
WORST_FIRST = (NOT_REPRODUCED, UNDECIDED, REPRODUCED)
ERROR_RATE = 0.05  # for all the intervals of one claim together

Range = tuple[float, float]


def standard_error(values: pd.Series) -> float:
    """Of the mean of independent values; NaN if they are too few to say."""
    return values.sem() if values.count() >= LEAST_REPLICATES else math.nan


@dataclass(frozen=True)
class Estimate:
    """A measured quantity. By default it is missing, and could be anything."""

    value: float = math.nan
    se: float = math.nan
    replicates: int = 0

    @classmethod
    def mean(cls, values: Array | pd.Series) -> Self:
        """The mean of independent values, less any NaN. A series' first index level names cells."""
        if isinstance(values, pd.Series):
            return cls.pooled([cls.mean(cell.to_numpy()) for _, cell in values.groupby(level=0)])
        known = pd.Series(values).dropna()
        return cls(known.mean(), standard_error(known), len(known))

    @classmethod
    def pooled(cls, cells: Sequence["Estimate"]) -> Self:
        """The mean over fixed cells, so that differences between them are no part of the error."""
        if not cells:
            return cls()
        value, se = sum(cell.value for cell in cells), math.hypot(*(cell.se for cell in cells))
        return cls(value / len(cells), se / len(cells), sum(cell.replicates for cell in cells))

    def interval(self, alpha: float) -> Range:
        """Student's interval."""
        if self.replicates < LEAST_REPLICATES or math.isnan(self.se):
            return -math.inf, math.inf
        half = -stdtrit(self.replicates - 1, alpha / 2) * self.se
        return self.value - half, self.value + half


class Share(Estimate):
    """A binomial proportion."""

    @classmethod
    def of(cls, successes: int, trials: int) -> Self:
        share = successes / trials
        se = math.sqrt(share * (1 - share) / trials) if trials >= LEAST_REPLICATES else math.nan
        return cls(share, se, trials)

    def interval(self, alpha: float) -> Range:
        """Clopper and Pearson's interval, which has width even when every trial succeeds."""
        if self.replicates < LEAST_REPLICATES:
            return -math.inf, math.inf
        hits = round(self.value * self.replicates)
        misses = self.replicates - hits
        low = betaincinv(hits, misses + 1, alpha / 2) if hits else 0.0
        high = betaincinv(hits + 1, misses, 1 - alpha / 2) if misses else 1.0
        return low, high


class Inconclusive(Estimate):
    """A number that is shown but settles nothing, as it was not measured at the paper's size."""

    def interval(self, alpha: float) -> Range:
        return -math.inf, math.inf


class Computed(Estimate):
    """A number with no sampling error."""

    def interval(self, alpha: float) -> Range:
        return self.value, self.value


@dataclass(frozen=True)
class Check:
    """The claim implies that `quantity` lies in `allowed`."""

    quantity: str
    estimate: Estimate
    allowed: Range


def judge(checks: Sequence[Check]) -> list[dict[str, Any]]:
    """A line per check, least favourable first.

    A check holds if its interval lies inside the allowed range, and fails if it lies outside it.
    The intervals hold together, by Bonferroni's inequality. So if a claim lets k checks fail, its
    verdict is that of the line at index k.
    """
    lines: list[dict[str, Any]] = []
    for check in checks:
        estimate, (least, most) = check.estimate, check.allowed
        low, high = estimate.interval(ERROR_RATE / len(checks))
        if high < least or most < low:
            verdict = NOT_REPRODUCED
        elif least <= low and high <= most and math.isfinite(high - low):
            verdict = REPRODUCED
        else:
            verdict = UNDECIDED
        lines.append(
            {
                "verdict": verdict,
                "quantity": check.quantity,
                "estimate": estimate.value,
                "se": estimate.se,
                "replicates": estimate.replicates,
                "low": low,
                "high": high,
                "allowed_low": least,
                "allowed_high": most,
            }
        )

    def favour(line: dict[str, Any]) -> tuple[int, float]:
        value = line["estimate"]
        room = min(value - line["allowed_low"], line["allowed_high"] - value)
        order = WORST_FIRST.index(line["verdict"])
        return order, math.inf if math.isnan(room) else room

    return sorted(lines, key=favour)
