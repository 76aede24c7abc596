"""Two exact draws in turn: φ | θ ~ N(Aθ, A), then each θⱼ | φ from its tilted prior.

This is Gibbs sampling on the joint law of the paper's Lemma 3.1, with A = diag(γ) − XᵀX/σ². The
kernel works in units of the slab's scale, and holds θ as a list of its nonzero entries.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.compiled.dispatch import by_presence
from spikeslab.compiled.jit import inline, kernel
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
from spikeslab.compiled.stream import Stream, fill_normal, new_stream, uniform_lanes
from spikeslab.model import tilting
from spikeslab.model.certificate import Certificate, Splitting
from spikeslab.model.potential import DENSE
from spikeslab.model.problem import Problem
from spikeslab.model.tilting import UnitPrior
from spikeslab.samplers.base import Draws, Method, Plan
from spikeslab.samplers.chains import Monitor, run_chains, tick


class _Model(NamedTuple):
    prior: UnitPrior
    scale: float
    h: Array
    real: Array  # 1 for a coordinate, 0 for padding
    matrix: Array  # A, packed
    root: Array  # L with LLᵀ = A, packed
    constants: Array
    constants_by_lane: Array | None


@dataclass(frozen=True, kw_only=True)
class Alternating(Method):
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
        model = _model(splitting)

        def chain(index: int, rng: np.random.Generator, monitor: Monitor) -> None:
            values, members = problem.prior.draw(rng, problem.d) / model.scale, np.arange(problem.d)
            scratch, schedule = pad(np.zeros((3, TOGETHER, problem.d))), (plan.burn_in, plan.thin)
            _chain(
                model, members, values, scratch, schedule, theta[index], new_stream(rng), monitor
            )

        run_chains(chain, plan)
        return Draws(theta, certify=partial(self._certify, splitting, plan.burn_in))

    def _certify(self, splitting: Splitting, burn_in: int) -> Certificate:
        found = splitting.certificate
        return replace(found, burn_in=burn_in, tolerance=self.tolerance or found.tolerance)


def _model(splitting: Splitting) -> _Model:
    problem, active = splitting.problem, np.ix_(splitting.active, splitting.active)
    prior, scale = problem.prior.unit, problem.prior.slab.scale
    matrix, root = scale**2 * splitting.matrix, np.zeros((problem.d, problem.d))
    root[active] = np.linalg.cholesky(matrix[active])
    constants = tilting.prepare_each(prior, scale**2 * splitting.gamma)
    vectors = pad(scale * problem.h), pad(np.ones(problem.d))
    by_lane = tilting.by_lane(prior, constants)
    return _Model(prior, scale, *vectors, pack(matrix), pack_lower(root), constants, by_lane)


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


@kernel(_nrt=False)
def _chain(
    model: _Model,
    members: NDArray[np.intp],
    values: Array,
    scratch: Array,
    schedule: tuple[int, int],
    out: Array,
    stream: Stream,
    monitor: Monitor,
) -> None:
    prior, (burn_in, thin), field, tried = model.prior, schedule, scratch[2, 0], scratch[2, 1]
    d = count = len(members)
    kept, due, unused = 0, burn_in + thin, 0
    while kept < len(out):
        if not unused:  # the noise does not depend on θ, so several steps share a pass over L
            fill_normal(stream, scratch[0])
            multiply_lower(model.root, scratch[0], scratch[1])
            unused = TOGETHER
        unused -= 1
        noise = scratch[1, unused]
        multiply_some(model.matrix, d, members, values[:count], field)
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
        due -= 1
        if not due:
            row = out[kept]
            row[:] = 0.0
            for k in range(count):
                row[members[k]] = model.scale * values[k]
            kept, due = kept + 1, thin
        if tick(monitor, 1):
            return
