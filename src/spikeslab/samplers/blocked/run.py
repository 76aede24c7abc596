"""Warm up, draw, and say what the chains' agreement cannot show."""

import math
from dataclasses import replace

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
from spikeslab.samplers.blocked.tuning.warmup import WarmedUp, warm_up
from spikeslab.samplers.draw_table import DrawTable
from spikeslab.samplers.precision import precision_of
from spikeslab.samplers.progress import Progress

# Random effects are kept at as many draws as make this many numbers, within these limits.
_EFFECTS, _EFFECT_DRAWS = 4_000_000, (200, 2000)


def run_blocked(
    design: Design, target: Target, plan: Plan, heuristics: Heuristics, starts: Array | None = None
) -> Draws:
    """Draws as `Ensemble.draw` gives them. They are kept whatever their diagnostics say.

    To repeat a run that fails would select against those that met a rare mode.
    """
    _check_memory(plan, 0)
    with Progress(plan) as progress:
        ensemble = Ensemble(design, target, plan, progress)
        warm = warm_up(ensemble, generator_for(plan, Purpose.WARM_UP), heuristics, starts)
        _check_memory(plan, max(state.size[0] for state in ensemble.states))
        progress.expect(plan.chains * plan.draws * plan.thin * warm.effort)
        thin, stride = plan.thin * warm.effort, _stride(target, plan, design.shape[1])
        draws = ensemble.draw(warm.tuning, plan.draws, thin, stride=stride)

    blocked, taken = len(warm.tuning.partitions.gram), draws.stats["jumps"]
    stats = {
        "effort": np.full(plan.chains, float(warm.effort)),
        "jumps": taken.sum(axis=1),
        "rungs": np.full(plan.chains, float(heuristics.rungs)),
        "round_trips": np.full(plan.chains, float(plan.burn_in > 0)),
    }
    stats |= {"stride": np.full(plan.chains, float(stride))} if stride else {}
    concerns = [*precision_of(draws, plan.chains).concerns]
    if target.log_odds[0] < CERTAIN:
        inclusion = DrawTable(draws.theta, plan.chains).inclusion
        concerns += _unseen_modes(warm, inclusion, taken.sum(axis=0), heuristics)
    concerns += _rounding(ensemble, min(blocked, CAPACITY))
    name = "blocked" if blocked else "gibbs"
    return replace(draws, stats=stats, sampler=name, concerns=tuple(concerns))


def _stride(target: Target, plan: Plan, d: int) -> int:
    """How many draws there are for each that keeps its random effects."""
    if (batches := target.batches) is None:
        return 0
    each = batches.sizes[: len(batches.codes)].sum() + (d if len(batches.dense) else 0)
    kept = np.clip(_EFFECTS // each, *_EFFECT_DRAWS)
    return min(math.ceil(plan.chains * plan.draws / kept), plan.draws)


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
