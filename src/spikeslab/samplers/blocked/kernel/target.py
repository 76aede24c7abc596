"""The posterior that the kernel draws from, with σ, q and the slab's sd known or not."""

import math
from typing import Any, NamedTuple

from spikeslab.checks import Array
from spikeslab.compiled.columns import Columns, Residual
from spikeslab.model.hyperpriors import Gamma, HalfNormal, LogNormal, ScalePrior
from spikeslab.model.slab import Slab
from spikeslab.samplers.blocked.kernel.effect_batches import Batches

# A perfect fit would drive a learned σ to zero. This share of ‖y‖² is left unexplainable.
NUGGET = 1e-10


class Scale(NamedTuple):
    """A scale s, fixed at `start` or with log density a·t − b·t² − c·exp(2t) in t = log s."""

    learned: bool
    start: float
    a: float
    b: float
    c: float


class Observed(NamedTuple):
    """The response, as a `Likelihood` prepares it.

    The three arrays are empty unless the rows have latent weights.
    """

    response: Residual
    observations: float  # the power of 1/σ in the likelihood
    sigma: Scale
    nugget: float  # added to every sum of squared residuals
    weights: Array  # the given weights, which the latent ones multiply; 0 in the padding
    flat: Array  # the columns that are in every model, as rows; the first is of ones
    precisions: Array  # of their coefficients' priors
    constants: Any  # whatever else the family's compiled methods read
    square: float = 0.0  # ‖y‖², if Xᵀy stands for y as in a `GramDesign`


class Target(NamedTuple):
    columns: Columns
    likelihood: Any  # a `Likelihood`, whose compiled methods begin and end each step
    observed: Observed
    slab: Slab  # only its class matters
    sd: Scale
    log_odds: Array  # entry k: the prior log odds of one more column, given k others
    tilt: Array  # by column: added to that
    batches: Batches | None = None  # of random effects


def as_scale(prior: ScalePrior) -> Scale:
    if isinstance(prior, HalfNormal):
        return Scale(True, float(prior.scale), 1.0, 0.0, 0.5 / prior.scale**2)
    if isinstance(prior, LogNormal):
        b = 0.5 / prior.sd_log**2
        return Scale(True, float(prior.median), 2 * b * math.log(prior.median), b, 0.0)
    return Scale(False, float(prior), 0.0, 0.0, 0.0)


def root_scale(prior: float | Gamma, highest_start: float) -> Scale:
    """A gamma prior is a `Scale` in the square root."""
    if not isinstance(prior, Gamma):
        return as_scale(math.sqrt(prior))
    start = min(prior.shape / prior.rate, highest_start) ** 0.5
    return Scale(True, start, 2.0 * prior.shape, 0.0, 1.0 * prior.rate)


def noise_scale(prior: ScalePrior, squares: float, count: float) -> tuple[Scale, float]:
    """σ and its nugget, given ‖y‖². A learned σ starts as if there were no effects."""
    sigma = as_scale(prior)
    if not sigma.learned:
        return sigma, 0.0
    return sigma._replace(start=math.sqrt(squares / count)), NUGGET * squares
