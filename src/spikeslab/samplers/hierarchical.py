"""The posterior with σ, q and the slab's sd learned from the data."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array

from spikeslab.checks import Array
from spikeslab.model.design import Design
from spikeslab.model.hyperpriors import Beta, ScalePrior
from spikeslab.model.inclusion import Inclusion
from spikeslab.model.slab import Slab
from spikeslab.samplers.base import Draws, Plan
from spikeslab.samplers.blocked.families.likelihood import Likelihood
from spikeslab.samplers.blocked.run import run_blocked
from spikeslab.samplers.blocked.seeds import Purpose, generator_for
from spikeslab.samplers.blocked.tuning.heuristics import Heuristics


def sample_hierarchical(
    X: Array | Design,
    likelihood: Likelihood,
    *,
    slab: type[Slab],
    q: float | Beta,
    slab_sd: ScalePrior,
    plan: Plan,
    prior_odds: Array | None = None,
) -> Draws:
    """Sparse draws of θ, with traces of "q", "slab_sd", "sigma" and the likelihood's own.

    A number fixes a parameter. Given q, column j has prior odds `prior_odds[j]`·q/(1 − q).
    """
    design = X if isinstance(X, Design) else Design(X)
    inclusion = Inclusion(q, np.zeros(X.shape[1]) if prior_odds is None else np.log(prior_odds))
    target = likelihood.target(design, slab.with_sd(1.0), slab_sd, inclusion)
    draws = run_blocked(design, target, plan, Heuristics())

    traces = {name: trace for name, trace in draws.traces.items() if name != "flat"}
    sizes = csc_array(draws.theta).count_nonzero(axis=1).reshape(plan.chains, plan.draws)
    traces["q"] = inclusion.draw_q(sizes, generator_for(plan, Purpose.Q))
    return replace(draws, traces=traces | likelihood.flat_traces(draws, design))
