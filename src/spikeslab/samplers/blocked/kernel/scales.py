"""Updates of σ and of the slab's sd."""

import math

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled.columns import inner, sum_of_products
from spikeslab.compiled.jit import inline
from spikeslab.compiled.stream import Stream, accept, normal
from spikeslab.samplers.blocked.kernel.slices import slice_sampler
from spikeslab.samplers.blocked.kernel.state import SD, SIGMA, State
from spikeslab.samplers.blocked.kernel.tableau import Tableau, factorise
from spikeslab.samplers.blocked.kernel.target import Scale, Target


@inline
def log_density(prior: Scale, count: float, squares: float, t: float) -> float:
    """Of t = log s, given `count` N(0, s²) variables whose squares sum as stated."""
    variance = math.exp(2 * t)
    return (prior.a - count - prior.b * t) * t - prior.c * variance - squares / (2 * variance)


@slice_sampler
def _slice_log(t: float, given: tuple[Scale, float, float]) -> float:
    return log_density(given[0], given[1], given[2], t)


@inline
def _slice(prior: Scale, value: float, count: float, squares: float, stream: Stream) -> float:
    return math.exp(_slice_log(math.log(value), (prior, float(count), squares), stream))


@inline
def _misfit(target: Target, state: State) -> float:
    """‖y − Xθ‖²."""
    (rows, along), observed = state.residual, target.observed
    if observed.square:
        total = observed.square - sum_of_products(observed.response.rows, state.theta)
        total -= sum_of_products(rows, state.theta)
    else:
        total = inner(target.columns.weights, rows, rows) - sum_of_products(along, along)
    return max(total, 0.0) + target.observed.nugget


@inline
def redraw_scales(target: Target, state: State, beta: float, stream: Stream) -> None:
    """Given θ, update the mixing variances, the slab's sd and σ."""
    size, scales, squares = state.size[0], state.parameters, 0.0
    for j in state.members[:size]:
        state.mixing[j] = target.slab.redraw_variance(state.theta[j] / scales[SD], stream)
        squares += state.theta[j] ** 2 / state.mixing[j]
    if target.sd.learned:
        scales[SD] = _slice(target.sd, scales[SD], size, squares, stream)
    if target.observed.sigma.learned:
        count, squares = beta * target.observed.observations, beta * _misfit(target, state)
        scales[SIGMA] = _slice(target.observed.sigma, scales[SIGMA], count, squares, stream)


@inline
def stretch_slab(
    target: Target,
    state: State,
    candidates: Indices,
    t: Tableau,
    beta: float,
    work: Array,
    stream: Stream,
) -> tuple[float, float]:
    """A Metropolis move of the slab's sd and σ, with the tableau's members integrated out.

    Given θ the sd can only creep, where collinear members leave their coefficients to the prior.
    This multiplies sd/σ by a log-normal, and σ by the change in the root of the misfit that then
    remains. The block's θ must be zero in `state`. Return the factors of (sd/σ)² and of σ.
    """
    count, squares = 0, 0.0
    for j in candidates:
        count += state.theta[j] != 0
        squares += state.theta[j] ** 2 / state.mixing[j]
    weight, stretch = beta / state.parameters[SIGMA] ** 2, math.exp(2 * normal(stream))
    whole, least = weight * _misfit(target, state), weight * target.observed.nugget
    explained, penalty = factorise(t, weight, 1.0, work)
    new_explained, new_penalty = factorise(t, weight, stretch, work)
    log_ratio, spread = (penalty - new_penalty) / 2, 1.0
    if target.observed.sigma.learned:  # misfit/σ² stays as it is
        spread = math.sqrt(max(whole - new_explained, least) / max(whole - explained, least))
        log_ratio += _change(
            target.observed.sigma, beta * target.observed.observations, 0.0, state, SIGMA, spread
        )
    else:
        log_ratio += (new_explained - explained) / 2
    growth = spread * math.sqrt(stretch)
    if not accept(stream, log_ratio + _change(target.sd, count, squares, state, SD, growth)):
        return 1.0, 1.0
    state.parameters[SIGMA] *= spread
    state.parameters[SD] *= growth
    return stretch, spread


@inline
def _change(
    prior: Scale, count: float, squares: float, state: State, which: int, by: float
) -> float:
    t = math.log(state.parameters[which])
    after = log_density(prior, count, squares, t + math.log(by))
    return after - log_density(prior, count, squares, t)
