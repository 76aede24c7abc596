"""Rows with latent weights: Student's t, and logistic regression.

Given a weight per row, each is a Gaussian model: t noise is normal noise with a gamma precision,
and a 0/1 response acts as the value (y − ½)/ω with precision ω ~ PG(1, η), for the linear
predictor η (Polson, Scott and Windle, 2013). A step draws the weights, and then goes on as for
weighted Gaussian rows, with the intercept and the forced coefficients integrated out.

The weights hold some parameters almost still: σ and the degrees of freedom, and the size of η
where one class is rare or the classes are separated. So the step ends by forgetting the weights
and moving those parameters under the true likelihood.
"""

import math

from spikeslab.checks import Array
from spikeslab.compiled.columns import Residual, add_column, inner
from spikeslab.compiled.jit import helper, inline
from spikeslab.compiled.lanes import WIDTH, load, splat, store, total, where
from spikeslab.compiled.linear import add_scaled, copy
from spikeslab.compiled.special import exp_minus, log
from spikeslab.compiled.stream import Stream, normal
from spikeslab.compiled.variates import gamma, polya_gamma
from spikeslab.samplers.blocked.scales import log_density
from spikeslab.samplers.blocked.slices import slice_sampler
from spikeslab.samplers.blocked.state import DF, FLAT, SD, SIGMA, State
from spikeslab.samplers.blocked.target import STUDENT, Scale, Target


@helper
def draw_weights(target: Target, state: State, stream: Stream) -> None:
    """Draw the weights given η, and set up the Gaussian model that they define."""
    latent, weights, rows = target.latent, target.columns.weights, state.residual.rows
    df, precision = state.scales[DF], state.scales[SIGMA] ** -2
    for i in range(0, len(rows), WIDTH):
        y, eta, given = load(target.response.rows, i), load(state.eta, i), load(latent.weights, i)
        if latent.kind == STUDENT:
            rate = 0.5 * (df + precision * given * (y - eta) * (y - eta))
            drawn = gamma((df + 1) / 2, stream) / rate
        else:
            drawn = polya_gamma(eta, stream)
            y = y / drawn
        store(weights, i, given * drawn)
        store(rows, i, y - eta)
    for a in range(len(latent.flat)):
        add_scaled(rows, state.scales[FLAT + a], latent.flat[a])

    # Gram–Schmidt under these weights. `triangle` is the Cholesky factor of the precision.
    for a in range(len(latent.flat)):
        column, vector = latent.flat[a], state.basis[a]
        square = inner(weights, column, column) + latent.precisions[a]
        copy(vector, column)
        for b in range(a):
            state.triangle[a, b] = overlap = inner(weights, column, state.basis[b])
            add_scaled(vector, -overlap, state.basis[b])
            square -= overlap * overlap
        state.triangle[a, a] = math.sqrt(square)
        _multiply(vector, 1 / state.triangle[a, a])
        state.residual.along[a] = inner(weights, vector, rows)


@helper
def forget_weights(target: Target, state: State, beta: float, stream: Stream) -> None:
    """Draw the flat coefficients and find η. Then make the moves that need no weights."""
    flat, eta = state.scales[FLAT:], state.eta
    eta[:] = 0.0  # afresh, since the stretches below would magnify its rounding errors
    for a in range(len(flat) - 1, -1, -1):
        value = state.residual.along[a] + state.scales[SIGMA] * normal(stream)
        for b in range(a + 1, len(flat)):
            value -= state.triangle[b, a] * flat[b]
        flat[a] = value / state.triangle[a, a]
        add_scaled(eta, flat[a], target.latent.flat[a])
    for j in state.members[: state.size[0]]:
        add_column(target.columns, j, state.theta[j], Residual(eta, eta[:0]))
    if beta < 1:  # a cooling needs none of these moves
        return
    if target.latent.kind == STUDENT:
        _move_noise(target, state, stream)
    else:
        _move_predictor(target, state, stream)


@inline
def _multiply(values: Array, factor: float) -> None:
    for i in range(0, len(values), WIDTH):
        store(values, i, factor * load(values, i))


@inline
def _t_misfit(squares: Array, df: float, sigma: float) -> float:
    """(df + 1)/2 · Σ log(1 + squares/(df·σ²))."""
    sums, factor = splat(0.0), 1 / (df * sigma * sigma)
    for i in range(0, len(squares), WIDTH):
        sums += log(1.0 + factor * load(squares, i))
    return (df + 1) / 2 * total(sums)


@slice_sampler
def _slice_sigma(t: float, given: tuple[Scale, int, float, Array, float]) -> float:
    prior, rows, nugget, squares, df = given
    return log_density(prior, rows, nugget, t) - _t_misfit(squares, df, math.exp(t))


@slice_sampler
def _slice_root_df(t: float, given: tuple[Scale, int, Array, float]) -> float:
    (prior, rows, squares, sigma), df = given, math.exp(2 * t)
    constant = rows * (math.lgamma((df + 1) / 2) - math.lgamma(df / 2))
    return log_density(prior, rows, 0.0, t) + constant - _t_misfit(squares, df, sigma)


@inline
def _move_noise(target: Target, state: State, stream: Stream) -> None:
    latent, scales, squares = target.latent, state.scales, state.residual.rows
    for i in range(0, len(squares), WIDTH):
        error = load(target.response.rows, i) - load(state.eta, i)
        store(squares, i, load(latent.weights, i) * error * error)
    if latent.root_df.learned:
        given = latent.root_df, latent.rows, squares, scales[SIGMA]
        scales[DF] = math.exp(2 * _slice_root_df(math.log(scales[DF]) / 2, given, stream))
    if target.sigma.learned:
        noise = target.sigma, latent.rows, target.nugget, squares, scales[DF]
        scales[SIGMA] = math.exp(_slice_sigma(math.log(scales[SIGMA]), noise, stream))


@inline
def _logistic(centred: Array, eta: Array, stretch: float, shift: float) -> float:
    """The log likelihood of y = centred + ½ at stretch·η + shift. Padding has centred = 0."""
    sums = splat(0.0)
    for start in range(0, len(eta), 512 * WIDTH):  # a product of 512 factors up to 2 is finite
        product = splat(1.0)
        for i in range(start, min(start + 512 * WIDTH, len(eta)), WIDTH):
            sign = 2.0 * load(centred, i)
            margin = sign * (stretch * load(eta, i) + shift)
            sums += where(margin < 0.0, margin, 0.0)
            product *= 1.0 + abs(sign) * exp_minus(abs(margin))
        sums -= log(product)
    return total(sums)


@slice_sampler
def _slice_stretch(t: float, given: tuple[Scale, Array, Array]) -> float:
    prior, centred, eta = given
    return log_density(prior, 0.0, 0.0, t) + _logistic(centred, eta, math.exp(t), 0.0)


@slice_sampler
def _slice_shift(t: float, given: tuple[Array, Array, float]) -> float:
    centred, eta, stretch = given
    return _logistic(centred, eta, stretch, t)


@inline
def _move_predictor(target: Target, state: State, stream: Stream) -> None:
    """Multiply every coefficient, and a learned sd, by one factor. Then move the intercept."""
    flat, members, sd = state.scales[FLAT:], state.members[: state.size[0]], state.scales[SD]
    # The log prior of the factor's logarithm, the Jacobian included, in the form of a `Scale`.
    a, b, c = float(len(flat)), 0.0, 0.0
    for i, value in enumerate(flat):
        c += target.latent.precisions[i] * value * value / 2
    if target.sd.learned:
        a += target.sd.a - 2 * target.sd.b * math.log(sd)
        b, c = target.sd.b, c + target.sd.c * sd * sd
    else:
        for j in members:
            a, c = a + 1, c + state.theta[j] ** 2 / (2 * sd * sd * state.mixing[j])
    y, eta = target.response.rows, state.eta
    stretch = math.exp(_slice_stretch(0.0, (Scale(True, 1.0, a, b, c), y, eta), stream))
    shift = _slice_shift(0.0, (y, eta, stretch), stream)

    for j in members:
        state.theta[j] *= stretch
    for i in range(len(flat)):
        flat[i] *= stretch
    if target.sd.learned:
        state.scales[SD] *= stretch
    flat[0] += shift
    _multiply(eta, stretch)
    add_scaled(eta, shift, target.latent.flat[0])
