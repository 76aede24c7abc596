"""Warm-up: run the chains, learn from them, and return a tuning that is then held fixed.

    S  cool  learn  S  learn  S  learn  S  learn  S  pilot  (S  pilot) ...  close
        15%    5%        5%        5%       25%       35%     while slow     10%

The shares are of `burn_in`. S is a search, after which the blocks and the jumps are chosen again.
The entry probabilities follow the chains after every stretch. Cooling raises the likelihood's
power from near 0 to 1, as in simulated annealing. The chains pool what they find, but never their
states, so they disagree if they settle in two modes that no jump joins.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from spikeslab.checks import Array
from spikeslab.compiled.stream import new_stream
from spikeslab.model.inclusion import CERTAIN
from spikeslab.samplers.base import Draws
from spikeslab.samplers.blocked.kernel.ensemble import Ensemble
from spikeslab.samplers.blocked.kernel.proposals import Jump, Tuning, make_entry, make_tuning
from spikeslab.samplers.blocked.tuning.findings import (
    Findings,
    columns_of,
    no_findings,
    with_inclusion,
    with_search,
)
from spikeslab.samplers.blocked.tuning.heuristics import Heuristics
from spikeslab.samplers.blocked.tuning.partition import partition
from spikeslab.samplers.blocked.tuning.snapshot import Snapshot, take_snapshots
from spikeslab.samplers.precision import precision_of


class WarmedUp(NamedTuple):
    tuning: Tuning
    effort: int  # steps per draw, times `thin`
    findings: Findings
    jumps: list[Jump]  # those of the tuning, in its order


def warm_up(
    ensemble: Ensemble, rng: np.random.Generator, h: Heuristics, starts: Array | None = None
) -> WarmedUp:
    """The chains are left where warm-up ends. With no `burn_in`, only the first search is made.

    `starts` has a θ for each chain that was annealed already, and is not heated again.
    """
    tuner, burn_in = _Tuner(ensemble, rng, h), ensemble.plan.burn_in
    start = take_snapshots(ensemble.design, ensemble.target, ensemble.states[:1])
    tuner.findings = with_inclusion(tuner.findings, start, tuner.findings.visited, h)
    tuner.retune(start, h.small_load)
    if starts is not None:
        ensemble.move_to(starts)
    if not burn_in:
        return tuner.result(1)

    steps = math.ceil(h.rung_length * burn_in)
    hottest = start[0].hottest() if starts is None else 1.0
    for betas in np.geomspace(hottest, 1, h.rungs * steps).reshape(h.rungs, steps):
        tuner.learn(ensemble.draw(tuner.tuning, steps, betas=betas))
    for length in h.learning_lengths:
        draws = ensemble.draw(tuner.tuning, math.ceil(length * burn_in))
        tuner.retune(tuner.learn(draws), h.small_load)
    effort = _pilot(ensemble, tuner, h)
    ensemble.draw(tuner.tuning, math.ceil(h.closing_length * burn_in), effort)
    return tuner.result(effort)


def _pilot(ensemble: Ensemble, tuner: "_Tuner", h: Heuristics) -> int:
    """Short runs, with larger blocks and then more steps until they mix. Return the effort."""
    plan, effort, margin = ensemble.plan, 1, 0
    length = math.ceil(h.pilot_length * plan.burn_in)
    while (effort, tuner.load) != (h.max_effort, h.large_load):
        ensemble.progress.expect(plan.chains * effort * (length + plan.draws * plan.thin))
        draws, load = ensemble.draw(tuner.tuning, length, effort), tuner.load
        precision = precision_of(draws, plan.chains)
        shortfall = precision.shortfall / plan.thin
        candidates = tuner.tuning.entry.probability.sum()
        allowed = np.clip(candidates / h.cheap_step, h.least_slack, h.slack)
        if shortfall <= allowed:
            return min(effort + margin, h.max_effort)
        margin = h.margin if shortfall > 1 else margin
        wanted = effort * min(shortfall / min(allowed, 1), h.effort_growth)
        members = min(ensemble.states[0].size[0], h.large_load)
        cost = max(h.large_block_cost, members / h.members_per_step)
        if load < h.large_load and wanted > min(cost, h.max_effort):
            effort, load = 1, h.large_load
        else:
            effort = min(math.ceil(wanted), h.max_effort)
        tuner.slow[list(precision.slow)] = True
        tuner.retune(tuner.learn(draws), load)
    return effort


class _Tuner:
    """The findings so far, and the tuning and the jumps that were made of them."""

    tuning: Tuning
    load: float

    def __init__(self, ensemble: Ensemble, rng: np.random.Generator, h: Heuristics) -> None:
        self._ensemble, self._rng, self._stream, self._h = ensemble, rng, new_stream(rng), h
        self._dense = ensemble.target.log_odds[0] == CERTAIN  # every column is always in
        self.findings, self.jumps = no_findings(ensemble.design.shape[1]), list[Jump]()
        self.slow = np.zeros(ensemble.design.shape[1], dtype=bool)  # in any pilot

    def learn(self, draws: Draws) -> list[Snapshot]:
        """Update the entry probabilities. Return the chains' states, for any search."""
        ensemble, theta = self._ensemble, csc_array(draws.theta)
        snapshots = take_snapshots(ensemble.design, ensemble.target, ensemble.states)
        visited = np.diff(theta.indptr) / theta.shape[0]
        self.findings = with_inclusion(self.findings, snapshots, visited, self._h)
        self.tuning = self.tuning._replace(entry=make_entry(self._entry()))
        return snapshots

    def retune(self, snapshots: list[Snapshot], load: float) -> None:
        """Search about the chains' states, and choose the whole tuning again."""
        plan, stream = self._ensemble.plan, None if self._dense else self._stream
        h = self._h.for_run(plan.chains * plan.steps, len(snapshots[0].support))
        self.findings = found = with_search(
            self.findings, self._ensemble.design, snapshots, stream, h
        )
        best = sorted(found.jumps, key=found.jumps.__getitem__, reverse=True)
        self.jumps = sorted(best[: h.most_jumps])
        entry, pool = self._entry(), found.pool
        label = partition(found.links, self.jumps, self.slow, entry, pool.slot, load, self._rng, h)
        self.tuning = make_tuning(entry, label, self.jumps, pool.slot, pool.gram)
        self.load = load

    def result(self, effort: int) -> WarmedUp:
        return WarmedUp(self.tuning, effort, self.findings, self.jumps)

    def _entry(self) -> Array:
        h, inclusion = self._h, self.findings.inclusion
        blind = max(h.blind_entries / len(inclusion), h.least_entry)
        near = h.entry_factor * self.findings.nearness
        if near.sum() > h.coupled_entries:
            near *= h.coupled_entries / near.sum()
        # `fmin` also turns NaN into 1: the kernel indexes by these probabilities.
        entry = np.fmin(h.entry_factor * inclusion + near + blind, 1.0)
        entry[slice(None) if self._dense else columns_of(self.jumps)] = 1.0
        return entry
