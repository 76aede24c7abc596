"""What warm-up has learned: which columns are likely, which are coupled, and which are rivals.

Each function returns new findings, and leaves the old as they were.
"""

from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled.stream import Stream
from spikeslab.model.design import Design
from spikeslab.samplers.blocked.kernel.proposals import LARGEST_GROUP, Jump
from spikeslab.samplers.blocked.tuning.heuristics import Heuristics
from spikeslab.samplers.blocked.tuning.pool import Pool, empty_pool, neighbours, refilled
from spikeslab.samplers.blocked.tuning.rivals import Rival, hidden_pairs, scouted_rivals
from spikeslab.samplers.blocked.tuning.snapshot import Snapshot
from spikeslab.samplers.blocked.tuning.view import Links


class Findings(NamedTuple):
    # Two estimates of the inclusion probabilities: the share of the draws, and the probability
    # given the other members, which also sees a column that no chain has met.
    visited: Array
    conditional: Array
    pool: Pool
    scouted: Indices  # by column: the last search that scouted about it; 0 for none
    searches: int
    links: Links  # of the last search
    jumps: dict[Jump, float]  # each with the best log posterior ratio seen
    probable: dict[Jump, tuple[int, Indices, Indices]]  # the search; who would leave, and enter

    @property
    def inclusion(self) -> Array:
        """The greater estimate, since too high a one costs only time."""
        return np.maximum(self.visited, self.conditional)

    @property
    def nearness(self) -> Array:
        """By column, the greatest of a link's share times the inclusion at its other end."""
        (one, other, share), inclusion = self.links, self.inclusion
        nearness = np.zeros(len(inclusion))
        np.maximum.at(nearness, other, share * inclusion[one])
        np.maximum.at(nearness, one, share * inclusion[other])
        return nearness


def no_findings(d: int) -> Findings:
    zeros, pool = np.zeros(d), empty_pool(d)
    links = pool.columns, pool.columns, zeros[:0]
    return Findings(zeros, zeros, pool, np.zeros(d, dtype=np.int64), 0, links, {}, {})


def with_inclusion(
    found: Findings, snapshots: list[Snapshot], visited: Array, h: Heuristics
) -> Findings:
    """Update both estimates."""
    conditional = np.mean([snapshot.inclusion() for snapshot in snapshots], axis=0)
    return found._replace(
        visited=_blend(found.visited, visited, h),
        conditional=_blend(found.conditional, conditional, h),
    )


def with_search(
    found: Findings, design: Design, snapshots: list[Snapshot], stream: Stream | None, h: Heuristics
) -> Findings:
    """Look for links about each chain's state, and for rivals too if given a stream."""
    supports = [snapshot.support for snapshot in snapshots]
    members, priority = np.unique(np.concatenate(supports)), found.inclusion
    priority[columns_of(found.jumps)] += 1
    lasting = members[found.visited[members] > h.lasting]
    pool = refilled(found.pool, design, members, lasting, priority, h)
    pairs = neighbours(pool.gram, (snapshots[0].sigma / snapshots[0].sd) ** 2, h)

    search, scouted = found.searches + 1, found.scouted.copy()
    most = 1 + h.viewed_members // max(*map(len, supports), 1)
    viewed = np.roll(np.arange(len(snapshots)), search)[:most]  # the chains take turns
    links, rivals, seen = [pairs], list[Rival](), set()
    chances = np.zeros(len(pool.columns))
    with np.errstate(all="ignore"):  # a member's infinite pivot stands for "cannot enter"
        for view in (snapshots[c].view(pool) for c in viewed):
            links.append(view.links(h.coupled))
            chances += view.chances() / len(viewed)
            if stream is None or view.support.tobytes() in seen:
                continue
            seen.add(view.support.tobytes())
            last = scouted[inside := pool.columns[view.support]]
            due = (view.holds > h.firm) & ((last == 0) | (last <= search - h.scout_every))
            scouted[inside[due]] = search
            near = scouted_rivals(view, np.flatnonzero(due), stream, h)
            rivals += chain(near, hidden_pairs(view, pairs, h))

    i, j, share = map(np.concatenate, zip(*links, strict=True))
    conditional = found.conditional.copy()
    conditional[pool.columns] = np.fmax(conditional[pool.columns], chances)
    found = found._replace(
        conditional=conditional,
        pool=pool,
        scouted=scouted,
        searches=search,
        links=(pool.columns[i], pool.columns[j], share),
    )
    return _with_rivals(found, rivals, h)


def columns_of(jumps: Iterable[Jump]) -> list[int]:
    return [j for one, other in jumps for j in one + other]


def _with_rivals(found: Findings, rivals: list[Rival], h: Heuristics) -> Findings:
    jumps, probable = dict(found.jumps), dict(found.probable)
    for out, into, log_ratio in rivals:
        leaving, entering = found.pool.columns[out], found.pool.columns[into]
        groups = (tuple(sorted(group.tolist())) for group in (leaving, entering))
        small, large = sorted(groups, key=lambda group: (len(group), group))
        if len(large) <= LARGEST_GROUP:
            jumps[large, small] = max(log_ratio, jumps.get((large, small), -np.inf))
        if log_ratio > h.probable:
            probable[large, small] = found.searches, leaving, entering
    return found._replace(jumps=jumps, probable=probable)


def _blend(estimate: Array, news: Array, h: Heuristics) -> Array:
    return estimate + (news - estimate) * (h.forgetting if estimate.any() else 1.0)
