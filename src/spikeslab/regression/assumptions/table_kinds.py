"""Tables that the model mistakes: of frequencies, survival times, sets or copies."""

import math
import re

import numpy as np
from scipy.special import ndtri, pdtrc

from spikeslab.arrays import Indices
from spikeslab.regression.assumptions.advice import flag
from spikeslab.regression.assumptions.simulation import ALARM
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.estimates.goodness import InSample
from spikeslab.tables.messages import quoted

_FREQUENCY = re.compile(r"(?i)n|freq\w*|counts?|number|cases|weights?|wt|total")
_STATUS = re.compile(r"(?i)(.*[\W_])?(status|event|cens(or|ored)?|dead|death|died|delta|fustat)")
_TIME = re.compile(r"(?i).*(time|days|weeks|months|years|duration|surv|tenure).*")
# A contingency table has at most this many classifying columns, and this many responses.
_WAYS, _RESPONSES = 20, 10
# With fewer rows than this to each level, their forced terms inflate every other coefficient.
_SET_ROWS, _SETS = 10, 10


def frequency_table(data: Dataset) -> list[str]:
    """A note if the rows are the cells of a contingency table, and one column has their counts."""
    variables, rows = data.encoding.variables, len(data.y)
    if data.repeats or data.sizes is not None or not 2 <= len(variables) <= _WAYS:
        return []
    if rows < 4 or len(np.unique(data.y)) > _RESPONSES:
        return []
    columns = [data.column(j) for j in range(len(variables))]
    ways = [len(np.unique(x)) for x in (*columns, data.y)]
    for j, (variable, x) in enumerate(zip(variables, columns, strict=True)):
        # Under another name, the table must have every cell.
        room = 4 if _FREQUENCY.fullmatch(variable.name) else rows >= 12
        if (
            variable.levels
            or x.min() < 0
            or (x % 1).any()
            or math.prod(ways) > room * rows * ways[j]
        ):
            continue
        if len(np.unique([*columns[:j], *columns[j + 1 :], data.y], axis=1).T) == rows:
            return [
                f"each row is one combination of the response and the other columns, and "
                f"{quoted(variable.name)} looks like its count; as a predictor it hides every "
                f"effect, so use {flag('frequency', variable.name)}"
            ]
    return []


def censored_times(data: Dataset) -> list[str]:
    """A note if the response looks like a time, beside a column that says whether it ended."""
    if data.y.min() < 0 or not (
        _TIME.fullmatch(data.response) or data.y.min() < np.median(data.y) / 4
    ):
        return []
    for j, variable in enumerate(data.encoding.variables):
        if _STATUS.fullmatch(variable.name) and len(np.unique(data.column(j))) == 2:
            return [
                f"{quoted(data.response)} looks like a survival time that {quoted(variable.name)} "
                "marks as censored, so whatever cut the follow-up short passes for an effect; this "
                "fit cannot allow for that, so use a survival model, such as Cox's"
            ]
    return []


def forced_sets(data: Dataset) -> list[str]:
    """For a family that is not additive: a note on a forced factor whose levels are small."""
    return [
        f"always: {quoted(v.name)} has {len(v.levels):,} levels of about "
        f"{data.total / len(v.levels):.0f} rows, whose terms inflate every other coefficient; "
        f"take it out of always, and use {flag('random', [v.name])}"
        for v in data.encoding.variables
        if v.always and v.levels and len(v.levels) >= max(_SETS, data.total / _SET_ROWS)
    ]


def copied_rows(fitted: InSample) -> list[str]:
    """Whole rows that recur more often than a coarsely recorded response explains."""
    data, rows = fitted.data, len(fitted.values)
    if (copies := _pairs(data.copies)) == 0:
        return []
    values, which = np.unique(data.y, return_inverse=True)
    # Two normal values with one mean agree with probability step/(2√π·sd).
    step = np.median(np.diff(values))
    sd = max(np.median(np.abs(data.y - fitted.values)) / ndtri(0.75), step / 10)
    coarse = step / sd / np.sqrt(4 * np.pi)
    chance = max(coarse, (_pairs(which) - copies) / (rows * (rows - 1) / 2))
    if pdtrc(copies - 1, 2 * chance * _pairs(data.alike)) > ALARM:  # doubled, as it is rough
        return []
    return [
        f"{data.named_copies()}; each repeat counts as new evidence, so remove them unless they "
        "were measured separately"
    ]


def _pairs(codes: Indices) -> int:
    sizes = np.bincount(codes)
    return int(sizes @ (sizes - 1)) // 2
