"""Counts, with a log link and a variance of μ + dispersion·μ²."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.random import Generator
from scipy.special import betainc, ndtr, softmax

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.model.hyperpriors import Gamma
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.matrices import spaced
from spikeslab.regression.data.predictors import Predictors
from spikeslab.regression.data.response import Response, read_counts
from spikeslab.regression.estimates.goodness import Goodness, InSample, Scatter, r_squared
from spikeslab.regression.estimates.mixture import Mixture
from spikeslab.regression.families.family import Family, Parameters, Wording, within_steps
from spikeslab.regression.priors import Priors
from spikeslab.regression.reduced import Reduced, SampledFlat
from spikeslab.tables.table import Table

if TYPE_CHECKING:
    from spikeslab.samplers.blocked.families.likelihood import Likelihood

# The prior sd of an always-included term's standardised coefficient.
_FORCED_SD = 2.5
_POINTS = 1000
# An interval takes the draws' quantiles at these normal scores in place of the draws.
_NODES = np.linspace(-3.3, 3.3, 67)
# Each is paired with one of seven quantiles of the dispersion, in an order that gives any few
# neighbours a fair mix.
_DISPERSION_SHARES = (np.resize([0, 3, 6, 2, 5, 1, 4], len(_NODES)) + 0.5) / 7


class NegativeBinomialFamily(Family):
    name, size = "negative_binomial", "exposure"
    parameters: ClassVar = {"dispersion": "dispersion"}
    additive, quadratic, in_log_odds, discounts_rows = False, False, False, False
    counts_rows = True
    wording = Wording(
        model="count regression",
        units="log rate ratios per unit of the term,",
        remark="negative binomial counts: coefficients are in log rate ratios",
        noise="A count of mean μ has a variance of about μ + {dispersion}·μ²",
        baseline="Log rate at the means",
        forced_prior=f"Each always-included term has a normal prior, with sd {_FORCED_SD} in log "
        "rate per standard deviation of the term.",
    )

    def read(self, table: Table, position: int, reference: Any, sizes: Array | None) -> Response:
        return read_counts(table, position, reference, f"the {self.name} family")

    def events(self, data: Dataset) -> float:
        return float(data.root_mass**2 @ (data.y > 0))

    def standardise(self, reduced: Reduced, data: Dataset) -> Reduced:
        exposures, counts = _exposures(data), data.root_mass**2
        origin = float(np.log(counts @ data.y / (counts @ exposures)))
        return replace(
            reduced,
            y=data.y,
            by_row=origin + np.log(exposures),
            origin=origin,
            spread=1.0,
            unit=1.0,
            flat=SampledFlat(np.zeros(reduced.forced.shape[1])),
        )

    def default_priors(self, reduced: Reduced) -> dict[str, Any]:
        return {"dispersion": Gamma(0.5, 0.5)}  # its root is half-normal

    def likelihood(self, reduced: Reduced, priors: Priors) -> "Likelihood":
        from spikeslab.samplers.blocked.families import negative_binomial_likelihood as module

        given = _FORCED_SD, reduced.by_row, priors.by_name["dispersion"]
        return module.NegativeBinomialLikelihood(
            reduced.y, reduced.forced, *given, effects=reduced.effects
        )

    def predict(
        self, rows: Predictors, mixture: Mixture, level: float | None, sizes: Array | None
    ) -> Array:
        """The mean count at each row's exposure, and the interval of a new count."""
        exposures = np.ones(rows.shape[0]) if sizes is None else sizes
        places = (ndtr(_NODES) * len(mixture.baseline)).astype(int)
        dispersions = np.quantile(mixture.parameters["dispersion"], _DISPERSION_SHARES)

        def solve(offsets: Array, some: slice) -> Array:
            means = _means(offsets + mixture.baseline.mean(), exposures[some, None])
            found = [means.mean(axis=1)]
            if level is not None:
                nodes = np.sort(means, axis=1)[:, places]
                found += [_quantile(nodes, dispersions, (1 + x) / 2) for x in (-level, level)]
            return np.column_stack(found)

        return mixture.by_rows(rows, solve, 1 if level is None else 3)

    def in_sample(self, data: Dataset, rows: Predictors, mixture: Mixture) -> InSample:
        means = self.predict(rows, mixture, None, data.sizes)[:, 0]
        sds = np.sqrt(means * (1 + mixture.parameters["dispersion"].mean() * means))
        return InSample(data, rows, means, means / sds, (data.y - means) / sds, np.ones(len(sds)))

    def simulate(
        self, linear: Array, parameters: Parameters, sizes: Array, rng: Generator
    ) -> Array:
        dispersion = parameters["dispersion"]
        rates = rng.gamma(1 / dispersion, dispersion * _means(linear, sizes))
        return rng.poisson(np.fmin(rates, 2.0**53)).astype(float)

    def normal_scores(
        self, y: Array, linear: Array, parameters: Parameters, sizes: Array, rng: Generator
    ) -> Array:
        means, dispersion = _means(linear, sizes), parameters["dispersion"]
        return within_steps(_cdf(y - 1, means, dispersion), _cdf(y, means, dispersion), rng)

    def goodness(self, fitted: InSample, mixture: Mixture) -> Goodness:
        def leverage(rows: Indices, offsets: Array) -> Array:
            return np.var(offsets * fitted.root[rows, None], axis=1)

        order = np.argsort(fitted.values, kind="stable")
        shown = order[spaced(len(order), _POINTS)]
        points = fitted.data.y[shown], fitted.values[shown]
        shares = r_squared(fitted, mixture, 1.0, leverage)
        return Goodness(*shares, *points, residuals=fitted.standardised[shown])

    def plots(self, goodness: Goodness, medians: dict[str, Any], weighted: bool) -> list[Scatter]:
        assert goodness.residuals is not None
        return [
            Scatter(
                "Observed against fitted. The points should fan out evenly about the line.",
                ("fitted count", "observed count"),
                (goodness.fitted, goodness.observed),
                line=(0, 1),
            ),
            Scatter(
                "Residuals over their sds. A curve or a widening band shows a wrong model.",
                ("log of the fitted count", "Pearson residual"),
                (np.log(goodness.fitted), goodness.residuals),
                line=(0, 0),
                shown=((), [0]),
            ),
        ]


def _exposures(data: Dataset) -> Array:
    return np.ones(len(data.y)) if data.sizes is None else data.sizes


def _means(linear: Array, exposures: Array) -> Array:
    return exposures * np.exp(linear.clip(-300, 300))


def _cdf(y: Array, means: Array, dispersions: Array) -> Array:
    below = betainc(1 / dispersions, np.fmax(y, 0) + 1, 1 / (1 + dispersions * means))
    return np.where(y < 0, 0.0, below)


def _quantile(means: Array, dispersions: Array, p: float) -> Array:
    """The least count with p of the mixture at or below it, by bisection from Cantelli's bound."""
    weights = softmax(-(_NODES**2) / 2)
    ends = means + np.sqrt(means * p / (1 - p)) * np.sqrt(1 + dispersions * means)
    low, high = np.full(len(means), -1.0), np.ceil(ends.max(axis=1))
    while len(wide := np.flatnonzero(high - low > np.fmax(1, 1e-9 * high))):
        middle = np.floor((low[wide] + high[wide]) / 2)
        enough = np.vecdot(_cdf(middle[:, None], means[wide], dispersions), weights) >= p
        high[wide[enough]], low[wide[~enough]] = middle[enough], middle[~enough]
    return high
