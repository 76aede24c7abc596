"""The Gaussian posterior of a block's coefficients, under the sweep operator.

Start from A = XᵀX/σ² and h = Xᵀr/σ², for the block's columns X and the residual r of all other
columns. Sweeping a column puts it in the model with its coefficient integrated out. Then, for a
member i, −A_ii and h_i are the variance and the mean of θ_i. For any other column j, A_jj and h_j
are what is left of them after regression on the members, and A_ij is a slope of that regression.

Every change of one column, or exchange of two, can thus be judged from a few entries, and only an
accepted one costs a sweep. Just the members' rows of A are kept, so for k members among m columns
a sweep costs km.
"""

import math
from typing import NamedTuple

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled.jit import helper, inline
from spikeslab.compiled.lanes import WIDTH, aligned_zeros, load, splat, store
from spikeslab.compiled.stream import Stream, normal

CAPACITY = 160  # columns integrated out together; their tableau fits in the second-level cache
# ‖X_j‖²·sd²/σ², times the members of a block, beyond which the prior is lost in rounding. Their
# slab is then narrowed to this, since collinear coefficients would drift without bound.
LARGEST_INFORMATION = 1e13
# Entries of `counts`.
COLUMNS, MEMBERS = range(2)
# A variance falls steeply when a near copy of its column leaves. Beyond this factor, the errors
# that it would pass on could exceed those of forming XᵀX by more than three digits.
_CANCELLATION = 1e3
_ROOM = CAPACITY + WIDTH  # an odd number of cache lines spreads the rows over the cache


class Tableau(NamedTuple):
    """All but `members` and `gram` are indexed by a column's place in the block."""

    counts: Indices
    members: Indices
    gram: Array  # XᵀX of the pool
    slot: Indices  # in `gram`
    squares: Array  # the diagonal of the block's XᵀX
    field: Array  # Xᵀr
    products: Array  # rows of the block's XᵀX, fetched when first needed
    fetched: Indices
    rows: Array  # of A
    diagonal: Array  # of A
    shift: Array  # h
    variance: Array  # of the prior
    inside: Array  # 1 for a member, else 0
    widest: Array  # a member's greatest posterior variance since the last restart


def new_tableau(gram: Array) -> Tableau:
    members, slot, fetched = np.zeros((3, _ROOM), dtype=np.int64)
    products, rows = aligned_zeros(2, CAPACITY, _ROOM)
    counts = np.zeros(2, dtype=np.int64)
    squares, field, *rest = aligned_zeros(7, _ROOM)
    return Tableau(counts, members, gram, slot, squares, field, products, fetched, rows, *rest)


@inline
def log_bayes_factor(precision: float, shift: float, variance: float) -> float:
    """log p(y | with j) − log p(y | without j), for θ_j's precision, and that times its mean."""
    return 0.5 * (shift * shift / precision - math.log(variance * precision))


@inline
def conditional(t: Tableau, j: int) -> tuple[float, float]:
    """θ_j's precision in the model, and that times its mean, with the members integrated out."""
    if t.inside[j]:
        precision = max(-1 / t.diagonal[j], 1 / t.variance[j])
        return precision, precision * t.shift[j]
    return max(t.diagonal[j], 0.0) + 1 / t.variance[j], t.shift[j]


@inline
def gain(t: Tableau, j: int) -> float:
    """The change in the log evidence if column j entered, or left."""
    precision, shift = conditional(t, j)
    return (1 - 2 * t.inside[j]) * log_bayes_factor(precision, shift, t.variance[j])


@inline
def swap_gain(t: Tableau, i: int, j: int) -> float:
    """The change in the log evidence if column j took member i's place and variance."""
    (precision, shift), link = conditional(t, i), t.rows[i, j]
    freed = max(t.diagonal[j] + precision * link * link, 0.0) + 1 / t.variance[i]
    return log_bayes_factor(freed, t.shift[j] + shift * link, t.variance[i]) + gain(t, i)


@inline
def fetch(t: Tableau, j: int) -> None:
    """Fill in row j of `products`."""
    out, m = t.products[j], t.counts[COLUMNS]
    if not t.fetched[j]:
        store(out, (m - 1) & -WIDTH, splat(0.0))
        source, t.fetched[j] = t.gram[t.slot[j]], 1
        for i in range(m):
            out[i] = source[np.uint64(t.slot[i])]


@inline
def subtract(out: Array, factor: float, values: Array, i: int, stop: int) -> None:
    """out −= factor·values, in whole vectors from entry i until `stop` is passed."""
    while i < stop:
        store(out, i, load(out, i) - factor * load(values, i))
        i += WIDTH


@helper
def restart(t: Tableau, weight: float) -> None:
    """Compute A and h afresh, for the members that `inside` marks. `weight` is 1/σ²."""
    t.counts[MEMBERS] = 0
    for j in range(t.counts[COLUMNS]):
        t.diagonal[j], t.shift[j] = weight * t.squares[j], weight * t.field[j]
    for j in range(t.counts[COLUMNS]):
        if t.inside[j]:
            t.inside[j] = 0.0
            _pivot(t, j, weight)


@inline
def sweep(t: Tableau, j: int, weight: float) -> None:
    """Let column j enter, or leave."""
    if _pivot(t, j, weight):
        restart(t, weight)


@helper
def _pivot(t: Tableau, j: int, weight: float) -> bool:
    """The sweep itself. Return True if cancellation has cost a variance too many digits."""
    m, k, row = t.counts[COLUMNS], t.counts[MEMBERS], t.rows[j]
    precision, _ = conditional(t, j)
    if t.inside[j]:
        place = 0
        while t.members[place] != j:
            place += 1
        k = t.counts[MEMBERS] = k - 1
        t.members[place], inverse, sign = t.members[k], -precision, -1.0
    else:
        fetch(t, j)
        for c in range(0, m, WIDTH):
            left = load(t.products[j], c)
            for i in t.members[:k]:
                left -= t.rows[i, j] * load(t.products, i * _ROOM + c)
            store(row, c, weight * left)
        for i in t.members[:k]:
            row[i] = t.rows[i, j]
        t.members[k], t.counts[MEMBERS], inverse, sign = j, k + 1, 1 / precision, 1.0

    for i in t.members[:k]:
        factor = row[i] * inverse
        subtract(t.rows[i], factor, row, 0, m)
        t.rows[i, j] = sign * factor
    pull = t.shift[j]
    for c in range(0, m, WIDTH):
        entries = load(row, c)
        factors = inverse * entries
        store(t.diagonal, c, load(t.diagonal, c) - factors * entries)
        store(t.shift, c, load(t.shift, c) - factors * pull)
        store(row, c, sign * factors)
    t.diagonal[j] = row[j] = -inverse - t.inside[j] / t.variance[j]
    t.shift[j] = sign * inverse * pull
    t.inside[j], t.widest[j] = 1 - t.inside[j], inverse
    lost = False
    for i in t.members[:k]:
        t.widest[i] = max(t.widest[i], -t.diagonal[i])
        lost |= t.widest[i] > -_CANCELLATION * t.diagonal[i]
    return lost


@helper
def factorise(t: Tableau, weight: float, stretch: float, out: Array) -> tuple[float, float]:
    """Overwrite A by the members' LDLᵀ factor, for prior variances times `stretch`.

    `out` gets L⁻¹Xᵀr/σ². Twice the log evidence, against that of no member, is the first number
    returned less the second.
    """
    k, a, explained, penalty = t.counts[MEMBERS], t.rows, 0.0, 0.0
    for i in range(k):
        out[i], products = weight * t.field[t.members[i]], t.products[t.members[i]]
        for j in range(i, k):
            a[i, j] = weight * products[np.uint64(t.members[j])]
    for i in range(k):
        widest = LARGEST_INFORMATION / (k * weight * t.squares[t.members[i]])
        variance = min(stretch * t.variance[t.members[i]], widest)
        a[i, i] = pivot = max(a[i, i], 0.0) + 1 / variance
        explained, penalty = explained + out[i] ** 2 / pivot, penalty + math.log(variance * pivot)
        inverse = 1 / pivot
        for j in range(i + 1, k):
            factor = a[i, j] * inverse
            out[j] -= factor * out[i]
            subtract(a[j], factor, a[i], j & -WIDTH, k)
    return explained, penalty


@inline
def draw_coefficients(t: Tableau, spread: float, out: Array, stream: Stream) -> None:
    """After `factorise`, turn `out` into a draw of the members' θ, its sd times `spread`."""
    k, a = t.counts[MEMBERS], t.rows
    for i in range(k - 1, -1, -1):
        value = out[i] + spread * math.sqrt(a[i, i]) * normal(stream)
        for j in range(i + 1, k):
            value -= a[i, j] * out[j]
        out[i] = value / a[i, i]
