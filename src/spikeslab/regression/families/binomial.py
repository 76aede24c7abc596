"""Logistic regression, for a response with two values."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import betainc, expit, ndtri

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.predictors import Predictors
from spikeslab.regression.data.response import Response, from_levels, read_counts
from spikeslab.regression.estimates.goodness import Goodness, InSample, Scatter, r_squared
from spikeslab.regression.estimates.mixture import Mixture
from spikeslab.regression.families.family import Family, Parameters, Wording, within_steps
from spikeslab.regression.priors import Priors
from spikeslab.regression.reduced import Reduced, SampledFlat
from spikeslab.tables import cells
from spikeslab.tables.messages import named, quoted
from spikeslab.tables.table import NotNumericError, Table

if TYPE_CHECKING:
    from spikeslab.samplers.blocked.families.likelihood import Likelihood

# The prior sd of an always-included term's standardised coefficient.
_FORCED_SD = 2.5
# A calibration plot has at most this many groups, of about this many rows or more.
_GROUPS, _GROUP_ROWS = 10, 10


class BinomialFamily(Family):
    name, size = "binomial", "trials"
    parameters: ClassVar = {}
    additive, quadratic, in_log_odds, discounts_rows = False, False, True, False
    counts_rows = True
    wording = Wording(
        model="logistic regression",
        units="log odds per unit of the term,",
        remark="logistic regression: coefficients are in log odds",
        noise="",
        baseline="Log odds at the means",
        forced_prior=f"Each always-included term has a normal prior, with sd {_FORCED_SD} in log "
        "odds per standard deviation of the term.",
    )

    def read(self, table: Table, position: int, reference: Any, sizes: Array | None) -> Response:
        name = table.names[position]
        if sizes is not None:
            y = read_counts(table, position, reference, "a fit with trials").values
            if (over := y > sizes).any():
                raise ValueError(
                    f"trials: {table.place(row := over.argmax())} has {y[row]:g} successes in "
                    f"{sizes[row]:g} trials"
                )
            return Response(name, y / sizes, averaged=True)
        try:
            codes, distinct = pd.factorize(table.numbers(position), sort=True)
            levels = [str(cells.label(value)) for value in distinct]
        except NotNumericError:
            codes, levels = table.levels(position)
        if len(levels) > 2:
            rarest = int(np.bincount(codes[codes >= 0]).argmin())
            raise ValueError(
                f"the binomial family needs a response with two values, and {quoted(name)} has "
                f"{len(levels):,}: {named(levels, 5)}; the rarest, {quoted(levels[rarest])}, is at "
                f"{table.place((codes == rarest).argmax())}. If it counts successes, give --trials "
                "(trials=), or a formula that starts cbind(successes, failures) ~"
            )
        return from_levels(name, codes, levels, reference)

    def events(self, data: Dataset) -> float:
        ones = float(data.root_mass**2 @ data.y)
        return min(ones, data.total - ones)

    def standardise(self, reduced: Reduced, data: Dataset) -> Reduced:
        flat = SampledFlat(np.zeros(reduced.forced.shape[1]))
        return replace(reduced, y=data.y, origin=0.0, spread=1.0, unit=1.0, flat=flat)

    def default_priors(self, reduced: Reduced) -> dict[str, Any]:
        return {}

    def likelihood(self, reduced: Reduced, priors: Priors) -> "Likelihood":
        from spikeslab.samplers.blocked.families.binomial_likelihood import BinomialLikelihood
        from spikeslab.samplers.blocked.families.trials_likelihood import TrialsLikelihood

        kind = TrialsLikelihood if reduced.counted else BinomialLikelihood
        return kind(reduced.y, reduced.forced, _FORCED_SD, effects=reduced.effects)

    def predict(
        self, rows: Predictors, mixture: Mixture, level: float | None, sizes: Array | None
    ) -> Array:
        """The probability of a 1, and that probability's interval."""
        tails = np.array([] if level is None else [1 - level, 1 + level]) / 2
        places, centre = tails * (len(mixture.baseline) - 1), mixture.baseline.mean()
        below, above = np.floor(places).astype(int), np.ceil(places).astype(int)

        def solve(offsets: Array, _: slice) -> Array:
            ordered = offsets.astype(np.float32) if level else offsets[:, :0]
            ordered.sort()  # several times quicker than NumPy's selection
            ends = ordered[:, below] + places % 1 * (ordered[:, above] - ordered[:, below])
            return np.column_stack([_pooled(offsets, centre), centre + ends])

        return expit(mixture.by_rows(rows, solve, 1 + len(tails)))

    def in_sample(self, data: Dataset, rows: Predictors, mixture: Mixture) -> InSample:
        odds = log_odds(rows, mixture)
        p, against = expit(odds), expit(-odds)
        root = np.sqrt(p * against * (1.0 if data.sizes is None else data.sizes))
        standardised = (data.y / p - (1 - data.y) / against) * root
        return InSample(data, rows, p, root, standardised, np.ones(len(p)))

    def simulate(
        self, linear: Array, parameters: Parameters, sizes: Array, rng: Generator
    ) -> Array:
        """Shares of successes, as `read` gives."""
        return rng.binomial(sizes.astype(np.int64), expit(linear)) / sizes

    def normal_scores(
        self, y: Array, linear: Array, parameters: Parameters, sizes: Array, rng: Generator
    ) -> Array:
        p, successes = expit(linear), np.round(y * sizes)
        if (sizes == 1).all():
            return within_steps(y * (1 - p), 1 - p + y * p, rng)
        below, above = (
            np.where(k < 0, 0.0, np.where(k < sizes, betainc(sizes - k, k + 1, 1 - p), 1.0))
            for k in (successes - 1, successes)
        )
        return within_steps(below, above, rng)

    def goodness(self, fitted: InSample, mixture: Mixture) -> Goodness:
        def leverage(rows: Indices, offsets: Array) -> Array:
            spread = offsets - offsets.mean(axis=1, keepdims=True)
            return np.mean(spread * expit(offsets + mixture.baseline.mean()), axis=1)

        observed, expected, sizes = _grouped(fitted.data.y, fitted.values)
        shares, auc = r_squared(fitted, mixture, 1.0, leverage), _auc(fitted.data.y, fitted.values)
        return Goodness(*shares, observed, expected, auc, sizes=sizes)

    def plots(self, goodness: Goodness, medians: dict[str, Any], weighted: bool) -> list[Scatter]:
        """Each group's share of ones, with Wilson's interval, against its mean probability."""
        assert goodness.sizes is not None
        share, pull = goodness.observed, ndtri(0.975) ** 2 / goodness.sizes
        half = np.sqrt(pull * share * (1 - share) + pull**2 / 4)
        low, high = ((share + pull / 2 + sign * half) / (1 + pull) for sign in (-1, 1))
        caption = (
            "Calibration. Each point is a group of rows with similar probabilities; its 95% "
            "interval should usually reach the line."
        )
        titles, shown = ("fitted probability", "observed share"), [0, *high, *goodness.fitted]
        return [
            Scatter(caption, titles, (goodness.fitted, share), (0, 1), (shown, shown), (low, high))
        ]


def log_odds(rows: Predictors, mixture: Mixture) -> Array:
    """The posterior log odds that a new response is 1. They are precise near 0 and near 1."""
    return mixture.by_rows(rows, lambda offsets, _: _pooled(offsets, mixture.baseline.mean()))


def _pooled(offsets: Array, centre: float) -> Array:
    odds = offsets + centre
    np.exp(odds.clip(-700, 700, out=odds), out=odds)
    against = np.reciprocal(odds + 1)
    return np.log(np.vecdot(odds, against) / against.sum(axis=1))


def _grouped(y: Array, p: Array) -> tuple[Array, Array, Indices]:
    """Each group's share of ones, mean probability and size. Equal probabilities stay together."""
    count = int(np.clip(len(y) // _GROUP_ROWS, 1, _GROUPS))
    edges = np.quantile(p, np.arange(1, count) / count, method="lower")
    groups = np.unique(np.searchsorted(edges, p), return_inverse=True)[1]
    sizes = np.bincount(groups)
    return np.bincount(groups, y) / sizes, np.bincount(groups, p) / sizes, sizes


def _auc(y: Array, p: Array) -> float:
    """How often a row with 1 has a higher probability than a row with 0. Ties count a half."""
    from scipy.stats import mannwhitneyu  # slow to import

    ones, zeros = p[y == 1], p[y == 0]
    wins = mannwhitneyu(ones, zeros, method="asymptotic").statistic
    return float(wins / len(ones) / len(zeros))
