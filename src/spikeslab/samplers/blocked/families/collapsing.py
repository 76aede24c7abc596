"""Integrate one batch of random effects out of a step, and draw it again at the end.

The batches take turns, as in Papaspiliopoulos, Roberts and Zanella (2020, Biometrika 107, 25).
A batch's columns Z are orthogonal under the weights W, so without its effects the rows have

    ⟨a, b⟩ = aᵀWb − along(a)·along(b),    along(a) = ZᵀWa / √(diag(ZᵀWZ) + σ²/τ²).

That is the form in which kernels already project columns away. So the step sees the batch as
further entries of `Residual.along`, after those of the flat columns, and a predictor that is
constant within groups moves as freely as any other.

Where one factor lies within another, the data see only the sums of their effects, and either batch
would pin the other. So a step first divides those sums between them afresh.
"""

import itertools
import math

import numpy as np
from scipy.sparse import csr_array, vstack

from spikeslab import checks
from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled.columns import (
    OVERLAP,
    SQUARE,
    Residual,
    add_column,
    inner,
    measure,
    project,
)
from spikeslab.compiled.jit import helper, inline
from spikeslab.compiled.lanes import WIDTH, aligned_zeros, load, padded, splat, store, total
from spikeslab.compiled.linear import add_scaled, copy, dot, pad
from spikeslab.compiled.special import log
from spikeslab.compiled.stream import Stream, fill_normal
from spikeslab.model.design import Design
from spikeslab.model.random_effects import SD_PRIOR, RandomEffects
from spikeslab.samplers.blocked.kernel.effect_batches import Batches
from spikeslab.samplers.blocked.kernel.scales import log_density
from spikeslab.samplers.blocked.kernel.slices import slice_sampler
from spikeslab.samplers.blocked.kernel.state import SIGMA, State
from spikeslab.samplers.blocked.kernel.target import Observed, Scale, Target, as_scale

_ROUNDING = 1e-14  # of a squared length


def make_batches(
    effects: RandomEffects, design: Design, observed: Observed, fixed: bool
) -> Batches:
    """`fixed` says that no step changes the rows' weights, so that products can be kept."""
    (n, d), sizes = design.shape, np.array(effects.sizes)
    starts = np.r_[0, np.cumsum([padded(size) for size in sizes])]
    dense = np.empty((0, n)) if effects.background is None else effects.background.T
    if len(dense) and not fixed:
        raise ValueError("a background needs rows whose weights are fixed")
    what = f"the overlaps of {d:,} terms with {sizes.sum():,} random effects"
    checks.fits_in_memory(what, 48 * d * int(starts[-1]), "use fewer columns or levels")
    squares, overlaps, products = np.empty(0), np.empty((0, 0)), np.empty((0, 0))
    if fixed:
        weights, flat = observed.weights[:n], observed.flat[:, :n]
        places = np.concatenate([at + np.arange(k) for at, k in zip(starts, sizes, strict=False)])
        factors = (csr_array((np.ones(n), (codes, np.arange(n)))) for codes in effects.groups)
        levels = vstack([csr_array((0, n)), *factors])
        squares, overlaps = aligned_zeros(starts[-1]), aligned_zeros(d + len(flat), starts[-1])
        squares[places] = np.r_[levels @ weights, dense**2 @ weights]
        products = np.empty((d, 1 + len(flat)))
        for some in np.array_split(np.arange(d), 1 + d * n // 2**22):
            block = design.take(some, projected=False)
            products[some, 0] = np.sum(block**2, axis=0)
            block *= np.sqrt(weights)[:, None]
            products[some, 1:] = (flat @ block).T
            overlaps[np.ix_(some, places)] = np.vstack([levels @ block, dense @ block]).T
        block = (flat * weights).T
        overlaps[d:, places] = np.vstack([levels @ block, dense @ block]).T
    codes = pad(np.reshape(effects.groups, (-1, n)), np.int32)
    priors = as_scale(SD_PRIOR), observed.sigma
    nesting = _nesting(effects.groups, sizes.max())
    return Batches(starts, sizes, codes, pad(dense), *nesting, squares, overlaps, products, *priors)


def _nesting(groups: tuple[Indices, ...], widest: int) -> tuple[Indices, Indices]:
    """`Batches.nested` and `Batches.parents`."""
    pairs = np.array([*itertools.permutations(range(len(groups)), 2)], np.int64).reshape(-1, 2)
    parents, within = np.zeros((len(pairs), widest), np.int64), np.zeros(len(pairs), bool)
    for k, (finer, coarser) in enumerate(pairs):
        parents[k, groups[finer]] = groups[coarser]
        within[k] = np.array_equal(parents[k, groups[finer]], groups[coarser])
    return pairs[within], parents[within]


@helper
def _gather(batches: Batches, b: int, weights: Array, vector: Array, out: Array) -> None:
    """out = ZᵀW·vector."""
    out[:] = 0.0
    if b < len(batches.codes):
        codes = batches.codes[b]
        for i in range(len(codes)):
            out[np.uint32(codes[i])] += weights[i] * vector[i]
    else:
        for k in range(len(batches.dense)):
            out[k] = inner(weights, batches.dense[k], vector)


@helper
def _along(batches: Batches, target: Target, state: State, j: int, out: Array) -> None:
    """out = along(column j). The flat columns are numbered after the design's."""
    effects, d = state.effects, len(state.theta)
    b, width = effects.batch[0], len(effects.roots)
    sums = effects.sums
    if len(batches.overlaps):
        sums, width = batches.overlaps[j, batches.starts[b] :], batches.sizes[b]
    elif j < d:
        effects.scratch[:] = 0.0
        add_column(target.columns, j, 1.0, Residual(effects.scratch, sums[:0]))
        _gather(batches, b, target.columns.weights, effects.scratch, sums)
    else:
        _gather(batches, b, target.columns.weights, target.observed.flat[j - d], sums)
    for k in range(0, len(out), WIDTH):
        store(out, k, load(effects.roots, k) * load(sums, k) if k < width else splat(0.0))


@inline
def _marginal(squares: Array, sums: Array, whole: float, sigma: float, sd: float) -> float:
    """The log likelihood without the batch's effects, but for the power of σ."""
    ratio, logs, explained = (sd / sigma) ** 2, splat(0.0), splat(0.0)
    for k in range(0, len(squares), WIDTH):
        inflation = 1.0 + ratio * load(squares, k)
        logs += log(inflation)
        explained += load(sums, k) * load(sums, k) / inflation
    return -(total(logs) + max(whole - ratio * total(explained), 0.0) / sigma**2) / 2


@slice_sampler
def _slice_sd(t: float, given: tuple[Scale, Array, Array, float, float]) -> float:
    prior, squares, sums, whole, sigma = given
    return log_density(prior, 0.0, 0.0, t) + _marginal(squares, sums, whole, sigma, math.exp(t))


@slice_sampler
def _slice_noise(t: float, given: tuple[Scale, Array, Array, float, float, float, float]) -> float:
    prior, squares, sums, whole, sd, rows, nugget = given
    return log_density(prior, rows, nugget, t) + _marginal(squares, sums, whole, math.exp(t), sd)


@inline
def _redraw_scales(batches: Batches, target: Target, state: State, stream: Stream) -> None:
    """τ and σ, given everything but the batch's effects, which `state.residual` leaves in."""
    effects, observed, weights = state.effects, target.observed, target.columns.weights
    b, rows, scales = effects.batch[0], state.residual.rows, state.parameters
    width = batches.starts[b + 1] - batches.starts[b]
    if len(batches.squares):
        effects.squares[:] = 0.0
        copy(effects.squares[:width], batches.squares[batches.starts[b] :])
    else:
        _gather(batches, b, weights, observed.flat[0], effects.squares)
    _gather(batches, b, weights, rows, effects.sums)
    squares, sums, whole = effects.squares[:width], effects.sums[:width], inner(weights, rows, rows)
    given = batches.sd, squares, sums, whole, scales[SIGMA]
    sd = effects.sds[b] = math.exp(_slice_sd(math.log(effects.sds[b]), given, stream))
    if batches.sigma.learned:
        count = observed.observations + len(state.flat)
        noise = batches.sigma, squares, sums, whole, sd, count, observed.nugget
        scales[SIGMA] = math.exp(_slice_noise(math.log(scales[SIGMA]), noise, stream))
    ridge = (scales[SIGMA] / sd) ** 2
    for k in range(0, len(effects.roots), WIDTH):
        store(effects.roots, k, 1.0 / math.sqrt(load(effects.squares, k) + ridge))


@inline
def _spread(batches: Batches, state: State, b: int) -> None:
    """Give each row its effect of factor b."""
    values, fitted = state.effects.values[batches.starts[b] :], state.effects.fitted[b]
    for i, code in enumerate(batches.codes[b]):
        fitted[i] = values[np.uint32(code)]


@helper
def _divide_nested(batches: Batches, pair: int, state: State, stream: Stream) -> None:
    """Draw both sds and both batches of a nested pair, given each inner level's sum of the two.

    Those sums are a one-way layout, with the inner effects for noise. No row's predictor changes.
    """
    effects, parents = state.effects, batches.parents[pair]
    finer, coarser = batches.nested[pair, 0], batches.nested[pair, 1]
    fine = effects.values[batches.starts[finer] :][: batches.sizes[finer]]
    if fine[0] == 0:  # not drawn yet, which would be taken for an sd of zero
        return
    coarse = effects.values[batches.starts[coarser] : batches.starts[coarser + 1]]
    counts, sums, whole = effects.squares[: len(coarse)], effects.sums[: len(coarse)], 0.0
    counts[:], sums[:] = 0.0, 0.0
    for k in range(len(fine)):
        fine[k] += coarse[parents[k]]
        counts[parents[k]] += 1.0
        sums[parents[k]] += fine[k]
        whole += fine[k] ** 2
    given = batches.sd, counts, sums, whole, effects.sds[finer]
    sd = math.exp(_slice_sd(math.log(effects.sds[coarser]), given, stream))
    rest = batches.sd, counts, sums, whole, sd, float(len(fine)), 0.0
    noise = math.exp(_slice_noise(math.log(effects.sds[finer]), rest, stream))
    effects.sds[coarser], effects.sds[finer] = sd, noise
    fill_normal(stream, coarse)
    for k in range(0, len(coarse), WIDTH):
        root = 1.0 / math.sqrt(load(counts, k) + (noise / sd) ** 2)
        store(coarse, k, root * (root * load(sums, k) + noise * load(coarse, k)))
    for k in range(len(fine)):
        fine[k] -= coarse[parents[k]]
    _spread(batches, state, finer)
    _spread(batches, state, coarser)


@helper
def collapse(
    batches: Batches, target: Target, state: State, candidates: Indices, stream: Stream
) -> None:
    """Integrate out the next batch and the flat columns, given the residual of all effects."""
    effects, observed, columns = state.effects, target.observed, target.columns
    (rows, along), weights, count = state.residual, columns.weights, len(state.flat)
    for pair in range(len(batches.nested)):
        _divide_nested(batches, pair, state, stream)
    effects.batch[0] = (effects.batch[0] + 1) % len(batches.sizes)
    add_scaled(rows, 1.0, effects.fitted[effects.batch[0]])
    _redraw_scales(batches, target, state, stream)

    own = along[count:]
    for k in range(0, len(own), WIDTH):
        store(own, k, load(effects.roots, k) * load(effects.sums, k))
    for a, value in enumerate(state.flat):
        _along(batches, target, state, len(state.theta) + a, effects.flat_along[a])
        add_scaled(rows, value, observed.flat[a])
        add_scaled(own, value, effects.flat_along[a])

    for a in range(count):  # the Cholesky factor of the flat columns' inner products
        column, factor = observed.flat[a], state.triangle[a]
        for c in range(a + 1):
            factor[c] = inner(weights, column, observed.flat[c])
        whole = factor[a] + observed.precisions[a]
        rest = whole - _whiten(state, factor[:a], effects.flat_along[a])
        factor[a] = math.sqrt(max(rest, _ROUNDING * whole))
        along[a] = inner(weights, column, rows)
    _whiten(state, along[:count], own)

    for j in candidates:
        numbers = columns.numbers[j]
        if len(batches.products):
            for a in range(count + 1):
                numbers[SQUARE + a] = batches.products[j, a]
        else:
            for a in range(count):
                numbers[OVERLAP + a] = project(columns, j, Residual(observed.flat[a], along[:0]))
            measure(columns, j, weights, state.basis[:0])
        _along(batches, target, state, j, numbers[OVERLAP + count :])
        lost = _whiten(state, numbers[OVERLAP : OVERLAP + count], numbers[OVERLAP + count :])
        numbers[SQUARE] = max(numbers[SQUARE] - lost, 0.0)


@helper
def _whiten(state: State, products: Array, along: Array) -> float:
    """Turn a vector's products with the first flat columns into its further entries of `along`.

    Return the sum of the squares of all its entries.
    """
    squares = dot(along, along)
    for a in range(len(products)):
        value = products[a] - dot(along, state.effects.flat_along[a])
        for c in range(a):
            value -= state.triangle[a, c] * products[c]
        products[a] = value / state.triangle[a, a]
        squares += products[a] ** 2
    return squares


@helper
def redraw(batches: Batches, state: State, stream: Stream) -> None:
    """Draw the batch given θ and the flat coefficients, and add every batch to `state.eta`."""
    effects, own = state.effects, state.residual.along[len(state.flat) :]
    b, sigma = effects.batch[0], state.parameters[SIGMA]
    values, fitted = effects.values[batches.starts[b] : batches.starts[b + 1]], effects.fitted[b]
    for a, value in enumerate(state.flat):
        add_scaled(own, -value, effects.flat_along[a])
    fill_normal(stream, values)
    for k in range(0, len(values), WIDTH):
        store(values, k, load(effects.roots, k) * (load(own, k) + sigma * load(values, k)))
    if b < len(batches.codes):
        _spread(batches, state, b)
    else:
        fitted[:] = 0.0
        for k in range(len(batches.dense)):
            add_scaled(fitted, values[k], batches.dense[k])
    for c in range(len(effects.fitted)):
        add_scaled(state.eta, 1.0, effects.fitted[c])
