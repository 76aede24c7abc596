"""The posterior that the tempered sampler draws from, with σ, q and the slab's sd known or not."""

import math
from typing import NamedTuple

import numpy as np

from spikeslab.checks import Array
from spikeslab.compiled.jit import helper, inline
from spikeslab.compiled.stream import Stream, exponential, uniform
from spikeslab.model.hyperpriors import Beta, HalfNormal, LogNormal
from spikeslab.model.slab import Slab
from spikeslab.samplers.tempered.factor import Design, summarise

ScalePrior = float | HalfNormal | LogNormal

CAPACITY = 2000  # the most nonzero coefficients in a draw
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
    design: Design
    observations: float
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
    X: Array,
    y: Array,
    observations: int,
    slab: Slab,
    sigma: ScalePrior,
    q: float | Beta,
    sd: ScalePrior,
) -> Target:
    d, design, noise = X.shape[1], summarise(X, y), _scale(sigma)
    if isinstance(q, Beta):  # q is integrated out
        others = np.arange(d)
        log_odds = np.log((q.a + others) / (q.b + d - 1 - others))
    elif q * d > CAPACITY:
        raise ValueError(f"q expects {q * d:.0f} nonzero coefficients; the limit is {CAPACITY}")
    else:
        log_odds = np.full(d, math.log(q / (1 - q)) if q < 1 else math.inf)
    if noise.learned:
        design = design._replace(y_squared=design.y_squared * (1 + _NUGGET))
        noise = noise._replace(typical=math.sqrt(design.y_squared / observations))
    return Target(design, float(observations), slab, noise, _scale(sd), log_odds)


@inline
def _log_density(prior: Scale, count: float, squares: float, t: float) -> float:
    variance = math.exp(2 * t)
    return (prior.a - count - prior.b * t) * t - prior.c * variance - squares / (2 * variance)


@helper
def redraw_scale(prior: Scale, value: float, count: float, squares: float, stream: Stream) -> float:
    """A slice-sampling step for s, given `count` N(0, s²) variables whose squares sum as stated."""
    t = math.log(value)
    level = _log_density(prior, count, squares, t) - exponential(stream)
    left = t - uniform(stream)
    right = left + 1
    while _log_density(prior, count, squares, left) > level:
        left -= 1
    while _log_density(prior, count, squares, right) > level:
        right += 1
    while right - left > 1e-12:
        trial = left + (right - left) * uniform(stream)
        if _log_density(prior, count, squares, trial) > level:
            return math.exp(trial)
        left, right = (trial, right) if trial < t else (left, trial)
    return value
