"""Warm up, find how many steps a draw needs, and draw."""

import math

import numpy as np

from spikeslab import checks
from spikeslab.model.design import Design
from spikeslab.model.inclusion import CERTAIN
from spikeslab.samplers.base import Draws, Plan
from spikeslab.samplers.blocked.kernel.ensemble import Ensemble
from spikeslab.samplers.blocked.kernel.state import OWN
from spikeslab.samplers.blocked.kernel.tableau import CAPACITY, LARGEST_INFORMATION
from spikeslab.samplers.blocked.kernel.target import Target
from spikeslab.samplers.blocked.tuning.warmup import RUNGS, WarmUp
from spikeslab.samplers.precision import Precision, precision_of
from spikeslab.samplers.progress import Progress
from spikeslab.samplers.table import DrawTable

MAX_EFFORT = 16
# The shortfall is the largest of many noisy estimates, which overstates it by about this factor.
_SLACK = 1.5
_CHEAP_STEP = 64  # columns; a default run with fewer per step takes a fraction of a second
_DEARER_BLOCKS = 3  # the largest blocks make a step about this many times as costly


def run_blocked(design: Design, target: Target, plan: Plan, max_effort: int = MAX_EFFORT) -> Draws:
    """Draws of θ, sparse, with traces of "sigma", "slab_sd" and any "df" and "flat"."""
    _check_memory(plan, 0)
    with Progress(plan) as progress:
        ensemble, effort = WarmUp(Ensemble(design, target, plan, progress)), 1
        if plan.burn_in:
            ensemble.explore()
            effort = _pilot(ensemble, plan, max_effort, progress)
        _check_memory(plan, max(state.size[0] for state in ensemble.chains))
        progress.expect(plan.chains * plan.draws * plan.thin * effort)
        sample = ensemble.draw(plan.draws, plan.thin * effort)
    table, precision = _judge(sample, target, plan)

    name = "blocked" if len(ensemble.layout.partitions.gram) else "gibbs"
    stats = {
        "effort": np.full(plan.chains, float(effort)),
        "jumps": sample.stats["jumps"].sum(axis=1),
        "rungs": np.full(plan.chains, float(RUNGS)),
        "round_trips": ensemble.coolings,
    }
    concerns = (*precision.concerns, *_blind_spots(design, target, ensemble, table, sample))
    return Draws(sample.theta, stats, sample.traces, name, concerns=concerns)


def _pilot(ensemble: WarmUp, plan: Plan, max_effort: int, progress: Progress) -> int:
    """Short runs, with larger blocks and then more steps until they mix. Return the effort."""
    ensemble.learn(ensemble.draw(ensemble.pilot_draws, 1))
    effort = 1
    while True:
        sample = ensemble.draw(ensemble.pilot_draws, effort)
        shortfall = _judge(sample, ensemble.survey.target, plan)[1].shortfall / plan.thin
        # Where a step is cheap, more precision costs little.
        tolerance = np.clip(ensemble.layout.entry.probability.sum() / _CHEAP_STEP, 0.5, _SLACK)
        if shortfall <= tolerance or (effort == max_effort and ensemble.enlarged):
            return effort
        effort = _work_harder(ensemble, effort, shortfall / min(tolerance, 1), max_effort)
        ensemble.learn(sample)
        progress.expect(plan.chains * effort * (ensemble.pilot_draws + plan.draws * plan.thin))


def _work_harder(ensemble: WarmUp, effort: int, shortfall: float, max_effort: int) -> int:
    """Enlarge the blocks or else raise the effort, which is returned."""
    if effort * shortfall > min(_DEARER_BLOCKS, max_effort) and not ensemble.enlarged:
        ensemble.enlarged = True
        return 1
    # New jumps often cure a large shortfall, so the effort rises by stages.
    return min(math.ceil(effort * min(shortfall, 4)), max_effort)


def _judge(sample: Draws, target: Target, plan: Plan) -> tuple[DrawTable, Precision]:
    table = DrawTable(sample.theta, plan.chains)
    traces = np.vstack(
        [t.reshape(table.shape[0] * table.shape[1], -1).T for t in sample.traces.values()]
    )
    return table, precision_of(table, traces[np.ptp(traces, axis=1) > 0])


def _check_memory(plan: Plan, size: int) -> None:
    """A coefficient takes 12 bytes, and twice that while the draws are put in column order."""
    each = 64 + 24.0 * size
    checks.fits_in_memory("the draws", each * plan.chains * plan.draws, "lower draws or chains")


def _blind_spots(
    design: Design, target: Target, ensemble: WarmUp, table: DrawTable, sample: Draws
) -> list[str]:
    """Reasons for doubt that the chains' agreement cannot remove."""
    survey, concerns = ensemble.survey, []
    if survey.overlooked(table.inclusion, sample.stats["jumps"].sum(axis=0)):
        concerns.append("a search found a probable model that no chain visited")
    unsearched = int((~survey.pooled & (table.inclusion > 0.99)).sum())
    if unsearched and target.log_odds[0] < CERTAIN:
        concerns.append(
            f"{unsearched} of the terms that never left the model were not searched for rivals, "
            "so the chains could be trapped unseen"
        )
    # Where a block may have narrowed the slab, the scales that the chains found are what matters.
    sigma, sd = target.observed.sigma.start, target.sd.start
    widest = min(len(ensemble.layout.partitions.gram), CAPACITY)
    if widest:
        sigma, sd = np.median([state.parameters[:OWN] for state in ensemble.chains], axis=0)
    if max(widest, 1) * design.squares.max() * (sd / sigma) ** 2 > LARGEST_INFORMATION:
        concerns.append("sigma is so small beside X and the slab that rounding may matter")
    return concerns
