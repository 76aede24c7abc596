"""Student's t noise, which discounts wild responses."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from scipy.special import betaln, ndtri, stdtr, stdtrit

from spikeslab.checks import Array
from spikeslab.model.hyperpriors import Gamma, HalfNormal
from spikeslab.regression.assumptions.residuals import (
    DrawnResiduals,
    critical,
    fanning,
    heavy_tails,
    named_rows,
    wild_note,
)
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.predictors import Predictors
from spikeslab.regression.estimates.mixture import Mixture
from spikeslab.regression.families.additive import AdditiveFamily, standard_noise
from spikeslab.regression.families.family import Wording
from spikeslab.regression.families.intervals import Noise
from spikeslab.regression.priors import Priors, in_units_of
from spikeslab.regression.reduced import LEAST_SHARE, Reduced, SampledFlat
from spikeslab.tables.messages import quoted

if TYPE_CHECKING:
    from spikeslab.samplers.blocked.families.likelihood import Likelihood

# Two rows with one value that both count for less than this are no accident of a heavy tail.
_IGNORED = 0.01
# Reweighting shrinks a wild value's pull by a factor of about the number of rows each time.
_STEPS = 50
# Residuals below this share of the median one count as equal to it, which keeps weights finite.
_FLOOR = 1e-3


@dataclass(frozen=True, eq=False)
class StudentNoise(Noise):
    df: Array

    def cdf(self, z: Array) -> Array:
        return stdtr(self.df, z)

    def density(self, z: Array) -> Array:
        constant = betaln(0.5, self.df / 2) + np.log(self.df) / 2
        return np.exp(-(self.df + 1) / 2 * np.log1p(z * z / self.df) - constant)

    def quantile(self, p: float | Array) -> Array:
        return stdtrit(self.df, p)

    def normal_scores(self, z: Array) -> Array:
        return -np.sign(z) * ndtri(np.fmax(self.cdf(-np.abs(z)), 1e-300))

    def title(self) -> str:
        return f"quantile of t with {self.df:.3g} degrees of freedom"


class StudentFamily(AdditiveFamily):
    name = "student"
    parameters: ClassVar = {"sigma": "noise scale", "df": "degrees of freedom"}
    quadratic, discounts_rows = False, True
    wording = Wording(
        model="regression",
        units="the data's units",
        remark="Student noise: wild responses are discounted",
        noise="The noise is Student's t, with a scale of about {sigma} and {df} degrees of freedom",
        baseline="",
        forced_prior="",
    )

    def standardise(self, reduced: Reduced, data: Dataset) -> Reduced:
        """Medians stand for the means and sds that a wild value ruins."""
        Z, (values, which) = reduced.forced, np.unique(data.y, return_inverse=True)
        counts, repeats = np.bincount(which, data.counts), data.counts
        root = data.root_mass if repeats is None else np.ones(len(which))
        if 2 * counts.max() >= data.total:  # σ → 0 would fit those rows, and excuse the others
            raise ValueError(
                f"the student family cannot fit {quoted(data.response)}, which is "
                f"{values[counts.argmax()]:g} in half of the rows or more"
            )
        _, spread = median_fit(data.y, Z[:, :0], root, repeats)
        coefficients, unit = median_fit(data.y, Z, root, repeats)
        if unit <= LEAST_SHARE * spread:
            raise ValueError("always: these columns determine the response exactly in most rows")
        origin, shift = float(coefficients[0]), coefficients[1:] / unit
        y = (data.y - origin) / unit - Z @ shift
        return replace(
            reduced, y=y, origin=origin, spread=spread, unit=unit, flat=SampledFlat(shift)
        )

    def default_priors(self, reduced: Reduced) -> dict[str, Any]:
        return {"sigma": HalfNormal(reduced.noise_unit), "df": Gamma(2.0, 0.1)}

    def likelihood(self, reduced: Reduced, priors: Priors) -> "Likelihood":
        from spikeslab.samplers.blocked.families.student_likelihood import StudentLikelihood

        given = in_units_of(reduced.noise_unit, priors.sigma), priors.df, reduced.counted
        return StudentLikelihood(reduced.y, reduced.forced, *given, effects=reduced.effects)

    def noise(self, parameters: dict[str, Array]) -> Noise:
        return StudentNoise(parameters["df"])

    def discounts(self, data: Dataset, rows: Predictors, mixture: Mixture) -> Array:
        """The posterior mean of the latent weight that makes the noise normal."""
        df, discounts = mixture.parameters["df"], np.empty(len(data.y))
        for some, offsets in mixture.blocks(rows):
            z = standard_noise(data, some, offsets, mixture)
            discounts[some] = ((df + 1) / (df + z * z)).mean(axis=1)
        return discounts

    def predictive_sd(self, rows: Predictors, mixture: Mixture) -> Array:
        raise ValueError(
            "return_std cannot be used with the student family, whose sd can be infinite; "
            "use predict_interval"
        )

    def check_tails(self, residuals: DrawnResiduals) -> list[str]:
        """Heavy tails are expected, so a row is wild only if it is too far out even for those."""
        fitted, distance = residuals.fitted, np.median(np.abs(residuals.noise), axis=0)
        wild, aside = distance > critical(len(distance)), fitted.set_aside
        # Many codes for missing make the tails heavy enough to explain them, but they are equal.
        ignored = fitted.data.y[fitted.discounts < _IGNORED]
        notes = []
        if wild[aside].any() or len(np.unique(ignored)) < len(ignored):
            notes.append(
                f"discounted wild values of {quoted(fitted.data.response)} at "
                f"{named_rows(fitted, aside)}; they hardly move the coefficients, but they widen "
                "the predictive intervals: correct them, or empty the cells if they are codes for "
                "missing"
            )
        else:  # only a df that was fixed too high leaves a wild row its weight
            notes += wild_note(residuals, np.flatnonzero(wild), "a lower df")
        notes += heavy_tails(residuals, np.flatnonzero(~wild), "lower df or let it be learned")
        return notes + fanning(residuals)


def median_fit(y: Array, Z: Array, root: Array, counts: Array | None = None) -> tuple[Array, float]:
    """The intercept and slopes of least absolute deviation, and the scale of what they leave.

    Row i is multiplied by root[i], and counted counts[i] times. The scale is the median absolute
    residual over 0.6745, which is the sd of normal noise. It leaves out as many residuals as there
    are slopes: those are zero.
    """
    coefficients, counts = np.zeros(1 + Z.shape[1]), np.ones(len(y)) if counts is None else counts
    coefficients[0] = _median(y, root * counts)
    rest = root * (y - coefficients[0])
    if Z.size:
        A, pull = np.column_stack([root, root[:, None] * Z]), np.sqrt(counts)
        for _ in range(_STEPS):
            step = np.linalg.lstsq(A * pull[:, None], rest * pull)[0]
            coefficients, rest = coefficients + step, rest - (change := A @ step)
            floor = _FLOOR * _median(np.abs(rest), counts)
            if floor == 0 or np.abs(change).max() < floor:
                break
            pull = np.sqrt(counts / np.fmax(np.abs(rest) / floor, 1))
    return coefficients, _median(np.abs(rest), counts, Z.shape[1]) / ndtri(0.75)


def _median(x: Array, weights: Array, skipped: int = 0) -> float:
    """Without so much weight at the bottom."""
    order = np.argsort(x)
    running = np.cumsum(weights[order])
    middle = [np.searchsorted(running, (running[-1] + skipped) / 2, s) for s in ("left", "right")]
    return float((x[order[middle]] / 2).sum())
