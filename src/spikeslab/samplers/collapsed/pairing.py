"""The re-picks of two chains at once.

Their members are paired off, and the pairs are shuffled. So each chain meets its own members in a
uniformly random order, whatever the pairing. The two draws of a pair are then equal as often as
their laws allow.
"""

from spikeslab.compiled.jit import helper, inline
from spikeslab.compiled.lanes import WIDTH, load, splat, store, total, where
from spikeslab.compiled.stream import Stream, uniform
from spikeslab.samplers.collapsed.swept import Model, Swept
from spikeslab.samplers.collapsed.updates import exchange, pick, repick, shuffle, weigh_rivals

_NOBODY = -1


@inline
def _pair_off(model: Model, one: Swept, other: Swept) -> int:
    """Fill `one.order` with a row for each pair of columns, and return the number of rows.

    A column of both chains is its own partner. Any other of the first takes the most correlated of
    the second's that are left.
    """
    pairs, count, left = one.order, one.totals.size, 0
    for j in other.members[: other.totals.size]:
        if not one.inside[j]:
            pairs[count + left, 0], pairs[count + left, 1] = _NOBODY, j
            left += 1
    for slot in range(count):
        j = one.members[slot]
        pairs[slot, 0], pairs[slot, 1] = j, j if other.inside[j] else _NOBODY
        if left and not other.inside[j]:
            best, closest = count, 0.0
            for row in range(count, count + left):
                product = one.products[slot, pairs[row, 1]]
                closeness = product * product / (model.squares[pairs[row, 1]] + 1)
                if closeness > closest:
                    best, closest = row, closeness
            left -= 1
            pairs[slot, 1] = pairs[best, 1]
            pairs[best, 1] = pairs[count + left, 1]
    return count + left


@inline
def _repick_both(model: Model, one: Swept, other: Swept, i: int, j: int, stream: Stream) -> None:
    """Re-pick i in the first chain and j in the second, by a maximal coupling."""
    mass = weigh_rivals(model, one, i)
    ratio = weigh_rivals(model, other, j) / mass
    chosen = partner = pick(one.weights, uniform(stream) * mass, i)
    if uniform(stream) * ratio * one.weights[chosen] >= other.weights[chosen]:
        # The second chain draws from the part of its law that exceeds the first's.
        sums = splat(0.0)
        for at in range(0, len(one.weights), WIDTH):
            excess = load(other.weights, at) - ratio * load(one.weights, at)
            excess = where(excess > 0.0, excess, 0.0)
            store(other.weights, at, excess)
            sums += excess
        partner = pick(other.weights, uniform(stream) * total(sums), j)
    exchange(model, one, i, chosen)
    exchange(model, other, j, partner)


@helper
def repick_together(model: Model, one: Swept, other: Swept, stream: Stream) -> None:
    count = _pair_off(model, one, other) if model.repicks else 0
    shuffle(one.order, count, stream)
    for turn in range(count):
        i, j = one.order[turn, 0], one.order[turn, 1]
        if j == _NOBODY:
            repick(model, one, i, stream)
        elif i == _NOBODY:
            repick(model, other, j, stream)
        else:
            _repick_both(model, one, other, i, j, stream)
