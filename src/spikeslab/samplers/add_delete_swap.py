"""The textbook Metropolis sampler of models.

A step proposes, with equal chances, to add a column, to delete one, or to swap one for another. The
columns are chosen uniformly. θ and any priors on q and σ are integrated out as in `collapsed`,
whose units and notation these are.

The state is the Cholesky factor L of M_SS, with z = L⁻¹h_S. A proposal is priced by at most two
triangular solves, in O(k²). A product of two columns costs O(n) when it is first needed, and is
kept for as long as the included one stays. A long run forms XᵀX instead.
"""

import math
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from spikeslab import checks
from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled.jit import helper, inline, kernel
from spikeslab.compiled.lanes import WIDTH, aligned_zeros, first, padded, splat
from spikeslab.compiled.linear import add_scaled, dot
from spikeslab.compiled.stream import Stream, accept, normal, uniform
from spikeslab.compiled.variates import gamma
from spikeslab.model.prior import SpikeSlab
from spikeslab.model.problem import Problem
from spikeslab.samplers.base import Draws, Method, Plan
from spikeslab.samplers.chains import Monitor
from spikeslab.samplers.collapsed.coefficients import Block, gather, keep_sparse
from spikeslab.samplers.collapsed.sampler import check_gaussian
from spikeslab.samplers.transition import Chain, OutOfRoomError, Transition, record

_SPARE_ROOM = 64  # columns
_GRAM_COLUMNS = 8192  # at most
_LARGEST_SQUARE = 1e13  # beside which the 1 in XᵀX + I has only three digits left
_TOTALS = np.dtype([("size", np.intp), ("residual", np.float64), ("moves", np.intp)])


@dataclass(frozen=True, kw_only=True)
class AddDeleteSwap(Method):
    """One step is one proposal, so it needs a large `thin`. Each chain starts with no column."""

    name: ClassVar[str] = "add_delete_swap"
    label: ClassVar[str] = "Add-delete-swap"
    colour: ClassVar[str] = "#88CCEE"
    step_seconds: ClassVar[float] = 1e-7
    hyperpriors: ClassVar[bool] = True
    advice: ClassVar[str] = (
        "raise thin to d or more, and burn_in with it; or use method='collapsed'"
    )

    def check_prior(self, prior: SpikeSlab) -> None:
        check_gaussian(self.name, prior)

    def run(self, problem: Problem, plan: Plan) -> Draws:
        def keep(_: int, chain: Chain) -> tuple[Any, float]:
            return keep_sparse(chain, plan.draws), chain.state.totals["moves"] / plan.steps

        checks.fits_in_memory("the draws", 32.0 * plan.chains * plan.draws, "lower draws or chains")
        transition = _Transition(problem, plan.chains * plan.steps)
        chains, moves = zip(*record(transition, plan, keep), strict=True)
        # Not "acceptance": among many columns, a rate far under 5% is no sign of trouble.
        return replace(gather(problem, plan, chains), stats={"move_rate": np.array(moves)})


class _Model(NamedTuple):
    columns: Array  # Xᵀ, with padded rows
    gram: Array  # XᵀX, or no rows of it
    squares: Array  # the diagonal of M
    h: Array
    log_odds: Array  # entry k: the prior's for a column, when k others are included
    empty: float  # r for no column, with twice the scale of σ²'s prior added
    power: float  # shape + n/2 if σ has a prior, and otherwise 0
    scale: float


class _State(NamedTuple):
    totals: Any
    members: Indices  # all the columns; the first k are S, in the order of L
    slots: Indices  # for each place in S, its row of `products`
    products: Array  # without `gram`: a member's with each column, or NaN if not yet needed
    rows: Array  # of L
    z: Array
    # Scratch space. Like `z` and the rows of L, the last two are zero beyond their last entry.
    gathered: Array  # M_Sj
    entering: Array  # L⁻¹ M_Sj
    leaving: Array  # L⁻¹ eᵢ


@inline
def _whole_lanes(count: int) -> int:
    return (count + WIDTH - 1) // WIDTH * WIDTH


@inline
def _product(model: _Model, state: _State, place: int, j: int) -> float:
    member, slot = state.members[place], state.slots[place]
    if len(model.gram):
        return model.gram[member, j]
    if math.isnan(state.products[slot, j]):
        state.products[slot, j] = dot(model.columns[j], model.columns[member])
    return state.products[slot, j]


@inline
def _solve_entering(model: _Model, state: _State, j: int) -> tuple[float, float]:
    """What S leaves of column j's square in M, and of its product with y."""
    k, known, out = state.totals.size, state.gathered, state.entering
    for i in range(k):  # apart from the solve, so that the loads do not wait for it
        known[i] = _product(model, state, i, j)
    out[: _whole_lanes(k + 1)] = 0.0
    for i in range(k):
        out[i] = (known[i] - dot(state.rows[i, : _whole_lanes(i)], out)) / state.rows[i, i]
    some = out[: _whole_lanes(k)]
    return max(model.squares[j] - dot(some, some), 1.0), model.h[j] - dot(some, state.z)


@inline
def _solve_leaving(state: _State, place: int) -> tuple[float, float]:
    """The posterior variance and mean of the member in this place, for σ = 1."""
    k, out, start = state.totals.size, state.leaving, place - place % WIDTH
    out[: _whole_lanes(k)] = 0.0
    out[place] = 1 / state.rows[place, place]
    for i in range(place + 1, k):
        out[i] = -dot(state.rows[i, start : _whole_lanes(i)], out[start:]) / state.rows[i, i]
    some = out[: _whole_lanes(k)]
    return dot(some, some), dot(some, state.z)


@helper
def _add(model: _Model, state: _State, place: int) -> None:
    k, j = state.totals.size, state.members[place]
    if k == len(state.rows):
        raise OutOfRoomError
    square, product = _solve_entering(model, state, j)
    for i in range(k):
        state.rows[k, i] = state.entering[i]
    state.rows[k, k], state.z[k] = math.sqrt(square), product / math.sqrt(square)
    state.members[place], state.members[k] = state.members[k], j
    state.products[state.slots[k]] = np.nan
    state.totals.size = k + 1


@helper
def _delete(state: _State, place: int) -> None:
    """Drop a row of L, and rotate what is left into a triangle. The column goes just past S."""
    last, rows, z = state.totals.size - 1, state.rows, state.z
    for i in range(place, last):
        for column in range(i + 2):
            rows[i, column] = rows[i + 1, column]
        state.members[i], state.members[i + 1] = state.members[i + 1], state.members[i]
        state.slots[i], state.slots[i + 1] = state.slots[i + 1], state.slots[i]
    for i in range(place, last):
        length = math.sqrt(rows[i, i] ** 2 + rows[i, i + 1] ** 2)
        cos, sin = rows[i, i] / length, rows[i, i + 1] / length
        rows[i, i], rows[i, i + 1] = length, 0.0
        for row in range(i + 1, last):
            a, b = rows[row, i], rows[row, i + 1]
            rows[row, i], rows[row, i + 1] = cos * a + sin * b, cos * b - sin * a
        z[i], z[i + 1] = cos * z[i] + sin * z[i + 1], cos * z[i + 1] - sin * z[i]
    z[last], state.totals.size = 0.0, last


@inline
def _settle(model: _Model, state: _State) -> None:
    state.totals.residual = model.empty - dot(state.z, state.z)


@helper
def _propose(model: _Model, state: _State, stream: Stream) -> None:
    k, d, kind = state.totals.size, len(model.h), 3 * uniform(stream)
    adds, deletes = kind < 2, kind >= 1  # a swap does both
    if (adds and k == d) or (deletes and k == 0):
        return
    inside, outside = int(k * uniform(stream)), k + int((d - k) * uniform(stream))
    growth, change, variance, mean = 1.0, 0.0, 1.0, 0.0  # of det M_SS, and of r
    if deletes:
        variance, mean = _solve_leaving(state, inside)
        growth, change = variance, mean * mean / variance
    if adds:
        square, product = _solve_entering(model, state, state.members[outside])
        if deletes:
            shared = dot(state.entering[: _whole_lanes(k)], state.leaving)
            square += shared * shared / variance
            product += shared * mean / variance
        growth, change = growth * square, change - product * product / square
    # The prior's odds, with the ratio of the two proposals' chances.
    log_ratio = 0.0
    if not deletes:
        log_ratio, growth = model.log_odds[k], growth * ((k + 1) / (d - k)) ** 2
    elif not adds:
        log_ratio, growth = -model.log_odds[k - 1], growth * ((d - k + 1) / k) ** 2
    misfit = model.power * math.log1p(change / state.totals.residual) if model.power else change / 2
    if accept(stream, log_ratio - misfit - math.log(growth) / 2):
        if deletes:
            _delete(state, inside)
        if adds:
            _add(model, state, outside)
        _settle(model, state)
        state.totals.moves += 1


@helper
def _draw(model: _Model, state: _State, stream: Stream, out: Block, row: int) -> None:
    """θ_S = L⁻ᵀ(z + σ·noise)."""
    k, start, sigma, target = state.totals.size, out.ends[row], 1.0, state.leaving
    if model.power:
        sigma = math.sqrt(state.totals.residual / 2 / first(gamma(splat(model.power), stream)))
    for i in range(k):
        target[i] = state.z[i] + sigma * normal(stream)
    for i in range(k - 1, -1, -1):
        value = target[i] / state.rows[i, i]
        add_scaled(target[: _whole_lanes(i)], -value, state.rows[i])
        out.columns[start + i], out.values[start + i] = state.members[i], model.scale * value
    out.ends[row + 1], out.sigmas[row] = start + k, sigma


@kernel(_nrt=False)
def _include(model: _Model, state: _State, columns: Indices) -> None:
    """Into an empty state. In rising order, each column is still in its own place."""
    for j in columns:
        _add(model, state, j)
    _settle(model, state)


class _Transition(Transition):
    def __init__(self, problem: Problem, steps: int) -> None:
        n, d, noise, sd = problem.n, problem.d, problem.noise, problem.prior.slab.sd
        columns, y = aligned_zeros(d, padded(n)), problem.y / problem.sigma
        np.multiply(problem.X.T, sd / problem.sigma, out=columns[:, :n])
        squares = 1 + np.einsum("ji,ji->j", columns, columns)
        if squares.max() > _LARGEST_SQUARE:
            raise ValueError(
                f"add_delete_swap would lose its digits on {problem.names[squares.argmax()]}; "
                "rescale that column, narrow the slab, or use method='auto'"
            )
        self._room = min(d, min(n, int(2 * d * problem.prior.mean_q)) + _SPARE_ROOM)
        pays = (
            d <= _GRAM_COLUMNS and steps * problem.prior.mean_q > d
        )  # they would need d² products
        self.model = _Model(
            columns=columns,
            gram=columns @ columns.T if pays else np.empty((0, 0)),
            squares=squares,
            h=columns[:, :n] @ y,
            log_odds=problem.prior.log_odds_given(d),
            empty=float(y @ y) + (2 * noise.scale if noise else 0),
            power=noise.shape + n / 2 if noise else 0.0,
            scale=float(sd),
        )

    def roomier(self) -> Self:
        other = copy(self)
        other._room = min(2 * self._room, len(self.model.h))
        return other

    def init(self, rng: np.random.Generator, monitor: Monitor) -> _State:
        """With q = 1 only the full model has any mass."""
        return self.at(self.model.log_odds == np.inf)

    def at(self, theta: Array) -> _State:
        d, room, width = len(self.model.h), self._room, padded(self._room + 1)
        checks.fits_in_memory(f"a model of {room:,} columns", 8 * room * (d + room), "lower q")
        totals, products = (
            np.zeros(1, _TOTALS)[0],
            np.empty((room, 0 if len(self.model.gram) else d)),
        )
        factor, vectors = aligned_zeros(room, width), aligned_zeros(4, width)
        state = _State(totals, np.arange(d), np.arange(d), products, factor, *vectors)
        _include(self.model, state, np.flatnonzero(theta))
        return state

    @staticmethod
    @inline
    def step(model: _Model, state: _State, stream: Stream) -> None:
        _propose(model, state, stream)

    @staticmethod
    @inline
    def read(model: _Model, state: _State, stream: Stream, out: Block, row: int) -> None:
        _draw(model, state, stream, out, row)
