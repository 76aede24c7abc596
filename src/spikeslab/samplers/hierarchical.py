"""The posterior with σ, q and the slab's sd learned from the data."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array

from spikeslab.checks import Array
from spikeslab.model.design import Design
from spikeslab.model.hyperpriors import Beta
from spikeslab.model.slab import Slab
from spikeslab.samplers.base import Draws, Plan
from spikeslab.samplers.blocked.run import run_blocked
from spikeslab.samplers.blocked.target import ScalePrior, make_target


def sample_hierarchical(
    X: Array | Design,
    y: Array,
    *,
    observations: int,
    slab: type[Slab],
    sigma: ScalePrior,
    q: float | Beta,
    slab_sd: ScalePrior,
    plan: Plan,
) -> Draws:
    """Sample under the likelihood σ^(−observations)·exp(−‖y − Xθ‖²/2σ²).

    A number fixes a parameter. The traces are "sigma", "q" and "slab_sd".
    """
    design = X if isinstance(X, Design) else Design(X)
    target = make_target(design, y, observations, slab.with_sd(1.0), sigma, q, slab_sd)
    draws = run_blocked(design, target, plan)
    sizes = csc_array(draws.theta).count_nonzero(axis=1).reshape(plan.chains, plan.draws)
    if isinstance(q, Beta):
        share = plan.generator(plan.chains).beta(q.a + sizes, q.b + X.shape[1] - sizes)
    else:
        share = np.full(sizes.shape, float(q))
    return replace(draws, traces={**draws.traces, "q": share})
