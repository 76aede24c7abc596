"""Run tempered chains, and run them again with more steps per draw if they mix slowly."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.sparse import csc_array, csr_array, vstack

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.samplers.base import Draws, Plan
from spikeslab.samplers.chains import Monitor, run_chains
from spikeslab.samplers.precision import precision_of
from spikeslab.samplers.tempered.chain import Chain
from spikeslab.samplers.tempered.guide import Guide
from spikeslab.samplers.tempered.ladder import SD, SIGMA
from spikeslab.samplers.tempered.target import CAPACITY, Target

MAX_EFFORT = 16
_LEAST_ROUND_TRIPS = 20
_LARGEST_INFORMATION = 1e14  # ‖X_j‖²·sd²/σ² beyond which the prior is lost in rounding


def _attempt(chains: list[Chain], guide: Guide, plan: Plan) -> tuple[csr_array, Array]:
    """Warm up and draw. The chains pool the swaps that they have learned, but not their states."""
    suggested = [swap for chain in chains for swap in chain.useful_swaps()]
    for one, other in pairwise(chains):
        suggested += guide.differences(one.support, other.support)

    def advance(index: int, _: np.random.Generator, monitor: Monitor) -> tuple[csr_array, Array]:
        chains[index].warm_up(plan.burn_in, suggested, monitor)
        return chains[index].draw(plan.draws, plan.thin, monitor)

    thetas, scales = zip(*run_chains(advance, plan), strict=True)
    return vstack(thetas, format="csr"), np.array(scales)


def run_tempered(target: Target, plan: Plan, max_effort: int = MAX_EFFORT) -> Draws:
    """Draws of θ, sparse, with traces of "sigma" and "slab_sd"."""
    guide = Guide(target)
    size = 64.0 * plan.chains * plan.draws * (1 + len(guide.support))
    checks.fits_in_memory("the draws", size, "lower draws or chains")
    chains = [Chain(target, guide, plan.generator(c), c % 2 == 0) for c in range(plan.chains)]
    effort, enough_trips = 1, min(_LEAST_ROUND_TRIPS, plan.chains * plan.draws / 1000)
    while True:
        # Earlier attempts become warm-up.
        longer = replace(plan, burn_in=plan.burn_in * math.isqrt(effort), thin=plan.thin * effort)
        theta, scales = _attempt(chains, guide, longer)
        precision = precision_of(theta, plan.chains)
        trips = np.array([chain.round_trips for chain in chains], dtype=float)
        shortfall = max(precision.shortfall, enough_trips / (trips.sum() + 1))
        if shortfall <= 1 or effort == max_effort:
            break
        # Pooled swaps often cure a large shortfall, so the effort rises by stages.
        effort = min(math.ceil(1.5 * shortfall * effort), 4 * effort, max_effort)

    concerns = list(precision.concerns)
    if trips.sum() + 1 < enough_trips:
        concerns.append(
            f"only {trips.sum():.0f} states came down from the highest temperature, "
            "so a distant mode could have been missed"
        )
    if any(chain.overflowed for chain in chains):
        concerns.append(f"the limit of {CAPACITY} nonzero coefficients was reached")
    information = target.design.squares.max() * (target.sd.typical / target.sigma.typical) ** 2
    if information > _LARGEST_INFORMATION:
        concerns.append("sigma is so small beside X and the slab that rounding may matter")
    stats = {
        "rungs": np.array([chain.rungs for chain in chains], dtype=float),
        "round_trips": trips,
        "effort": np.full(plan.chains, float(effort)),
    }
    traces = {"sigma": scales[..., SIGMA], "slab_sd": scales[..., SD]}
    return Draws(csc_array(theta), stats, traces, "tempered", concerns=tuple(concerns))
