"""Warm up, draw, and say what the chains' agreement cannot show."""

import numpy as np

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.model.design import Design
from spikeslab.model.inclusion import CERTAIN
from spikeslab.samplers.base import Draws, Plan
from spikeslab.samplers.blocked.kernel.ensemble import Ensemble
from spikeslab.samplers.blocked.kernel.state import OWN
from spikeslab.samplers.blocked.kernel.tableau import CAPACITY, LARGEST_INFORMATION
from spikeslab.samplers.blocked.kernel.target import Target
from spikeslab.samplers.blocked.seeds import Purpose, generator_for
from spikeslab.samplers.blocked.tuning.heuristics import Heuristics
from spikeslab.samplers.blocked.tuning.warmup import WarmedUp, at_limit, resume, warm_up
from spikeslab.samplers.diagnostics import mixing_concerns
from spikeslab.samplers.draw_table import DrawTable
from spikeslab.samplers.precision import Precision, precision_of
from spikeslab.samplers.progress import Progress

_LONG_RUN = 4000  # draws. In fewer, R-hat is high by chance, and no effort would lower it.


def run_blocked(design: Design, target: Target, plan: Plan, heuristics: Heuristics) -> Draws:
    """Draws as `Ensemble.draw` gives them. A run that fails its diagnostics becomes warm-up."""
    _check_memory(plan, 0)
    with Progress(plan) as progress:
        ensemble = Ensemble(design, target, plan, progress)
        rng = generator_for(plan, Purpose.WARM_UP)
        warm = warm_up(ensemble, rng, heuristics)
        while True:
            _check_memory(plan, max(state.size[0] for state in ensemble.states))
            progress.expect(plan.chains * plan.draws * plan.thin * warm.effort)
            draws = ensemble.draw(warm.tuning, plan.draws, plan.thin * warm.effort)
            precision = precision_of(draws, plan.chains)
            if at_limit(warm.effort, warm.load, heuristics) or not _fails(draws, precision, plan):
                break
            warm = resume(ensemble, warm, draws, precision.shortfall, rng, heuristics)
            del draws

    blocked, taken = len(warm.tuning.partitions.gram), draws.stats["jumps"]
    stats = {
        "effort": np.full(plan.chains, float(warm.effort)),
        "jumps": taken.sum(axis=1),
        "rungs": np.full(plan.chains, float(heuristics.rungs)),
        "round_trips": np.full(plan.chains, float(plan.burn_in > 0)),
    }
    concerns = [*precision.concerns]
    if target.log_odds[0] < CERTAIN:
        inclusion = DrawTable(draws.theta, plan.chains).inclusion
        concerns += _unseen_modes(warm, inclusion, taken.sum(axis=0), heuristics)
    concerns += _rounding(ensemble, min(blocked, CAPACITY))
    name = "blocked" if blocked else "gibbs"
    return Draws(draws.theta, stats, draws.traces, name, concerns=tuple(concerns))


def _fails(draws: Draws, precision: Precision, plan: Plan) -> bool:
    if precision.concerns or precision.shortfall > 2:
        return True
    if plan.chains * plan.draws < _LONG_RUN:
        return False
    table = DrawTable(draws.theta, plan.chains)
    traces = {
        f"{name} {k}": trace
        for name, values in draws.traces.items()
        for k, trace in enumerate(np.moveaxis(np.atleast_3d(values), 2, 0))
        if np.ptp(trace) > 0
    }
    return bool(mixing_concerns(table, [""] * table.shape[2], traces))


def _check_memory(plan: Plan, size: int) -> None:
    """A coefficient takes 12 bytes, and twice that while the draws are put in column order."""
    each = 64 + 24.0 * size
    checks.fits_in_memory("the draws", each * plan.chains * plan.draws, "lower draws or chains")


def _unseen_modes(warm: WarmedUp, inclusion: Array, taken: Array, h: Heuristics) -> list[str]:
    found, concerns = warm.findings, []
    made = {jump for jump, times in zip(warm.jumps, taken, strict=True) if times}
    stale = max(found.searches - h.scout_every, 1)  # the first search saw only the empty model
    if any(
        inclusion[leaving].min(initial=1) > 0.9 and inclusion[entering].min(initial=1) < 0.01
        for jump, (search, leaving, entering) in found.probable.items()
        if jump not in made and search > stale
    ):
        concerns.append("a search found a probable model that no chain visited")
    if unsearched := int(((found.pool.slot < 0) & (found.scouted == 0) & (inclusion > 0.99)).sum()):
        concerns.append(
            f"{unsearched} of the terms that never left the model were not searched for rivals, "
            "so the chains could be trapped unseen"
        )
    return concerns


def _rounding(ensemble: Ensemble, widest: int) -> list[str]:
    """If a block may have narrowed the slab, what matters is the scales that the chains found."""
    sigma, sd = ensemble.target.observed.sigma.start, ensemble.target.sd.start
    if widest:
        sigma, sd = np.median([state.parameters[:OWN] for state in ensemble.states], axis=0)
    if max(widest, 1) * ensemble.design.squares.max() * (sd / sigma) ** 2 > LARGEST_INFORMATION:
        return ["sigma is so small beside X and the slab that rounding may matter"]
    return []
