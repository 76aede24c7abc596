"""Tests of the residuals' shape: wild values, heavy tails, and a spread that fans out.

The residuals of the posterior mean are shrunk and correlated in ways that depend on the design.
Those of one posterior *draw* are not: if the data come from the model, the draw and the data are
jointly a sample from it, so the residuals are independent normals whatever the design. Each test
is made on a few draws and takes the median, which at most doubles its rate of false alarms.
Noise of another family, or of unequal weights, is first turned into normal scores.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.assumptions import advice
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.estimates.goodness import InSample
from spikeslab.tables.messages import listed, quoted

# Each test's rate of false alarms on one draw. Five tests, doubled, stay under 5% in all.
ALARM = 0.004
# In a large table a harmless departure is significant, so each test also needs a size. Tails count
# when they are those of Student's t with 8 degrees of freedom, for which this is E|r|/sd.
_HEAVY = 0.7655
# A spread counts when it changes by this factor between the outer thirds of the rows.
_FANNED = 1.5
# This many rows show such a change beyond doubt, and ranking more is slow.
_RANKED_ROWS = 20_000
_WEIGHT = "the weight"


@dataclass(frozen=True, eq=False)
class DrawnResiduals:
    """A few posterior draws, with a row for each draw and a column for each row of the data."""

    fitted: InSample
    # The draws' linear predictors, and the normal scores of their residuals.
    means: Array
    noise: Array
    # The most probable selected terms, and their values.
    leading: dict[str, Array]

    @property
    def dataset(self) -> Dataset:
        return self.fitted.data


def critical(tests: int = 1) -> float:
    """The normal score that one of so many two-sided tests exceeds with probability `ALARM`."""
    return float(-ndtri(ALARM / (2 * tests)))


def ranks(values: Array) -> Array:
    """Ranks with mean 0 and variance 1. Equal values share one."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    centred = (np.cumsum(counts) - (counts + len(values)) / 2)[which]
    return centred / (centred.std() or 1.0)


def wild_note(residuals: DrawnResiduals, rows: Indices, remedy: str) -> list[str]:
    if len(rows) == 0:
        return []
    data = residuals.dataset
    return [
        f"wild values of {quoted(data.response)}, with outlying residuals, at "
        f"{named_rows(residuals.fitted, rows)}; they can hide or fake effects: correct them, "
        f"empty the cells if they are codes for missing, or discount them with {remedy}"
    ]


def named_rows(fitted: InSample, rows: Indices) -> str:
    data = fitted.data
    return listed(
        (f"{data.place(i)} ({data.y[i]:g}, fitted {fitted.values[i]:g})" for i in rows), 3
    )


def heavy_tails(residuals: DrawnResiduals, rows: Indices, remedy: str) -> list[str]:
    """Geary's test: the mean absolute deviation is √(2/π) of the sd if the tails are normal."""
    noise = residuals.noise[:, rows]
    noise -= noise.mean(axis=1, keepdims=True)
    ratio = np.median(np.abs(noise).mean(axis=1) / noise.std(axis=1))
    score = (np.sqrt(2 / np.pi) - ratio) / np.sqrt((1 - 3 / np.pi) / len(rows))
    if ratio > _HEAVY or score < critical():
        return []
    data = residuals.dataset
    worst = data.place(np.abs(residuals.noise.mean(axis=0)).argmax())
    return [
        f"the residuals are heavy-tailed (the largest is at {worst}), so terms can be selected to "
        f"fit a few rows; {remedy}, or {_transform(data)}"
    ]


def fanning(residuals: DrawnResiduals) -> list[str]:
    """Spearman's test of the residuals' size against the fitted values and each leading term."""
    some = slice(None, None, 1 + residuals.noise.shape[1] // _RANKED_ROWS)
    sizes = np.abs(residuals.noise[:, some])
    ranked, rows = np.array([ranks(size) for size in sizes]), sizes.shape[1]
    against = {"the fitted value": np.array([ranks(means) for means in residuals.means[:, some]])}
    against |= {quoted(term): ranks(x[some])[None] for term, x in residuals.leading.items()}
    if residuals.dataset.mass is not None:
        against[_WEIGHT] = ranks(residuals.dataset.mass[some])[None]
    scores = {name: np.median((ranked * x).mean(axis=1)) for name, x in against.items()}
    for name in sorted(scores, key=lambda name: -abs(scores[name])):
        if abs(scores[name]) * np.sqrt(rows) < critical(len(scores)):
            break
        x, size = against[name].mean(axis=0), sizes.mean(axis=0)
        low, high = np.quantile(x, [1 / 3, 2 / 3])
        # A term with few values can have both thirds in one of them.
        outer = (x <= low, x >= high) if low < high else (x <= x.mean(), x > x.mean())
        ratio = size[outer[1]].mean() / size[outer[0]].mean()
        if max(ratio, 1 / ratio) > _FANNED:
            remedy = f"give those rows lower weights, or {_transform(residuals.dataset)}"
            if name == _WEIGHT:
                remedy = "weights must be inverse variances, not sampling weights or repeat counts"
            return [
                f"the residuals fan out: their spread is {max(ratio, 1 / ratio):.1f} times as "
                f"large where {name} is {'high' if ratio > 1 else 'low'}, so intervals are too "
                f"narrow there; {remedy}"
            ]
    return []


def _transform(dataset: Dataset) -> str:
    example = "its logarithm" if dataset.y.min() > 0 else "its normal scores"
    if dataset.y.min() > 0 and dataset.response_in_table:
        example += f" with {advice.formula(dataset, transform='log')}"
    return f"transform {quoted(dataset.response)}, for example to {example}"
