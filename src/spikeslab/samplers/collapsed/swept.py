"""A set of columns, with what is needed to price any change to it in O(1).

This is the sweep operator on M = XᵀX + I, of which only the k included rows are kept. A column
enters or leaves in O(dk). With P = M_SS⁻¹, the entries are:

                    an excluded column j            an included column j
    rows[:, j]      P M_Sj                          −P_Sj
    diagonal[j]     M_jj − M_jS P M_Sj              −P_jj
    cross[j]        h_j − M_jS P h_S                (P h_S)_j

In both cases, having j lowers r by cross[j]²/|diagonal[j]|.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from spikeslab import checks
from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled.jit import helper, inline
from spikeslab.compiled.lanes import WIDTH, aligned_zeros, load, padded, splat, store
from spikeslab.compiled.linear import add_scaled, combine, copy
from spikeslab.samplers.transition import OutOfRoomError

_TOTALS = np.dtype(
    [
        ("size", np.intp),  # k
        ("residual", np.float64),  # r, with `Model.floor` added
        ("log_det", np.float64),  # of M_SS
        ("beta", np.float64),  # the noise's variance is 1/β, which is 1 except in the start
        ("wear", np.float64),  # how far rounding errors may have been magnified since `rebuild`
        ("factored", np.intp),  # whether `root` is up to date
    ]
)


class Model(NamedTuple):
    """The posterior. Vectors over the columns are padded to whole lanes."""

    design: Array  # X; it has no rows if `gram` has them all
    gram: Array  # XᵀX, or no rows of it
    squares: Array  # its diagonal
    h: Array
    y_square: float
    log_odds: Array  # entry k: the prior's for a column, when k others are included
    power: float  # shape + n/2 if σ has a prior, and otherwise 0
    floor: float  # 2·scale, or 0
    most_wear: float
    scale: float  # the slab's sd
    repicks: bool


class Swept(NamedTuple):
    totals: Any
    members: Indices  # the column in each slot
    slots: Indices  # the slot of each included column
    inside: Array  # 1 for an included column and for padding, else 0
    diagonal: Array
    cross: Array
    rows: Array  # by slot
    products: Array  # by slot, the member's row of XᵀX
    root: Array  # the Cholesky factor of M_SS, for drawing θ
    # Scratch space.
    pivot: Array
    weights: Array
    factors: Array
    order: Indices


def allocate(model: Model, members: Indices, room: int) -> Swept:
    """A state with room for so many columns, which `load_members` must complete."""
    d, width = len(model.log_odds), len(model.h)
    if len(members) > room:
        raise OutOfRoomError
    size = 8 * room * (2 * width + room)
    checks.fits_in_memory(f"a model of {room:,} columns", size, "lower q, or use method='gibbs'")
    totals, (in_slots, slots) = np.zeros(1, _TOTALS)[0], np.zeros((2, d), np.intp)
    totals["size"], totals["beta"], in_slots[: len(members)] = len(members), 1.0, members
    inside, diagonal, cross, pivot, weights = aligned_zeros(5, width)
    rows, products = aligned_zeros(2, room, width)
    root, factors = (
        aligned_zeros(room, padded(room)),
        aligned_zeros(padded(len(model.design) + room)),
    )
    scratch = pivot, weights, factors, np.zeros((2 * room, 2), np.intp)
    return Swept(totals, in_slots, slots, inside, diagonal, cross, rows, products, root, *scratch)


@helper
def _fetch(model: Model, state: Swept, slot: int) -> None:
    """The row of XᵀX for the column in `slot`."""
    j, out = state.members[slot], state.products[slot]
    if len(model.gram):
        copy(out, model.gram[j])
        return
    for i in range(len(model.design)):
        state.factors[i] = model.design[i, j]
    for i in range(0, len(out), WIDTH):
        store(out, i, splat(0.0))
    combine(out, state.factors[: len(model.design)], model.design)


@helper
def _eliminate(model: Model, state: Swept, j: int, value: float) -> None:
    """Sweep on column j, whose row is `state.pivot`, and whose diagonal entry is `value`.

    That is positive if j is entering, and negative if it is leaving. The slots in use are those of
    the other members.
    """
    totals, pivot, t, inverse = state.totals, state.pivot, state.cross[j], 1 / value
    for slot in range(totals.size):
        entry = pivot[state.members[slot]]
        add_scaled(state.rows[slot], -entry * inverse, pivot)
        state.rows[slot, j] = entry * abs(inverse)
    for i in range(0, len(pivot), WIDTH):
        entries = load(pivot, i)
        store(state.diagonal, i, load(state.diagonal, i) - entries * inverse * entries)
        store(state.cross, i, load(state.cross, i) - entries * inverse * t)
    state.diagonal[j], state.cross[j] = -inverse, t * abs(inverse)
    totals.residual = max(totals.residual - t * inverse * t, totals.beta * model.floor)
    totals.log_det += math.log(abs(value))
    # The share of column j that the others explain is subtracted, and its digits are lost.
    totals.wear += (totals.beta * model.squares[j] + 1) / (value if value > 0 else -inverse)
    totals.factored = False


@helper
def _enter(model: Model, state: Swept) -> None:
    """Include the column in the first free slot, whose products are there already."""
    k, pivot, beta = state.totals.size, state.pivot, state.totals.beta
    j, products, row = state.members[k], state.products[k], state.rows[k]
    for slot in range(k):
        state.factors[slot] = -beta * products[state.members[slot]]
    for i in range(0, len(pivot), WIDTH):
        store(pivot, i, beta * load(products, i))
    combine(pivot, state.factors[:k], state.rows)
    for slot in range(k):
        pivot[state.members[slot]] = state.rows[slot, j]
    value = 1 + max(pivot[j], 0.0)
    _eliminate(model, state, j, value)
    for i in range(0, len(pivot), WIDTH):
        store(row, i, load(pivot, i) * (1 / value))
    row[j] = -1 / value
    state.slots[j], state.inside[j], state.totals.size = k, 1.0, k + 1


@helper
def rebuild(model: Model, state: Swept) -> None:
    """Compute the state afresh from its members' products, at its β."""
    totals, count = state.totals, state.totals.size
    for j in range(len(state.inside)):
        state.inside[j] = j >= len(state.slots)
        state.diagonal[j] = 1 + totals.beta * model.squares[j]
        state.cross[j] = totals.beta * model.h[j]
    totals.size, totals.log_det = 0, 0.0
    totals.residual = totals.beta * (model.y_square + model.floor)
    for _ in range(count):
        _enter(model, state)
    totals.wear = 0.0


@helper
def load_members(model: Model, state: Swept) -> None:
    """Complete a state from `allocate`."""
    for slot in range(state.totals.size):
        _fetch(model, state, slot)
    rebuild(model, state)


@inline
def _leave(model: Model, state: Swept, j: int) -> None:
    slot, last = state.slots[j], state.totals.size - 1
    copy(state.pivot, state.rows[slot])
    copy(state.rows[slot], state.rows[last])
    copy(state.products[slot], state.products[last])
    state.members[slot] = state.members[last]
    state.slots[state.members[slot]], state.inside[j], state.totals.size = slot, 0.0, last
    _eliminate(model, state, j, -max(-state.diagonal[j], 1e-300))
    # Beside a near copy, a column's entries are small differences of large numbers. Once the copy
    # has left they are needed in full, and only a fresh start brings their digits back.
    if state.totals.wear > model.most_wear:
        rebuild(model, state)


@helper
def flip(model: Model, state: Swept, j: int) -> None:
    """Include column j, or exclude it."""
    if state.inside[j]:
        _leave(model, state, j)
        return
    if state.totals.size == len(state.rows):
        raise OutOfRoomError
    state.members[state.totals.size] = j
    _fetch(model, state, state.totals.size)
    _enter(model, state)


def log_density(model: Model, state: Swept) -> float:
    """log p(S | y), up to a constant."""
    size, residual, log_det = (state.totals[name] for name in ("size", "residual", "log_det"))
    misfit = model.power * math.log(residual) if model.power else residual / 2
    log_prior = np.minimum(model.log_odds[:size], 1e3).sum()  # finite, even if q is 1
    return float(log_prior - log_det / 2 - misfit)
