"""Single-site Gibbs sampling of θ, the reference.

Given the other coordinates, θ_j follows the tilted prior with γ_j = ‖X_j‖²/σ² and
x_j = X_jᵀ(y − Xθ)/σ² + γ_jθ_j. The kernel works in units of the slab's scale.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from spikeslab.checks import Array
from spikeslab.compiled.jit import inline, kernel
from spikeslab.compiled.lanes import WIDTH, Lanes, first, load, splat, store
from spikeslab.compiled.linear import add_scaled, dot, pad
from spikeslab.compiled.stream import Stream, uniform
from spikeslab.model import tilting
from spikeslab.model.problem import Problem
from spikeslab.model.slab import Slab
from spikeslab.model.tilting import UnitPrior
from spikeslab.samplers.base import Draws, Method, Plan
from spikeslab.samplers.chains import Monitor
from spikeslab.samplers.transition import Transition, record_into

# Beside the point mass, p(x) rises with |x|. Its values at a few knots then settle most inclusion
# tests without an exp.
_KNOTS = 4 * WIDTH
_KNOTS_PER_SD = 8.0


class _Conditionals(NamedTuple):
    prior: UnitPrior
    scale: float
    gammas: Array
    wide: bool
    effects: Array  # row j: what θ_j takes from a state's `remainder`
    constants: Array  # row j: what the prior prepares for γ_j
    knot_density: Array
    knot_inclusion: Array


class _State(NamedTuple):
    theta: Array
    remainder: Array  # the gradient Xᵀ(y − Xθ)/σ², or for a wide design the residual (y − Xθ)/σ


@dataclass(frozen=True, kw_only=True)
class Gibbs(Method):
    """One step is a sweep over all coordinates. Each chain starts at a draw from the prior."""

    name: ClassVar[str] = "gibbs"
    label: ClassVar[str] = "Gibbs"
    colour: ClassVar[str] = "#444444"
    step_seconds: ClassVar[float] = 1e-6
    any_prior: ClassVar[bool] = True

    def run(self, problem: Problem, plan: Plan) -> Draws:
        theta = plan.allocate(problem.d)
        record_into(theta, GibbsTransition(problem), plan)
        return Draws(theta)


class GibbsTransition(Transition):
    def __init__(self, problem: Problem) -> None:
        prior, sd = problem.prior, problem.prior.slab.scale
        columns = problem.X.T * (sd / problem.sigma)
        gammas = np.einsum("ji,ji->j", columns, columns)
        wide = problem.d > problem.n
        effects = pad(columns if wide else problem.precision * sd**2)
        density = _KNOTS_PER_SD / np.sqrt(1 + gammas)
        knots = np.arange(_KNOTS) / density[:, None]
        constants = tilting.prepare_each(prior.unit, gammas)
        self.model = _Conditionals(prior.unit, sd, gammas, wide, effects, constants, density, knots)
        _tabulate(self.model)
        self._prior = prior
        self._at_zero = pad(problem.y / problem.sigma if wide else problem.h * sd)

    def init(self, rng: np.random.Generator, monitor: Monitor) -> _State:
        return self.at(self._prior.draw(rng, len(self.model.gammas)))

    def at(self, theta: Array) -> _State:
        unit = theta / self.model.scale
        return _State(unit, pad(self._at_zero - unit @ self.model.effects))

    @staticmethod
    @inline
    def step(model: _Conditionals, state: _State, stream: Stream) -> None:
        theta, remainder = state
        for j in range(len(theta)):
            gamma, old = model.gammas[j], theta[j]
            x = (dot(model.effects[j], remainder) if model.wide else remainder[j]) + gamma * old
            slab = _included(model, model.prior.spike, j, x, uniform(stream))
            prepared = tilting.prepared_at(model.prior, model.constants, j)
            new = tilting.draw(model.prior, prepared, x, slab, stream)
            if new != old:
                theta[j] = new
                add_scaled(remainder, old - new, model.effects[j])

    @staticmethod
    @inline
    def read(model: _Conditionals, state: _State, stream: Stream, out: Array, row: int) -> None:
        draw = out[row]
        for j in range(len(draw)):
            draw[j] = model.scale * state.theta[j]


@inline
def _inclusion(model: _Conditionals, j: int, x: Lanes) -> Lanes:
    return tilting.inclusion(model.prior, tilting.prepared_at(model.prior, model.constants, j), x)


@kernel(_nrt=False)
def _tabulate(model: _Conditionals) -> None:
    """Replace each knot by p there; the last stands for infinity."""
    for j in range(len(model.gammas)):
        row = model.knot_inclusion[j]
        for i in range(0, _KNOTS, WIDTH):
            store(row, i, _inclusion(model, j, load(row, i)))
        row[_KNOTS - 1] = 1.0


@inline
def _included(model: _Conditionals, spike: Slab | None, j: int, x: float, u: float) -> bool:
    """Whether u < p(x)."""
    if spike is not None:
        return u < first(_inclusion(model, j, splat(x)))
    if u < model.knot_inclusion[j, 0]:  # known before x is, so a wrong guess here costs little
        return True
    position = math.fabs(x) * model.knot_density[j]
    knot = np.uint64(position if position < _KNOTS - 2 else _KNOTS - 2)
    if u >= model.knot_inclusion[j, knot + np.uint64(1)]:
        return False
    return u < model.knot_inclusion[j, knot] or u < first(_inclusion(model, j, splat(x)))
