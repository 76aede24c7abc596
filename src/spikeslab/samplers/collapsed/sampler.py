"""`Collapsed`: the method, and its transition."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy.sparse import vstack

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.compiled.jit import inline, kernel
from spikeslab.compiled.lanes import aligned_zeros, padded
from spikeslab.compiled.linear import pad
from spikeslab.compiled.stream import Stream
from spikeslab.model.gaussian import Gaussian
from spikeslab.model.prior import SpikeSlab
from spikeslab.model.problem import Problem
from spikeslab.samplers.base import Draws, Plan
from spikeslab.samplers.bound import bound_for_run
from spikeslab.samplers.chains import Monitor
from spikeslab.samplers.collapsed.annealing import annealed_start, levels
from spikeslab.samplers.collapsed.coefficients import Block, draw_coefficients, gather, keep_sparse
from spikeslab.samplers.collapsed.pairing import repick_together
from spikeslab.samplers.collapsed.search import missed_mode
from spikeslab.samplers.collapsed.swept import Model, Swept, allocate, load_members
from spikeslab.samplers.collapsed.updates import draw_thresholds, repick_all, sweep
from spikeslab.samplers.coupled import CoupledMethod, CoupledTransition
from spikeslab.samplers.transition import record

# XᵀX is formed if it is no larger than X, or within these limits. That spares a pass over X for
# each column that enters.
_GRAM_OVER_DESIGN, _GRAM_COLUMNS = 12, 8192
_SPARE_ROOM = 64  # columns
_ROUNDING = 1e-7  # the error in a log odds at which a state is rebuilt
_LEAST_WEAR = 30.0  # but no sooner than this, for a rebuilt state has errors too
_LARGEST_SQUARE = 1e13  # beside which the 1 in XᵀX + I has only three digits left


class DigitsError(ValueError):
    """XᵀX cannot hold this problem in double precision."""


def check_gaussian(method: str, prior: SpikeSlab) -> None:
    """Raise `ValueError` unless θ can be integrated out of a model under `prior`."""
    if prior.spike is not None or not isinstance(prior.slab, Gaussian):
        given = "a continuous spike" if prior.spike is not None else f"the slab {prior.slab!r}"
        raise ValueError(
            f"{method} cannot take {given}, only a point mass and a Gaussian slab; use "
            "method='gibbs' or 'alternating', with numbers for q and sigma"
        )


@dataclass(frozen=True, kw_only=True)
class Collapsed(CoupledMethod):
    """Gibbs sampling of which columns are included, for the Gaussian slab. It has no tuning.

    Attributes:
        tolerance: Raise the burn-in to the steps that `mixing_time` finds for this tolerance. Where
            it finds none, raise `ValueError` before sampling.
    """

    name: ClassVar[str] = "collapsed"
    label: ClassVar[str] = "Collapsed"
    colour: ClassVar[str] = "#CC6677"
    step_seconds: ClassVar[float] = 5e-6
    hyperpriors: ClassVar[bool] = True

    tolerance: float | None = None

    def __post_init__(self) -> None:
        if self.tolerance is not None:
            checks.fraction("tolerance", self.tolerance)

    def check_prior(self, prior: SpikeSlab) -> None:
        check_gaussian(self.name, prior)

    def transition(self, problem: Problem) -> "CollapsedTransition":
        return CollapsedTransition(problem)

    def run(self, problem: Problem, plan: Plan, starts: Sequence[Array | None] = ()) -> Draws:
        """The first chains begin at the θ in `starts`, where that is not None."""
        transition, found = self.transition(problem), None
        checks.fits_in_memory("the draws", 32.0 * plan.chains * plan.draws, "lower draws or chains")
        for_bound, for_search = plan.spare_seed().spawn(2)
        if self.tolerance is not None:
            asked = replace(plan, seed=for_bound), self.tolerance
            found = bound_for_run(self.name, transition, problem, *asked)
            plan = replace(plan, burn_in=found.burn_in)
        chains = record(transition, plan, lambda _, chain: keep_sparse(chain, plan.draws), starts)
        last, _ = chains[-1]
        concerns = missed_mode(transition, last[[-1]].toarray()[0], plan, for_search)
        concerns += found.doubts if found else ()
        return replace(gather(problem, plan, chains), concerns=concerns, mixing_time=found)


def annealed_draws(problem: Problem, plan: Plan) -> Array:
    """For each chain, θ one step after this sampler's start. Another sampler can begin there."""
    first = replace(plan, burn_in=0, thin=1, draws=1, seed=plan.spare_seed(), progress=False)
    draws = record(CollapsedTransition(problem), first, lambda _, chain: keep_sparse(chain, 1)[0])
    return vstack(draws).toarray()


class CollapsedTransition(CoupledTransition):
    """Without `repicks` a step is the sweep alone, which shows what they add."""

    def __init__(self, problem: Problem, repicks: bool = True) -> None:
        n, d, noise, sd = problem.n, problem.d, problem.noise, problem.prior.slab.sd
        design = aligned_zeros(n, padded(d))
        np.multiply(problem.X, sd / problem.sigma, out=design[:, :d])
        squares, gram = np.einsum("ij,ij->j", design, design), design[:0]
        if squares.max() > _LARGEST_SQUARE:
            raise DigitsError(
                f"collapsed would lose its digits: {problem.names[squares.argmax()]} fixes its "
                f"coefficient to {squares.max() ** -0.5:.0e} of the slab's sd. Rescale that "
                "column, narrow the slab, or use method='auto'"
            )
        if d <= max(n, min(_GRAM_OVER_DESIGN * n, _GRAM_COLUMNS)):
            design, gram = gram, np.matmul(design.T, design, out=aligned_zeros(*[padded(d)] * 2))
        self._problem = problem
        self._room = min(d, min(n, int(2 * d * problem.prior.mean_q)) + _SPARE_ROOM)
        self.model = Model(
            design=design,
            gram=gram,
            squares=squares,
            log_odds=problem.prior.log_odds_given(d),
            power=noise.shape + n / 2 if noise else 0.0,
            floor=2.0 * noise.scale if noise else 0.0,
            scale=sd,
            repicks=repicks,
            **self._response(problem.y, squares),
        )

    def _response(self, y: Array, squares: Array) -> dict:
        """The fields of the model that depend on y."""
        problem, y = self._problem, y / self._problem.sigma
        # A log odds is a difference of numbers of about this size.
        largest = max(1 + squares.max(), 0.0 if problem.noise else y @ y)
        return {
            "h": pad(y @ problem.X * (problem.prior.slab.sd / problem.sigma)),
            "y_square": float(y @ y),
            "most_wear": float(max(_ROUNDING / (np.finfo(float).eps * largest), _LEAST_WEAR)),
        }

    def given(self, y: Array) -> Self:
        other = copy(self)
        other.model = self.model._replace(**self._response(y, self.model.squares))
        return other

    def roomier(self) -> Self:
        other = copy(self)
        other._room = min(2 * self._room, self._problem.d)
        return other

    def empty(self) -> Swept:
        return allocate(self.model, np.zeros(0, np.intp), self._room)

    def at(self, theta: Array) -> Swept:
        state = allocate(self.model, np.flatnonzero(theta), self._room)
        _load_members(self.model, state)
        return state

    @property
    def betas(self) -> Array:
        """The levels of annealing."""
        problem, y_square = self._problem, self.model.y_square
        if problem.noise:  # y/σ is not known, so its size is the one that the prior expects
            y_square = problem.n + problem.prior.mean_q * self.model.squares.sum()
        return levels(y_square / problem.n)

    def init(self, rng: np.random.Generator, monitor: Monitor) -> Swept:
        return annealed_start(self, rng, monitor)

    @staticmethod
    @inline
    def step(model: Model, state: Swept, stream: Stream) -> None:
        draw_thresholds(stream, state.weights)
        sweep(model, state, state.weights)
        repick_all(model, state, stream)

    @staticmethod
    @inline
    def read(model: Model, state: Swept, stream: Stream, out: Block, row: int) -> None:
        draw_coefficients(model, state, stream, out, row)

    @staticmethod
    @inline
    def couple(model: Model, one: Swept, other: Swept, stream: Stream) -> None:
        draw_thresholds(stream, one.weights)
        sweep(model, one, one.weights)
        sweep(model, other, one.weights)
        repick_together(model, one, other, stream)

    @staticmethod
    @inline
    def same(one: Swept, other: Swept) -> bool:
        for j in one.members[: one.totals.size]:
            if not other.inside[j]:
                return False
        return one.totals.size == other.totals.size


@kernel(_nrt=False)
def _load_members(model: Model, state: Swept) -> None:
    load_members(model, state)
