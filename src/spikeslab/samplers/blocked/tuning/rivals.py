"""Search for groups of columns that can stand in for members of the model.

No chain would cross to such a rival one column at a time. Each one found becomes a jump.
"""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from spikeslab.arrays import Indices
from spikeslab.compiled.stream import Stream
from spikeslab.samplers.blocked.kernel.proposals import LARGEST_GROUP
from spikeslab.samplers.blocked.tuning.heuristics import Heuristics
from spikeslab.samplers.blocked.tuning.scout import crossing, modes
from spikeslab.samplers.blocked.tuning.view import Links, View

# The columns that leave, those that enter, and the log posterior ratio.
Rival = tuple[Indices, Indices, float]

# Each column of a group explains at least about 1/LARGEST_GROUP of what the earlier ones left.
_LEAST_SHARE = 1 / LARGEST_GROUP


def scouted_rivals(view: View, members: Indices, stream: Stream, h: Heuristics) -> Iterator[Rival]:
    """Rivals in the neighbourhoods of some members, given by their rank in the support."""
    done: list[set[int]] = []
    for i in members[view.shares[members].max(axis=1, initial=0) > _LEAST_SHARE]:
        core = np.append(_imitate(view, i), view.support[i])
        if not any(set(core) <= earlier for earlier in done):
            columns = _neighbourhood(view, i, core, h.neighbourhood)
            done.append(set(columns))
            part = view.part(columns)
            for leaving, entering, log_ratio in _among(part, modes(part, stream, h), h):
                yield columns[leaving], columns[entering], log_ratio


def _among(view: View, supports: Iterable[Indices], h: Heuristics) -> Iterator[Rival]:
    """Rivals in the first few of `supports` that differ from the view's in ways of their own."""
    firm = np.flatnonzero(view.holds > h.firm)
    distinct: dict[bytes, Indices] = {}
    for other in supports:
        inside = np.zeros(len(view.gram), dtype=bool)
        inside[other] = True
        lost = firm[~inside[view.support[firm]]]
        inside[view.support] = False
        new = np.flatnonzero(inside)
        twins = view.exchanges(lost[:, None], new) > -h.firm  # a chain makes these by itself
        gained = new[(view.toggles[new] < -h.firm) & ~twins.any(axis=0)]
        if len(gained) > 1 or min(twins.any(axis=0).sum(), twins.any(axis=1).sum()) < len(lost):
            distinct.setdefault(np.r_[lost, -1, gained].tobytes(), other)
    for other in islice(distinct.values(), h.most_modes):
        yield from _differences(view, other, h)


def _neighbourhood(view: View, i: int, core: Indices, size: int) -> Indices:
    """`core`, the members coupled with it, and the columns most coupled with those."""
    closeness = view.shares[:, core].max(axis=1)
    closeness[i] = 1
    near = closeness > _LEAST_SHARE / 4
    score = (closeness[near, None] * view.shares[near]).max(axis=0)
    score[view.support] = np.maximum(score[view.support], closeness)
    score[core] = 2
    best = np.argsort(-score)[:size]
    return np.sort(best[score[best] > 1e-12])  # all but the orthogonal


def _imitate(view: View, i: int) -> Indices:
    """Columns that together can do the work of member i, by forward selection."""
    left, slopes = view.precisions[i], view.slopes[i]
    cross = left * slopes  # with member i's column, once that has left the model
    pivots = view.pivots + cross * slopes
    directions = [cross / np.sqrt(left)]
    group: list[int] = []
    signs = np.r_[1.0, -np.ones(LARGEST_GROUP)]
    while len(group) < LARGEST_GROUP and left * view.mean[i] ** 2 > 1:
        explained = cross**2 / pivots
        j = int(explained.argmax())
        if not explained[j] > _LEAST_SHARE * left:
            break
        earlier = np.array(directions)
        row = view.weight * view.gram[j] - view.products[:, j] @ view.slopes
        row += (signs[: len(earlier)] * earlier[:, j]) @ earlier
        directions.append(direction := row / np.sqrt(pivots[j]))
        left, cross = left - explained[j], cross - direction * cross[j] / np.sqrt(pivots[j])
        pivots = np.maximum(pivots - direction**2, view.ridge)
        pivots[j] = np.inf
        group.append(j)
    return np.array(group, dtype=np.int64)


def _blocks(view: View, h: Heuristics) -> Indices:
    """A label for each column, which it shares with those that the view's links would join."""
    linked = np.zeros(view.gram.shape, dtype=bool)
    linked[view.support] = view.shares > h.coupled
    return connected_components(linked, directed=False)[1]


def _differences(view: View, other: Indices, h: Heuristics) -> Iterator[Rival]:
    """The ways in which another support differs, as moves that have little to do with each other.

    With both supports in the model, columns that stand in for one another have strongly
    correlated coefficients. Each connected set of such columns makes one move. If the moves' gains
    do not add up to the whole one's, they belong together after all.

    A barrier is that within one block. Columns that no link joins may never share one.
    """
    changed = np.setxor1d(view.support, other)
    part = view.part(changed)
    inside, block = np.isinf(part.pivots), _blocks(view, h)[changed]

    def judge(move: NDArray[np.bool_]) -> tuple[Rival, float]:
        leaving, entering = changed[move & inside], changed[move & ~inside]
        if move.sum() > 4 * LARGEST_GROUP:  # far too many for a jump, and slow to cross
            return (leaving, entering, -np.inf), np.inf
        if move.sum() == 1:
            log_ratio = float(part.toggles[move][0])
            return (leaving, entering, log_ratio), 0.0
        log_ratio, barrier = crossing(part if move.all() else part.part(np.flatnonzero(move)))
        return (leaving, entering, log_ratio), barrier * (h.apart if np.ptp(block[move]) else 1)

    whole, barrier = judge(np.ones(len(changed), dtype=bool))
    if barrier <= h.firm:
        return
    covariance = part.covariance_on(np.arange(len(changed)))
    linked = covariance**2 > h.coupled * np.outer(covariance.diagonal(), covariance.diagonal())
    count, labels = connected_components(linked)
    moves = [judge(labels == label) for label in range(count)] if count > 1 else []
    if not moves or whole[2] > sum(rival[2] for rival, _ in moves) + h.firm:
        moves.append((whole, barrier))
    yield from (rival for rival, barrier in moves if _needs_jump(rival[2], barrier, h))


def _needs_jump(log_ratio: Any, barrier: Any, h: Heuristics) -> Any:
    """Whether a rival behind `barrier`, a log probability, would add to the Monte Carlo error.

    The error grows as the lesser model's probability times the time taken to leave it.
    """
    return (log_ratio > h.negligible) & (barrier > np.maximum(h.firm, -log_ratio))


def hidden_pairs(view: View, pairs: Links, h: Heuristics) -> Iterator[Rival]:
    """Correlated columns whose effects cancel, so that neither would enter alone."""
    alone = view.toggles
    shut_out = np.isfinite(view.pivots) & (alone < -h.firm)
    i, j = (side[shut_out[pairs[0]] & shut_out[pairs[1]]] for side in pairs[:2])
    link = view.weight * view.gram[i, j] - np.einsum(
        "ij,ij->j", view.products[:, i], view.slopes[:, j]
    )
    slope = link / view.pivots[i]
    pivots = np.maximum(view.pivots[j] - slope * link, view.ridge[j])
    together = alone[i] + view.worth(pivots, view.shifts[j] - slope * view.shifts[i], j)
    barrier = np.minimum(together, 0) - np.maximum(alone[i], alone[j])
    for k in np.flatnonzero(_needs_jump(together, barrier, h)):
        yield i[:0], np.array([i[k], j[k]]), together[k]
