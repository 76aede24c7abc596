"""Two exact draws in turn: φ | θ ~ N(Aθ, A), then each θⱼ | φ from its tilted prior.

This is Gibbs sampling on the joint law of the paper's Lemma 3.1, with A = diag(γ) − XᵀX/σ². The
kernel works in units of the slab's scale, and holds θ as a list of its nonzero entries.
"""

from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from spikeslab import checks
from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled.dispatch import by_presence
from spikeslab.compiled.jit import helper, inline
from spikeslab.compiled.lanes import (
    WIDTH,
    Lanes,
    bitmask,
    first,
    lane,
    load,
    lowest_bit,
    splat,
    store,
    with_lane,
)
from spikeslab.compiled.linear import TOGETHER, multiply_lower, multiply_some, pack, pack_lower, pad
from spikeslab.compiled.stream import (
    Stream,
    accept,
    blank_stream,
    branch,
    fill_normal,
    uniform,
    uniform_lanes,
)
from spikeslab.model import tilting
from spikeslab.model.certificate import Certificate, Splitting
from spikeslab.model.potential import DENSE
from spikeslab.model.problem import Problem
from spikeslab.model.tilting import UnitPrior
from spikeslab.samplers.base import Draws, Plan
from spikeslab.samplers.chains import Monitor
from spikeslab.samplers.coupled import CoupledMethod, CoupledTransition
from spikeslab.samplers.transition import record_into

_COUNTS = np.dtype([("nonzero", np.intp), ("unused", np.intp)])


class _Model(NamedTuple):
    prior: UnitPrior
    scale: float
    h: Array
    real: Array  # 1 for a coordinate, 0 for padding
    matrix: Array  # A, packed
    root: Array  # L with LLᵀ = A, packed
    constants: Array
    constants_by_lane: Array | None


class _State(NamedTuple):
    counts: Any  # of the nonzero coefficients, and of the rows of `noise` that are still unused
    members: Indices
    values: Array
    normals: Array
    noise: Array  # each row is N(0, A)
    field: Array  # Aθ, and then h + φ
    tried: Array
    spare: Stream  # for coupled draws


@dataclass(frozen=True, kw_only=True)
class Alternating(CoupledMethod):
    """The sampler with a proof. It has no tuning, and targets the posterior for any design.

    Each chain starts from a draw of the prior, as the proof assumes.

    Attributes:
        tolerance: Raise the burn-in until each draw is proved to be within this total variation of
            the posterior. Where there is no proof, raise `ValueError` before sampling.
    """

    name: ClassVar[str] = "alternating"
    label: ClassVar[str] = "Alternating"
    colour: ClassVar[str] = "#117733"
    step_seconds: ClassVar[float] = 4e-7
    any_prior: ClassVar[bool] = True

    tolerance: float | None = None

    def __post_init__(self) -> None:
        if self.tolerance is not None:
            checks.fraction("tolerance", self.tolerance)

    def run(self, problem: Problem, plan: Plan) -> Draws:
        theta, splitting = plan.allocate(problem.d), Splitting(problem)
        if self.tolerance is not None:
            proved = splitting.certificate.steps(self.tolerance)
            plan = replace(plan, burn_in=max(plan.burn_in, proved))
        record_into(theta, AlternatingTransition(splitting), plan)
        return Draws(theta, certify=partial(self._certify, splitting, plan.burn_in))

    def transition(self, problem: Problem) -> "AlternatingTransition":
        return AlternatingTransition(Splitting(problem))

    def _certify(self, splitting: Splitting, burn_in: int) -> Certificate:
        found = splitting.certificate
        return replace(found, burn_in=burn_in, tolerance=self.tolerance or found.tolerance)


class AlternatingTransition(CoupledTransition):
    def __init__(self, splitting: Splitting) -> None:
        problem, active = splitting.problem, np.ix_(splitting.active, splitting.active)
        prior, scale = problem.prior.unit, problem.prior.slab.scale
        matrix, root = scale**2 * splitting.matrix, np.zeros((problem.d, problem.d))
        root[active] = np.linalg.cholesky(matrix[active])
        constants = tilting.prepare_each(prior, scale**2 * splitting.gamma)
        vectors = pad(scale * problem.h), pad(np.ones(problem.d))
        matrices, by_lane = (pack(matrix), pack_lower(root)), tilting.by_lane(prior, constants)
        self.model = _Model(prior, scale, *vectors, *matrices, constants, by_lane)
        self._problem = problem

    def given(self, y: Array) -> Self:
        other = copy(self)
        other.model = self.model._replace(h=pad(self.model.scale * replace(self._problem, y=y).h))
        return other

    def init(self, rng: np.random.Generator, monitor: Monitor) -> _State:
        return self.at(self._problem.prior.draw(rng, self._problem.d))

    def at(self, theta: Array) -> _State:
        counts, members = np.array([(len(theta), 0)], _COUNTS)[0], np.arange(len(theta))
        normals, noise, rows = pad(np.zeros((3, TOGETHER, len(theta))))
        values = theta / self.model.scale
        return _State(counts, members, values, normals, noise, rows[0], rows[1], blank_stream())

    @staticmethod
    @inline
    def step(model: _Model, state: _State, stream: Stream) -> None:
        noise = state.noise[_next_noise(model, state, stream)]
        _multiply(model, state)
        _draw_theta(model, state, noise, stream)

    @staticmethod
    @inline
    def read(model: _Model, state: _State, stream: Stream, out: Array, row: int) -> None:
        draw = out[row]
        draw[:] = 0.0
        for k in range(state.counts.nonzero):
            draw[state.members[k]] = model.scale * state.values[k]

    @staticmethod
    @inline
    def couple(model: _Model, one: _State, other: _State, stream: Stream) -> None:
        _couple_phi(model, one, other, stream)
        _couple_theta(model, one, other, stream)

    @staticmethod
    @inline
    def same(one: _State, other: _State) -> bool:
        for k in range(one.counts.nonzero):
            if one.members[k] != other.members[k] or one.values[k] != other.values[k]:
                return False
        return one.counts.nonzero == other.counts.nonzero


@inline
def _next_noise(model: _Model, state: _State, stream: Stream) -> int:
    """A fresh row of `noise`. That does not depend on θ, so several steps share a pass over L."""
    if not state.counts.unused:
        fill_normal(stream, state.normals)
        multiply_lower(model.root, state.normals, state.noise)
        state.counts.unused = TOGETHER
    state.counts.unused -= 1
    return state.counts.unused


@inline
def _multiply(model: _Model, state: _State) -> None:
    """field = Aθ."""
    values = state.values[: state.counts.nonzero]
    multiply_some(model.matrix, len(state.members), state.members, values, state.field)


@inline
def _chances_singly(by_lane: None, model: _Model, j: int, x: Lanes) -> tuple[Lanes, Lanes]:
    chances = splat(0.0)
    for i in range(WIDTH):
        prepared = tilting.prepared_at(model.prior, model.constants, j + i)
        chance = tilting.inclusion(model.prior, prepared, splat(lane(x, i)))
        chances = with_lane(chances, i, first(chance))
    return chances, 1.0


@inline
def _chances_at_once(by_lane: Array, model: _Model, j: int, x: Lanes) -> tuple[Lanes, Lanes]:
    prepared = tilting.prepared_by_lane(model.prior, by_lane, j)
    _, outside, inside, _ = tilting.weigh(model.prior, prepared, x, False)
    return inside, outside + inside


@inline
def _try_at_once(
    by_lane: Array, model: _Model, j: int, x: Lanes, stream: Stream
) -> tuple[Lanes, int]:
    prepared = tilting.prepared_by_lane(model.prior, by_lane, j)
    return model.prior.slab.try_tilted(prepared[0], x, stream)


# For the eight coordinates from the jth: p(x), as a numerator and a denominator; and a try at θ.
_chances = by_presence(_chances_singly, _chances_at_once)
_try = by_presence(inline(lambda by_lane, model, j, x, stream: (x, 0)), _try_at_once)


@inline
def _draw_theta(model: _Model, state: _State, noise: Array, stream: Stream) -> None:
    """θ given φ = field + noise."""
    prior, field, tried = model.prior, state.field, state.tried
    members, values, d = state.members, state.values, len(state.members)
    count = 0
    for start in range(0, d, 64):
        included = drawn = 0
        for j in range(start, min(start + 64, d), WIDTH):
            x = load(model.h, j) + load(noise, j) + load(field, j)  # h + φ
            store(field, j, x)
            part, whole = _chances(model.constants_by_lane, model, j, x)
            chosen = uniform_lanes(stream) * whole < part * load(model.real, j)
            included |= bitmask(chosen) << (j - start)
        for j in range(start, min(start + 64, d) if prior.q > DENSE else 0, WIDTH):
            proposals, exact = _try(model.constants_by_lane, model, j, load(field, j), stream)
            store(tried, j, proposals)
            drawn |= exact << (j - start)
        drawn &= included
        pending = tilting.nonzero(prior.spike, included, d - start) & ~drawn
        while drawn:
            j = start + lowest_bit(drawn)
            members[count], values[count] = j, tried[j]
            count, drawn = count + 1, drawn & (drawn - 1)
        while pending:
            j = start + lowest_bit(pending)
            slab = tilting.in_slab(prior.spike, included, pending)
            prepared = tilting.prepared_at(prior, model.constants, j)
            members[count] = j
            values[count] = tilting.draw(prior, prepared, field[j], slab, stream)
            count += 1
            pending &= pending - 1
    state.counts.nonzero = count


@inline
def _along(state: _State, vector: Array) -> float:
    """⟨θ, vector⟩."""
    result = 0.0
    for k in range(state.counts.nonzero):
        result += state.values[k] * vector[state.members[k]]
    return result


@helper
def _couple_phi(model: _Model, one: _State, other: _State, stream: Stream) -> None:
    """Put h + φ in each field. The two φ are equal as often as two such Gaussians can be.

    Otherwise the second's noise is the first's, reflected in the plane halfway between their means.
    Lengths are measured by A⁻¹.
    """
    noise, gap = one.noise[_next_noise(model, one, stream)], one.tried
    _multiply(model, one)
    _multiply(model, other)
    for j in range(0, len(gap), WIDTH):
        store(gap, j, load(one.field, j) - load(other.field, j))
    along = _along(one, noise) - _along(other, noise)
    square = _along(one, gap) - _along(other, gap)
    equal = square <= 0 or accept(stream, -along - square / 2)
    apart = 0.0 if equal else 1 + 2 * along / square
    for j in range(0, len(gap), WIDTH):
        x = load(model.h, j) + load(noise, j) + load(one.field, j)
        store(one.field, j, x)
        store(other.field, j, x - apart * load(gap, j))


@helper
def _couple_theta(model: _Model, one: _State, other: _State, stream: Stream) -> None:
    """θ given φ in both chains, with the same random numbers for each coordinate."""
    prior = model.prior
    one.counts.nonzero = other.counts.nonzero = 0
    for j in range(len(one.members)):
        prepared, u = tilting.prepared_at(prior, model.constants, j), uniform(stream)
        both = with_lane(splat(other.field[j]), 0, one.field[j])
        in_slab = bitmask(u < tilting.inclusion(prior, prepared, both)) & 3  # a bit for each chain
        wanted = tilting.nonzero(prior.spike, in_slab, 2)
        if wanted:  # a rejection sampler may read further in one chain than in the other
            branch(stream, one.spare, other.spare)
        for side, state in enumerate((one, other)):
            if wanted >> side & 1:
                k, slab = state.counts.nonzero, in_slab >> side & 1 == 1
                state.members[k], state.counts.nonzero = j, k + 1
                state.values[k] = tilting.draw(prior, prepared, state.field[j], slab, state.spare)
