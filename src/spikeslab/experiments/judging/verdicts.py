"""The one rule that turns estimates into a verdict on a claim."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd
from scipy import stats

REPRODUCED, NOT_REPRODUCED, UNDECIDED = "reproduced", "not reproduced", "undecided at this size"
ERROR_RATE = 0.05  # for all the intervals of one claim together
LEAST_REPLICATES = 10  # below this a standard error is not trusted

Range = tuple[float, float]


@dataclass(frozen=True)
class Estimate:
    """A measured quantity. By default it is missing, and could be anything."""

    value: float = math.nan
    se: float = math.nan
    replicates: int = 0

    @classmethod
    def mean(cls, values: pd.Series, grain: float = 0.0) -> Self:
        """The mean of independent values, which change in steps of `grain`.

        Values that all happen to be equal get the standard error of one step in one of them.
        """
        if len(values) == 0:
            return cls()
        return cls(values.mean(), max(values.sem(), grain / len(values)), len(values))

    def interval(self, alpha: float) -> Range:
        """Student's interval."""
        if self.replicates < LEAST_REPLICATES or math.isnan(self.se):
            return -math.inf, math.inf
        half = stats.t.isf(alpha / 2, self.replicates - 1) * self.se
        return self.value - half, self.value + half


class Share(Estimate):
    """A binomial proportion."""

    @classmethod
    def of(cls, successes: int, trials: int) -> Self:
        share = successes / trials
        return cls(share, math.sqrt(share * (1 - share) / trials), trials)

    def interval(self, alpha: float) -> Range:
        """Clopper and Pearson's interval, which has width even when every trial succeeds."""
        test = stats.binomtest(round(self.value * self.replicates), self.replicates)
        low, high = test.proportion_ci(1 - alpha)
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
    """A line per check, least favourable first. The first line's verdict is the claim's.

    A claim is reproduced if every interval lies inside its allowed range, and not reproduced if
    any lies outside it. The intervals hold together, by Bonferroni's inequality.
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
        order = (NOT_REPRODUCED, UNDECIDED, REPRODUCED).index(line["verdict"])
        return order, math.inf if math.isnan(room) else room

    return sorted(lines, key=favour)
