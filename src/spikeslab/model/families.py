"""Responses that are Gaussian given a latent weight for each row.

Their linear predictor is an intercept with a flat prior, plus Zα, plus Xθ. Z holds the columns
that are in every model, a row per observation.
"""

from dataclasses import dataclass

from spikeslab.checks import Array
from spikeslab.model.hyperpriors import Gamma


@dataclass(frozen=True, eq=False, kw_only=True)
class Student:
    """Noise σ·t, with `df` degrees of freedom. α has a flat prior."""

    forced: Array
    df: float | Gamma


@dataclass(frozen=True, eq=False, kw_only=True)
class Binomial:
    """A response of 0 or 1 with a logit link, and α ~ N(0, forced_sd²)."""

    forced: Array
    forced_sd: float = 2.5


Family = Student | Binomial
