"""Explore a small model: find its modes, and the barrier on the way from one to another."""

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled.jit import kernel
from spikeslab.compiled.lanes import WIDTH, aligned_zeros
from spikeslab.compiled.stream import Stream
from spikeslab.samplers.blocked.kernel import moves, tableau
from spikeslab.samplers.blocked.kernel.moves import Context, toggle_ratio
from spikeslab.samplers.blocked.kernel.tableau import COLUMNS, Tableau, sweep
from spikeslab.samplers.blocked.tuning.heuristics import Heuristics
from spikeslab.samplers.blocked.tuning.view import View


def _set_up(view: View) -> tuple[Tableau, Context]:
    m, t = len(view.gram), tableau.new_tableau(view.gram)
    t.slot[:m], t.variance[:m], t.counts[COLUMNS] = np.arange(m), 1 / view.ridge, m
    context = Context(view.weight, np.zeros(m), aligned_zeros(m + WIDTH))
    context.tilt[:m] = view.log_odds
    t.squares[:m], t.field[:m] = view.gram.diagonal(), view.field / view.weight
    return t, context


def modes(view: View, stream: Stream, h: Heuristics) -> list[Indices]:
    """Anneal many times, in two ways. Return the distinct results, the most probable first.

    A try is some rounds, each with a power β of the likelihood and a discount on a column's price.
    """
    size = len(view.gram)
    tries = min(int(h.tries * (h.neighbourhood / size) ** 2), h.most_tries, 2**size)
    precisions = view.weight * view.gram.diagonal() + view.ridge
    price = np.max(np.log(view.variance * precisions) / 2 - view.log_odds, initial=0.0)
    hottest = 1 / max((view.field**2 / precisions).max() / 20, 1.0)
    remaining = np.tile(np.linspace(1, 0, h.annealing_rounds), (tries, 1))
    schedule = np.hstack([_crowding(remaining, price), _cooling(remaining, price, hottest)])
    found, scores = np.zeros((2 * tries, size), dtype=bool), np.zeros(2 * tries)
    work = aligned_zeros(size + WIDTH)
    _anneal(*_set_up(view), view.log_odds, *schedule, found, scores, work, stream)
    distinct = {found[i].tobytes(): i for i in np.argsort(-scores)}
    return [np.flatnonzero(found[i]) for i in distinct.values()]


def _crowding(remaining: Array, price: float) -> tuple[Array, Array]:
    """While columns cost nothing, rival groups and columns that help only together are all let in.

    As their price returns, chance decides which of them stay.
    """
    return np.ones_like(remaining), (price + 2) * remaining


def _cooling(remaining: Array, price: float, hottest: float) -> tuple[Array, Array]:
    """While the likelihood is weak and columns are dear, small models compete freely.

    Half of the rounds are spent in the first stretch, where the choice is made.
    """
    surcharges = np.linspace(0, price, len(remaining))[:, None]
    return hottest ** (1 - (1 - remaining) ** 2), -surcharges * (remaining > 0)


def crossing(view: View) -> tuple[float, float]:
    """Go from the support to its complement, each time by the best flip or exchange.

    Return the change in the log posterior, and the depth of the deepest valley on the way.
    """
    t, context = _set_up(view)
    t.inside[view.support] = 1
    heights = np.zeros(len(view.gram) + 1)
    heights = heights[: _cross(t, context, np.ones(len(view.gram), dtype=bool), heights)]
    rims = np.minimum(np.maximum.accumulate(heights), np.maximum.accumulate(heights[::-1])[::-1])
    return float(heights[-1]), float((rims - heights).max())


@kernel(_nrt=False)
def _anneal(
    t: Tableau,
    context: Context,
    log_odds: Array,
    betas: Array,
    discounts: Array,
    found: Array,
    scores: Array,
    work: Array,
    stream: Stream,
) -> None:
    for attempt, inside in enumerate(found):
        for i, beta in enumerate(betas[attempt]):
            heated = Context(beta * context.weight, context.log_odds, context.tilt)
            if i == 0 or beta != betas[attempt, i - 1]:
                tableau.restart(t, heated.weight)
            for j, odds in enumerate(log_odds):
                context.tilt[j] = odds + discounts[attempt, i]
            moves.flip(t, heated, work, stream)
            moves.replace(t, heated, work, stream)
        for j, odds in enumerate(log_odds):
            context.tilt[j] = odds
            inside[j] = t.inside[j] != 0
            if inside[j]:
                scores[attempt] -= toggle_ratio(t, context, j)
                sweep(t, j, context.weight)


@kernel(_nrt=False)
def _cross(t: Tableau, context: Context, pending: Array, heights: Array) -> int:
    """Fill in the log posterior after each move, and return the number of `heights`."""
    tableau.restart(t, context.weight)
    count = 1
    while True:
        best, first, second = -np.inf, -1, -1
        for i in range(len(pending)):
            for j in range(len(pending) if pending[i] else 0):
                if j == i:
                    change = toggle_ratio(t, context, i)
                elif pending[j] and t.inside[i] > t.inside[j]:
                    change = tableau.swap_gain(t, i, j) + context.tilt[j] - context.tilt[i]
                else:
                    continue
                if change > best:
                    best, first, second = change, i, j
        if first < 0:
            return count
        sweep(t, first, context.weight)
        if second != first:
            sweep(t, second, context.weight)
        pending[first] = pending[second] = False
        heights[count] = heights[count - 1] + best
        count += 1
