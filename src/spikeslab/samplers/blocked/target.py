"""The posterior that the default sampler draws from, with σ, q and the slab's sd known or not."""

import math
from typing import NamedTuple

import numpy as np

from spikeslab.checks import Array
from spikeslab.compiled.columns import Columns, Residual
from spikeslab.compiled.linear import pad
from spikeslab.model.design import Design
from spikeslab.model.families import Family, Student
from spikeslab.model.hyperpriors import Gamma, HalfNormal, LogNormal
from spikeslab.model.inclusion import Inclusion
from spikeslab.model.slab import Slab

ScalePrior = float | HalfNormal | LogNormal

GAUSSIAN, STUDENT, BINOMIAL = range(3)
# A perfect fit would drive a learned σ to zero. This share of ‖y‖² is left unexplainable.
_NUGGET = 1e-10


class Scale(NamedTuple):
    """A scale s, fixed at `typical` or with log density a·t − b·t² − c·exp(2t) in t = log s."""

    learned: bool
    typical: float
    a: float
    b: float
    c: float


class Latent(NamedTuple):
    """How the rows get their latent weights. For Gaussian rows the arrays are empty."""

    kind: int
    rows: int
    weights: Array  # the given weights, which the latent ones multiply; 0 in the padding
    flat: Array  # a row of ones, and one for each forced column
    precisions: Array  # of their coefficients' priors
    root_df: Scale  # the square root of the degrees of freedom, in which a gamma prior is a Scale


class Target(NamedTuple):
    columns: Columns
    response: Residual  # y, or y − ½ if it is binomial
    observations: float
    nugget: float  # added to every sum of squared residuals
    slab: Slab  # only its family matters
    sigma: Scale
    sd: Scale
    log_odds: Array  # entry k: the prior odds of one more column, given k others
    tilt: Array  # by column: added to that
    latent: Latent


def _scale(prior: ScalePrior) -> Scale:
    if isinstance(prior, HalfNormal):
        return Scale(True, float(prior.scale), 1.0, 0.0, 0.5 / prior.scale**2)
    if isinstance(prior, LogNormal):
        b = 0.5 / prior.sd_log**2
        return Scale(True, float(prior.median), 2 * b * math.log(prior.median), b, 0.0)
    return Scale(False, float(prior), 0.0, 0.0, 0.0)


def _latent(design: Design, family: Family | None) -> Latent:
    n, unused = design.shape[0], _scale(1.0)
    if family is None:
        return Latent(GAUSSIAN, n, np.empty(0), np.empty((0, 0)), np.empty(0), unused)
    weights = design.columns.weights if len(design.columns.weights) else pad(np.ones(n))
    flat = pad(np.vstack([np.ones(n), family.forced.T]))
    if not isinstance(family, Student):
        precisions = np.r_[0.0, np.full(len(flat) - 1, family.forced_sd**-2.0)]
        return Latent(BINOMIAL, n, weights, flat, precisions, unused)
    if isinstance(df := family.df, Gamma):
        # The chains start with heavy tails, which no wild value can lead astray.
        root_df = Scale(
            True, min(df.shape / df.rate, 4.0) ** 0.5, 2.0 * df.shape, 0.0, 1.0 * df.rate
        )
    else:
        root_df = _scale(math.sqrt(df))
    return Latent(STUDENT, n, weights, flat, np.zeros(len(flat)), root_df)


def make_target(
    design: Design,
    y: Array,
    observations: float,
    slab: Slab,
    sigma: ScalePrior,
    inclusion: Inclusion,
    sd: ScalePrior,
    family: Family | None = None,
) -> Target:
    """The target for the likelihood σ^(−observations)·exp(−‖y − Xθ‖²/2σ²), or for a family's."""
    noise, nugget, latent = _scale(sigma), 0.0, _latent(design, family)
    response, squares = design.residual(y), float(y @ y)
    if family is not None:
        observations = len(y) - len(latent.flat)
        response = Residual(pad(y - 0.5 * (latent.kind == BINOMIAL)), np.zeros(len(latent.flat)))
        squares = len(y) * float(np.median((latent.weights[: len(y)] * y**2)[y != 0]))
    if noise.learned:
        nugget, noise = _NUGGET * squares, noise._replace(typical=math.sqrt(squares / observations))
    priors = slab, noise, _scale(sd), inclusion.log_odds(), inclusion.tilt
    return Target(design.columns, response, float(observations), nugget, *priors, latent)
