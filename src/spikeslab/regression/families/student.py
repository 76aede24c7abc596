"""Student's t noise, which discounts wild responses."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri, stdtr, stdtrit

from spikeslab.checks import Array
from spikeslab.model.hyperpriors import Gamma, HalfNormal
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.predictors import Predictors
from spikeslab.regression.estimates.mixture import Mixture
from spikeslab.regression.families.additive import AdditiveFamily, on_scale
from spikeslab.regression.families.family import Wording
from spikeslab.regression.families.intervals import Noise
from spikeslab.regression.priors import Priors, in_units_of
from spikeslab.regression.reduced import LEAST_SHARE, Reduced
from spikeslab.tables.messages import quoted

if TYPE_CHECKING:
    from spikeslab.samplers.blocked.families.likelihood import Likelihood

# Reweighting shrinks a wild value's pull by a factor of about the number of rows each time.
_STEPS = 50
# Residuals below this share of the median one count as equal to it, which keeps weights finite.
_FLOOR = 1e-3


@dataclass(frozen=True, eq=False)
class StudentNoise(Noise):
    df: Array

    def cdf(self, z: Array) -> Array:
        return stdtr(self.df, z)

    def draw(self, shape: tuple[int, ...], rng: Generator) -> Array:
        return rng.standard_t(self.df, shape)

    def quantile(self, p: float | Array) -> Array:
        return stdtrit(self.df, p)

    def normal_scores(self, z: Array) -> Array:
        return -np.sign(z) * ndtri(np.fmax(self.cdf(-np.abs(z)), 1e-300))

    def title(self) -> str:
        return f"quantile of t with {self.df:.3g} degrees of freedom"


class StudentFamily(AdditiveFamily):
    name = "student"
    parameters: ClassVar = {"sigma": "noise scale", "df": "degrees of freedom"}
    quadratic, discounts_rows, counts_rows = False, True, True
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
        return on_scale(reduced, data, coefficients, unit, spread)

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
            errors = (data.y[some] - mixture.baseline.mean())[:, None] - offsets
            z = errors / mixture.parameters["sigma"] * data.root_weights[some, None]
            discounts[some] = ((df + 1) / (df + z * z)).mean(axis=1)
        return discounts

    def predictive_sd(self, rows: Predictors, mixture: Mixture) -> Array:
        raise ValueError(
            "return_std cannot be used with the student family, whose sd can be infinite; "
            "use predict_interval"
        )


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
