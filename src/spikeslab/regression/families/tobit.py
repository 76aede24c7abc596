"""Normal noise, for a response that is cut off at a floor or a ceiling (Tobin, 1958)."""

from copy import copy
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from spikeslab.checks import Array
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.predictors import Predictors
from spikeslab.regression.estimates.goodness import InSample
from spikeslab.regression.estimates.mixture import Mixture
from spikeslab.regression.families.additive import on_scale
from spikeslab.regression.families.family import UNLIMITED, Limits, Parameters, limits_option
from spikeslab.regression.families.gaussian import GaussianFamily
from spikeslab.regression.families.intervals import noise_scales
from spikeslab.regression.priors import Priors, in_units_of
from spikeslab.regression.reduced import LEAST_SHARE, Reduced
from spikeslab.tables.messages import counted, quoted

if TYPE_CHECKING:
    from spikeslab.samplers.blocked.families.likelihood import Likelihood

# With fewer rows between the limits, nothing holds the scale of the coefficients.
_LEAST_INSIDE = 3
# A tie at an end is a limit if rounding would give it less often than this.
_CHANCE = 0.001


class TobitFamily(GaussianFamily):
    name, quadratic, counts_rows = "tobit", False, False
    wording = GaussianFamily.wording._replace(
        model="censored regression",
        remark="censored: coefficients and predictions are of the response without its limits",
    )

    def limited(self, data: Dataset, limits: Limits | None) -> tuple["TobitFamily", Dataset]:
        """A response beyond a limit counts as being at it."""
        family, name, notes = copy(self), quoted(data.response), list[str]()
        if limits is None:
            limits, notes = found_limits(data)
        family.limits, y, counts = limits, data.y.clip(*limits), data.row_counts
        if counts @ (family._sides(y) == 0) < _LEAST_INSIDE + data.encoding.always.sum():
            raise ValueError(f"the {self.name} family needs more rows of {name} between its limits")
        remarks = [
            f"took {name} to be {limit:g} or {beyond} in {counted(round(counts @ at), 'row')}"
            for limit, beyond in zip(limits, ("less", "more"), strict=True)
            if (at := y == limit).any()
        ]
        if not (remarks or notes):
            notes = [f"no value of {name} reaches its limits, so the fit is a Gaussian one"]
        return family, replace(data, y=y, notes=data.notes + notes, remarks=data.remarks + remarks)

    def standardise(self, reduced: Reduced, data: Dataset) -> Reduced:
        """The priors take the scale of the response without its limits."""
        sides, Z, root = self._sides(data.y), reduced.forced, data.root_mass
        _, spread = censored_fit(data.y, Z[:, :0], root, sides)
        coefficients, unit = censored_fit(data.y, Z, root, sides)
        if unit <= LEAST_SHARE**0.5 * spread:
            raise ValueError("always: these columns determine the response between its limits")
        return replace(on_scale(reduced, data, coefficients, unit, spread), by_row=sides)

    def likelihood(self, reduced: Reduced, priors: Priors) -> "Likelihood":
        from spikeslab.samplers.blocked.families.tobit_likelihood import TobitLikelihood

        given = in_units_of(reduced.noise_unit, priors.sigma), reduced.observations, reduced.by_row
        return TobitLikelihood(reduced.y, reduced.forced, *given, effects=reduced.effects)

    def simulate(
        self, linear: Array, parameters: Parameters, sizes: Array, rng: Generator
    ) -> Array:
        return super().simulate(linear, parameters, sizes, rng).clip(*self.limits)

    def normal_scores(
        self, y: Array, linear: Array, parameters: Parameters, sizes: Array, rng: Generator
    ) -> Array:
        z = super().normal_scores(y, linear, parameters, sizes, rng)
        return beyond(z, self._sides(y[:, 0]), rng)

    def in_sample(self, data: Dataset, rows: Predictors, mixture: Mixture) -> InSample:
        """The values are those of the response as it is observed, within its limits."""
        linear = mixture.linear(rows)
        # Each row's linear predictor is nearly normal, so its spread adds to that of the noise.
        sds = self.predictive_sd(rows, mixture, data.root_weights**2)
        low, high = (((limit - linear) / sds).clip(-6, 6) for limit in self.limits)
        inside, (at_low, at_high) = ndtr(high) - ndtr(low), _density(np.array([low, high]))
        tails = np.array([low * ndtr(low), high * ndtr(-high)])
        mean = tails.sum(axis=0) + at_low - at_high
        square = low * (tails[0] + at_low) + high * (tails[1] - at_high) + inside
        observed_sds = sds * np.sqrt(np.fmax(square - mean**2, 1e-9))
        values = (linear + sds * mean).clip(*self.limits)
        standardised = (data.y - values) / observed_sds
        return InSample(data, rows, values, inside / observed_sds, standardised, np.ones(len(mean)))

    def plotted_residuals(self, fitted: InSample, mixture: Mixture) -> Array:
        """Those of the response without its limits. A censored row's is drawn."""
        data, (unit, _) = fitted.data, noise_scales(mixture)
        z = (data.y - mixture.linear(fitted.predictors)) / unit * data.root_weights
        drawn = beyond(z[:, None], self._sides(data.y), np.random.default_rng(0))[:, 0]
        return drawn * unit / data.root_weights * data.root_mass

    def _sides(self, y: Array) -> Array:
        """1 at the ceiling, −1 at the floor, and 0 between them."""
        return np.select([y <= self.limits[0], y >= self.limits[1]], [-1.0, 1.0])


def checked_limits(limits: Any) -> Limits | None:
    """A user's pair, in which None or an infinity stands for no limit."""
    if limits is None:
        return None
    if np.shape(limits) != (2,) or not all(isinstance(x, Real | None) for x in limits):
        raise TypeError(f"limits must be a floor and a ceiling, such as (0, None); got {limits!r}")
    floor, ceiling = (
        end if x is None else float(x) for x, end in zip(limits, UNLIMITED, strict=True)
    )
    if not floor < ceiling:
        raise ValueError(f"limits must have the floor below the ceiling; got {limits!r}")
    return floor, ceiling


def beyond(z: Array, sides: Array, rng: Generator) -> Array:
    """z, with standard normal draws above it in rows of side 1, and below it in those of −1."""
    z, rows = z.copy(), np.flatnonzero(sides)
    signs = -sides[rows, None]
    logs = log_ndtr(signs * z[rows]) - rng.standard_exponential(z[rows].shape)
    z[rows] = signs * ndtri_exp(logs)
    return z


def censored_fit(y: Array, Z: Array, root: Array, sides: Array) -> tuple[Array, float]:
    """The intercept, slopes and σ of greatest likelihood. Row i has noise of sd σ/root[i]."""
    from scipy.optimize import minimize  # slow to import

    centre, scale = y.mean(), np.ptp(y)
    A = root[:, None] * np.column_stack([np.ones(len(y)), Z, (centre - y) / scale])
    inside = np.sum(sides == 0)

    def loss(point: Array) -> tuple[float, Array]:
        """The point has the coefficients over σ, in which the loss is convex, and log(1/σ)."""
        precision = np.exp(point[-1])
        z = A @ np.append(point[:-1], precision)
        logs = np.where(sides, log_ndtr(sides * z), -z * z / 2)
        slopes = A.T @ np.where(sides, sides * np.exp(-z * z / 2 - logs) * _density(0.0), -z)
        slopes[-1] = slopes[-1] * precision + inside
        return -(logs.sum() + inside * point[-1]) / len(y), -slopes / len(y)

    bounds = [(None, None)] * (A.shape[1] - 1) + [(-20, 20)]
    point = minimize(loss, np.zeros(A.shape[1]), jac=True, bounds=bounds, tol=1e-12).x
    sigma = float(scale * np.exp(-point[-1]))
    return np.append(centre + sigma * point[0], sigma * point[1:-1]), sigma


def _density(z: Array | float) -> Array:
    return np.asarray(np.exp(-np.square(z) / 2) / np.sqrt(2 * np.pi))


def _tie_chances(data: Dataset) -> Array:
    """How often rounding alone would put so many rows on the least value, and on the greatest.

    Near its extremes, a normal sample thins out by a steady factor for each step of rounding. The
    number of rows that share the last step then has the logarithmic distribution.
    """
    values, which = np.unique(data.y, return_inverse=True)
    counts = np.bincount(which, data.row_counts)
    # The step is the least gap if no other values tie, and nearer the median gap the more do.
    counts, ties = counts[[0, -1]], 1 - (len(values) - 1) / (counts[1:-1].sum() + 1)
    step = np.quantile(np.diff(values), np.clip(ties, 0, 0.5))
    decay = -ndtri(1 / (data.total + 1)) * step / data.response_moments[1]
    stays = -np.expm1(-decay)
    # The tail of that distribution is at most a geometric series from its first term.
    return np.fmin(stays**counts / (counts * decay) * np.exp(min(decay, 100)), 1)


def found_limits(data: Dataset) -> tuple[Limits, list[str]]:
    """The ends at which more rows tie than chance explains, and a note if there is none."""
    ends, name = np.array([data.y.min(), data.y.max()]), quoted(data.response)
    tied, chances = (data.y == ends[:, None]) @ data.row_counts > 1, _tie_chances(data)
    if not tied.any():
        raise ValueError(
            f"the tobit family needs several rows at the least or the greatest value of {name}, "
            "or else --limits (limits=)"
        )
    clear = tied & (chances < _CHANCE)
    if not clear.any():  # the user expects a limit, and the usual one is a floor of zero
        clear[0] = tied[0] and ends[0] == 0
    floor, ceiling = np.where(clear, ends, UNLIMITED).tolist()
    if clear.any():
        return (floor, ceiling), []
    likelier = np.arange(2) == np.where(tied, chances, np.inf).argmin()
    return UNLIMITED, [
        f"the tie at {ends[likelier][0]:g} in {name} could be chance, so it was not taken for a "
        f"limit; if it is one, use {limits_option(np.where(likelier, ends, UNLIMITED))}"
    ]
