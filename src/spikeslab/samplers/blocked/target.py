"""The posterior that the default sampler draws from, with σ, q and the slab's sd known or not."""

import math
from typing import NamedTuple

import numpy as np

from spikeslab.checks import Array
from spikeslab.compiled.columns import Columns, Residual
from spikeslab.model.design import Design
from spikeslab.model.hyperpriors import Beta, HalfNormal, LogNormal
from spikeslab.model.slab import Slab

ScalePrior = float | HalfNormal | LogNormal

CERTAIN = 1000.0  # the log odds that stand for q = 1: finite, but beyond any Occam factor
# A perfect fit would drive a learned σ to zero. This share of ‖y‖² is left unexplainable.
_NUGGET = 1e-10


class Scale(NamedTuple):
    """A scale s, fixed at `typical` or with log density a·t − b·t² − c·exp(2t) in t = log s."""

    learned: bool
    typical: float
    a: float
    b: float
    c: float


class Target(NamedTuple):
    columns: Columns
    response: Residual
    observations: float
    nugget: float  # added to every sum of squared residuals
    slab: Slab  # only its family matters
    sigma: Scale
    sd: Scale
    log_odds: Array  # entry k: the prior odds of one more column, given k others


def _scale(prior: ScalePrior) -> Scale:
    if isinstance(prior, HalfNormal):
        return Scale(True, float(prior.scale), 1.0, 0.0, 0.5 / prior.scale**2)
    if isinstance(prior, LogNormal):
        b = 0.5 / prior.sd_log**2
        return Scale(True, float(prior.median), 2 * b * math.log(prior.median), b, 0.0)
    return Scale(False, float(prior), 0.0, 0.0, 0.0)


def make_target(
    design: Design,
    y: Array,
    observations: int,
    slab: Slab,
    sigma: ScalePrior,
    q: float | Beta,
    sd: ScalePrior,
) -> Target:
    """The target for the likelihood σ^(−observations)·exp(−‖y − Xθ‖²/2σ²)."""
    d, noise, nugget = design.shape[1], _scale(sigma), 0.0
    if isinstance(q, Beta):  # q is integrated out
        others = np.arange(d)
        log_odds = np.log((q.a + others) / (q.b + d - 1 - others))
    else:
        log_odds = np.full(d, math.log(q / (1 - q)) if q < 1 else CERTAIN)
    if noise.learned:
        nugget = _NUGGET * float(y @ y)
        noise = noise._replace(typical=math.sqrt(y @ y / observations))
    response = design.residual(y)
    return Target(
        design.columns, response, float(observations), nugget, slab, noise, _scale(sd), log_odds
    )
