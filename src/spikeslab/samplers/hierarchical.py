"""The posterior with σ, q and the slab's sd learned from the data."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from spikeslab.checks import Array
from spikeslab.model.hyperpriors import Beta
from spikeslab.model.slab import Slab
from spikeslab.samplers.base import Draws, Plan
from spikeslab.samplers.tempered.run import run_tempered
from spikeslab.samplers.tempered.target import ScalePrior, make_target


def sample_hierarchical(
    X: Array,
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
    target = make_target(X, y, observations, slab.with_sd(1.0), sigma, q, slab_sd)
    draws = run_tempered(target, plan)
    sizes = np.diff(csr_array(draws.theta).indptr).reshape(plan.chains, plan.draws)
    if isinstance(q, Beta):
        share = plan.generator(plan.chains).beta(q.a + sizes, q.b + X.shape[1] - sizes)
    else:
        share = np.full(sizes.shape, float(q))
    return replace(draws, traces={**draws.traces, "q": share})
