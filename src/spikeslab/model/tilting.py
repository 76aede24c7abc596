"""The tilted prior inside kernels: the weights of its two parts, and draws from them.

θ is in units of the slab's scale. Whether `spike` is None is known when a kernel is compiled, so
the point mass costs nothing.
"""

from typing import Any, NamedTuple

import numpy as np

from spikeslab.checks import Array
from spikeslab.compiled.dispatch import by_presence
from spikeslab.compiled.jit import inline, kernel
from spikeslab.compiled.lanes import WIDTH, Lanes, aligned_zeros, load_like, padded, splat, where
from spikeslab.compiled.special import exp_minus
from spikeslab.compiled.stream import Stream, new_stream
from spikeslab.model.slab import Constants, Slab

Prepared = tuple[Constants, Constants]  # what the slab and the spike need to know of one γ


class UnitPrior(NamedTuple):
    q: float
    slab: Slab
    spike: Any  # a slab, or None for the point mass
    ratio: float  # the spike's scale over the slab's


_prepare_spike = by_presence(
    inline(lambda spike, gamma: (0.0,)), inline(lambda spike, gamma: spike.prepare(gamma))
)


@inline
def prepare(prior: UnitPrior, gamma: float) -> Prepared:
    """What `weigh` and the draws need to know of γ."""
    return prior.slab.prepare(gamma), _prepare_spike(prior.spike, gamma * prior.ratio**2)


@inline
def _beside_point_mass(
    spike: None, prior: UnitPrior, prepared: Prepared, x: Lanes, rough: bool
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    shift, damp, mass, slope = prior.slab.tilt(prepared[0], x, rough)
    return shift, (1 - prior.q) * damp, prior.q * mass, prior.q * slope


@inline
def _beside_density(
    spike: Slab, prior: UnitPrior, prepared: Prepared, x: Lanes, rough: bool
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    shift, _, mass, slope = prior.slab.tilt(prepared[0], x, rough)
    own_shift, _, own_mass, own_slope = spike.tilt(prepared[1], prior.ratio * x, rough)
    # Both are brought to the greater shift. At q = 1 the spike must not set it.
    lead = (own_shift - shift) * (1.0 if prior.q < 1 else 0.0)
    damp = exp_minus(abs(lead), rough)
    inside = prior.q * where(lead > 0.0, damp, 1.0)
    outside = (1 - prior.q) * where(lead > 0.0, 1.0, damp)
    slope = inside * slope + outside * prior.ratio * own_slope
    return shift + where(lead > 0.0, lead, 0.0), outside * own_mass, inside * mass, slope


_weigh = by_presence(_beside_point_mass, _beside_density)


@inline
def weigh(
    prior: UnitPrior, prepared: Prepared, x: Lanes, rough: bool
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """A shift s, then over exp(s): the tilted spike's mass, the slab's, and their sum's slope."""
    return _weigh(prior.spike, prior, prepared, x, rough)


@inline
def inclusion(prior: UnitPrior, prepared: Prepared, x: Lanes) -> Lanes:
    """p(x)."""
    _, outside, inside, _ = weigh(prior, prepared, x, False)
    return inside / (outside + inside)


@inline
def _draw(
    prior: UnitPrior, spike: Slab | None, prepared: Prepared, x: float, slab: bool, stream: Stream
) -> float:
    if slab:
        return prior.slab.draw_tilted(prepared[0], x, stream)
    if spike is None:
        return 0.0
    return prior.ratio * spike.draw_tilted(prepared[1], prior.ratio * x, stream)


@inline
def draw(prior: UnitPrior, prepared: Prepared, x: float, slab: bool, stream: Stream) -> float:
    """A draw from the tilted slab if `slab`, and otherwise from the tilted spike."""
    return _draw(prior, prior.spike, prepared, x, slab, stream)


@inline
def nonzero(spike: Slab | None, included: int, count: int) -> int:
    """A bit for each of `count` ≤ 64 coordinates that needs a draw, given those in the slab."""
    if spike is None:
        return included
    return -1 if count >= 64 else (1 << count) - 1


@inline
def in_slab(spike: Slab | None, included: int, pending: int) -> bool:
    """Whether the lowest coordinate that is still `pending` is among those `included`."""
    if spike is None:
        return True
    return included & pending & -pending != 0


def prepare_each(prior: UnitPrior, gammas: Array) -> Array:
    """A row of constants for each γ, which `prepared_at` reads; rows of padding repeat the last."""
    table = aligned_zeros(padded(len(gammas)), 2 * WIDTH)
    _prepare_each(prior, gammas, table)
    return table


@kernel(_nrt=False)
def _prepare_each(prior: UnitPrior, gammas: Array, table: Array) -> None:
    for j in range(len(table)):
        of_slab, of_spike = prepare(prior, gammas[min(j, len(gammas) - 1)])
        for i, value in enumerate(of_slab):
            table[j, i] = value
        for i, value in enumerate(of_spike):
            table[j, WIDTH + i] = value


@inline
def prepared_at(prior: UnitPrior, table: Array, j: int) -> Prepared:
    """What `prepare` gave for the jth γ."""
    of_slab, of_spike = prepare(prior, 1.0)
    return load_like(table[j], of_slab, 1.0), load_like(table[j, WIDTH:], of_spike, 1.0)


def by_lane(prior: UnitPrior, table: Array) -> Array | None:
    """`table` as `prepared_by_lane` reads it; None if the slab or the spike cannot use that."""
    if not all(part is None or part.tilts_by_lane for part in (prior.slab, prior.spike)):
        return None
    blocks = aligned_zeros(len(table) // WIDTH, 2 * WIDTH, WIDTH)
    blocks[:] = table.reshape(-1, WIDTH, 2 * WIDTH).transpose(0, 2, 1)
    return blocks


@inline
def prepared_by_lane(prior: UnitPrior, blocks: Array, j: int) -> Prepared:
    """The same for the eight γ from the jth, each constant as lanes."""
    (of_slab, of_spike), block, lanes = prepare(prior, 1.0), blocks[j // WIDTH], splat(1.0)
    return load_like(block, of_slab, lanes), load_like(block[WIDTH:], of_spike, lanes)


def tilted_draws(slab: Slab, x: Array, gamma: Array, rng: np.random.Generator) -> Array:
    """A draw from the tilted slab for each entry of two vectors, in the slab's own units."""
    values = slab.scale * x
    _replace_by_draws(slab, values, slab.scale**2 * gamma, new_stream(rng))
    return slab.scale * values


@kernel(_nrt=False)
def _replace_by_draws(slab: Slab, x: Array, gamma: Array, stream: Stream) -> None:
    for i in range(len(x)):
        x[i] = slab.draw_tilted(slab.prepare(gamma[i]), x[i], stream)
