"""v = −inf V″, the greatest variance of any tilted prior at one γ: found, and bounded from above.

The variance s(x) is even in the field x, so x ≥ 0 is cut into intervals. Those in which s could
exceed every value seen are cut again. Let m(x) be the tilted mean. The bounds are these:

1. On an interval of width w, over which m rises by Δ, s ≤ (S + Δ²/4)·exp(wΔ/4), where S is the
   greater of s at the ends. For s ≤ E(θ − c)², with c midway between the two means. That is a
   ratio of two log-convex functions of x. The log of the numerator lies below its chord, and that
   of the denominator at most wΔ/4 below its own.
2. From x onward, s ≤ C + max(Δ², 2C)·exp(−ℓ). Here C bounds the variances of the tilted spike and
   slab. One of the two must keep the greater mean; Δ is its lead and ℓ its log odds, at x. For
   ℓ′ = Δ and Δ′ ≤ C, so Δ² grows by at most 2C for each unit of ℓ. A Gaussian's variance is known.
   A log-concave density's is at most 1/γ (Brascamp and Lieb), and one on [−T, T] has at most
   T² − m².
3. Between values of γ, 1/v(γ + δ) ≤ 1/v(γ) + δ. A tilt at γ is a mixture of tilts at γ + δ, and
   the Poincaré inequality of step 6 in docs/internals/method.md bounds the variance between them.
   So one search serves close values, and if any γ is feasible then the least is.
"""

from typing import NamedTuple

import numpy as np

from spikeslab.checks import Array
from spikeslab.model.prior import SpikeSlab, TiltedPrior

_FIRST_FIELDS = np.r_[0.0, 2.0 ** np.arange(-2, 5.1, 0.25)]  # in units of √(γ + 1/scale²)
_FURTHER = 2.0 ** np.arange(0.25, 5.1, 0.25)
_EXTENSIONS = 4  # by `_FURTHER`, until the rest of the line is bounded
_USELESS = 1e6  # a bound this many times the best value counts as none
_ROUNDS = 40
_ROUNDING = 1e-9  # a relative allowance for the error of floating point
_SHARED = 1e-3  # values of γ this close, relatively, share one search
_AT_ONCE = 32  # values of γ


class _Effort(NamedTuple):
    intervals: int  # cut in each round, at most, for each γ
    pieces: int  # into which each is cut
    slack: float  # by which, relatively, an interval may exceed the best value and be left whole
    fineness: float  # the width, in 1/√s and squared, under which an interval is left whole


_ROUGH = _Effort(2, 32, 1e-4, 1e-3)
_SEARCH = _Effort(3, 32, 1e-12, 1e-8)
_PROOF = _Effort(2048, 4, 1e-6, 1e-6)


def _beyond(prior: SpikeSlab, x: Array, gamma: Array, at: TiltedPrior) -> Array:
    """A bound on the variance at every field from x upward; inf where there is none."""
    ceiling = prior.slab.variance_ceiling(gamma, at.slab)
    if prior.q == 1:
        return ceiling + np.zeros_like(x)
    # Which part has the greater mean from here on? Its odds then only rise.
    if prior.spike is None:
        log_odds = at.log_odds
    else:
        own = prior.spike.variance_ceiling(gamma, at.spike)
        log_odds = np.full(x.shape, -np.inf)
        for sign, part, tilted, other, others_ceiling in (
            (1, prior.slab, at.slab, at.spike, own),
            (-1, prior.spike, at.spike, at.slab, ceiling),
        ):
            value, slope = part.mean_floor(x, gamma, tilted)
            leads = (value >= other.mean) & (slope >= others_ceiling)
            log_odds = np.where(leads, np.maximum(log_odds, sign * at.log_odds), log_odds)
        ceiling = np.maximum(ceiling, own)
    gap = np.maximum((at.slab.mean - at.spike.mean) ** 2, 2 * ceiling)
    return ceiling + np.exp(-np.minimum(log_odds, 600)) * gap


def _points(prior: SpikeSlab, x: Array, gamma: Array) -> Array:
    """Stacked: the fields, the tilted means and variances there, `_beyond`, and a signed gap.

    The gap is between the means of the two parts, and has the sign of the slab's log odds.
    """
    at = prior.tilted(x, gamma)
    gap = np.copysign(at.slab.mean - at.spike.mean, at.log_odds)
    return np.array([x, at.mean, at.variance, _beyond(prior, x, gamma, at), gap])


def _search(prior: SpikeSlab, gamma: Array, effort: _Effort) -> tuple[Array, Array]:
    """For each γ, a variance that is attained or is a limit, and one that is never exceeded."""
    limits = [p.scale**2 * p.tail_variance(p.scale**2 * gamma) for _, p in prior.components]
    best, rows = np.max(limits, axis=0), np.arange(len(gamma))[:, None]
    gamma = gamma[:, None, None]
    points = _points(prior, np.sqrt(gamma + prior.slab.scale**-2) * _FIRST_FIELDS, gamma)
    for _ in range(_EXTENSIONS):
        best = np.maximum(best, points[2].max(axis=(1, 2)))
        if np.all(points[3, :, 0, -1] <= best * (1 + effort.slack)):
            break
        further = _points(prior, points[0, ..., -1:] * _FURTHER, gamma)
        points = np.concatenate([points, further], axis=-1)
    bound = np.where(points[3, :, 0, -1] < _USELESS * best, points[3, :, 0, -1], np.inf)
    most = effort.intervals if np.isfinite(bound).any() else min(effort.intervals, 16)
    cuts = np.linspace(0, 1, effort.pieces + 1)

    for last in reversed(range(_ROUNDS)):
        left, right = (
            ends.reshape(5, len(rows), -1) for ends in (points[..., :-1], points[..., 1:])
        )
        width, rise = right[0] - left[0], np.abs(right[1] - left[1])
        ends = np.maximum(left[2], right[2])
        best = np.maximum(best, ends.max(axis=1))
        upper = np.minimum((ends + rise**2 / 4) * np.exp(width * rise / 4), left[3])
        doubtful = (upper > best[:, None] * (1 + effort.slack)) & (width * rise > effort.fineness)
        count = min(most, doubtful.sum(axis=1).max()) if last else 0
        if not count:
            break
        # A peak between the ends shows in the mean variance, or in odds that pass through even.
        hidden = np.fmax(rise / width, -left[4] * right[4] / 4)
        promise = np.where(doubtful, np.maximum(ends, hidden), -1.0)
        chosen = rows, np.argpartition(-promise, count - 1, axis=1)[:, :count]
        upper[chosen] = 0.0
        bound = np.maximum(bound, upper.max(axis=1))
        points = _points(prior, left[0][chosen][..., None] + width[chosen][..., None] * cuts, gamma)
    return best, np.maximum(np.maximum(bound, upper.max(axis=1)), best)


def _each(prior: SpikeSlab, gamma: Array, effort: _Effort) -> Array:
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        starts = range(0, len(gamma), _AT_ONCE)
        return np.hstack([_search(prior, gamma[i : i + _AT_ONCE], effort) for i in starts])


def greatest_variance(prior: SpikeSlab, gamma: Array, rough: bool = False) -> Array:
    """An estimate of v for each γ, from below: to six digits or more, or if `rough` to four."""
    one_peak = prior.spike is None and prior.slab.scale_mixture
    return _each(prior, gamma, _ROUGH if rough else _SEARCH if one_peak else _PROOF)[0]


def variance_bound(prior: SpikeSlab, gamma: Array) -> Array:
    """An upper bound on v for each γ > 0; inf if the slab's tails allow none.

    For δ ≥ 0, 1/v(γ) ≥ 1/v(γ + δ) − δ, so one search serves several close values.
    """
    _, group = np.unique(np.floor(np.log(gamma) / _SHARED), return_inverse=True)
    greatest = np.zeros(group.max() + 1)
    np.maximum.at(greatest, group, gamma)
    bound = _each(prior, greatest, _PROOF)[1] * (1 + _ROUNDING)
    inverse = 1 / bound[group] - (greatest[group] - gamma)
    return np.divide(1, inverse, out=np.full(len(gamma), np.inf), where=inverse > 0)
