"""The posterior with σ, q and the slab's sd learned from the data."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array

from spikeslab.checks import Array
from spikeslab.model.design import Design
from spikeslab.model.families import Family
from spikeslab.model.hyperpriors import Beta
from spikeslab.model.inclusion import Inclusion
from spikeslab.model.slab import Slab
from spikeslab.samplers.base import Draws, Plan
from spikeslab.samplers.blocked.run import run_blocked
from spikeslab.samplers.blocked.target import ScalePrior, make_target


def sample_hierarchical(
    X: Array | Design,
    y: Array,
    *,
    observations: float,
    slab: type[Slab],
    sigma: ScalePrior,
    q: float | Beta,
    slab_sd: ScalePrior,
    plan: Plan,
    prior_odds: Array | None = None,
    family: Family | None = None,
) -> Draws:
    """Sample under the likelihood σ^(−observations)·exp(−‖y − Xθ‖²/2σ²), or that of a `family`.

    A number fixes a parameter. Given q, column j has prior odds `prior_odds[j]`·q/(1 − q). The
    traces are "sigma", "q" and "slab_sd".

    With a family, y is neither projected nor multiplied by the design's weights, and
    `observations` is not used. The traces gain "intercept", at the design's centres, "forced", and
    for Student's t "df". The binomial family needs σ fixed at 1.
    """
    design = X if isinstance(X, Design) else Design(X)
    inclusion = Inclusion(q, np.zeros(X.shape[1]) if prior_odds is None else np.log(prior_odds))
    if family is not None:  # orthogonal columns keep the kernel's Cholesky factor accurate
        rotation = np.linalg.svd(family.forced, full_matrices=False)[2]
        family = replace(family, forced=family.forced @ rotation.T)
    unit_slab = slab.with_sd(1.0)
    target = make_target(design, y, observations, unit_slab, sigma, inclusion, slab_sd, family)
    draws = run_blocked(design, target, plan)

    theta, traces, shape = csc_array(draws.theta), dict(draws.traces), (plan.chains, plan.draws)
    sizes = theta.count_nonzero(axis=1).reshape(shape)
    traces["q"] = inclusion.draw_q(sizes, plan.generator(plan.chains))
    if family is not None:
        flat = traces.pop("flat")
        traces["intercept"] = flat[..., 0] + (theta @ design.offsets).reshape(shape)
        traces["forced"] = flat[..., 1:] @ rotation
    return replace(draws, traces=traces)
