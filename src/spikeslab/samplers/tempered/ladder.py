"""The compiled loop of parallel tempering.

Rung r targets prior × likelihood^β_r, with β_0 = 1. Even and odd neighbours are offered an
exchange in turn, so that replicas travel the ladder in a line instead of diffusing (Syed,
Bouchard-Côté, Deligiannidis and Doucet's non-reversible scheme).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spikeslab.checks import Array
from spikeslab.compiled.jit import helper, inline, kernel
from spikeslab.compiled.stream import Stream, accept
from spikeslab.samplers.chains import Monitor, tick
from spikeslab.samplers.tempered import factor, moves
from spikeslab.samplers.tempered.factor import Factor
from spikeslab.samplers.tempered.moves import Swaps
from spikeslab.samplers.tempered.target import Target, redraw_scale

Integers = NDArray[np.int64]
SIGMA, SD = range(2)


class Replicas(NamedTuple):
    """The states, a row each."""

    sizes: Integers
    columns: Integers
    variances: Array
    scales: Array  # σ and the slab's sd
    from_top: Integers  # 1 if it has been on the hottest rung since it was last on the coldest


class Ladder(NamedTuple):
    """The rungs, a row each, coldest first."""

    beta: Array
    occupant: Integers  # a row of the replicas
    birth: Array
    visits: Array  # steps for which each column was in the support
    rejection: Array  # summed chances of refusing an exchange with the next rung
    gain: Array  # the occupant's log evidence on its partner's rung, less that on its own
    counts: Integers  # steps; replicas that have come down from the top; full supports


class Record(NamedTuple):
    """Draws from the coldest rung, as compressed sparse rows."""

    starts: Integers
    columns: NDArray[np.int32]
    values: Array
    scales: Array


@inline
def _log_evidence(f: Factor, target: Target, beta: float, sigma: float) -> float:
    normaliser = -beta * target.observations * math.log(sigma)
    return normaliser + factor.log_evidence(f, target.design, beta / sigma**2)


@helper
def _redraw_scales(
    f: Factor, target: Target, beta: float, misfit: float, scales: Array, stream: Stream
) -> None:
    """Given the θ in `f.work`, update the mixing variances, the slab's sd and σ."""
    size, sd, squares = f.size[0], scales[SD], 0.0
    for i in range(size):
        f.variances[i] = target.slab.redraw_variance(f.work[i] / sd, stream)
        squares += f.work[i] ** 2 / f.variances[i]
    if target.sd.learned:
        scales[SD] = redraw_scale(target.sd, sd, size, squares, stream)
    for i in range(size):
        f.variances[i] *= scales[SD] ** 2
    if target.sigma.learned:
        count, squares = beta * target.observations, max(misfit, 1e-300) * scales[SIGMA] ** 2
        scales[SIGMA] = redraw_scale(target.sigma, scales[SIGMA], count, squares, stream)


@inline
def _keep(f: Factor, scales: Array, record: Record, row: int) -> None:
    start = record.starts[row]
    for i in range(f.size[0]):
        record.columns[start + i], record.values[start + i] = f.columns[i], f.work[i]
    record.starts[row + 1] = start + f.size[0]
    record.scales[row, SIGMA], record.scales[row, SD] = scales[SIGMA], scales[SD]


@inline
def _exchange(ladder: Ladder, replicas: Replicas, parity: int, stream: Stream) -> None:
    occupant = ladder.occupant
    for r in range(parity, len(occupant) - 1, 2):
        log_ratio = ladder.gain[r] + ladder.gain[r + 1]
        ladder.rejection[r] += -math.expm1(log_ratio) if log_ratio < 0 else 0.0
        if accept(stream, log_ratio):
            occupant[r], occupant[r + 1] = occupant[r + 1], occupant[r]
    replicas.from_top[occupant[-1]] = 1
    ladder.counts[1] += replicas.from_top[occupant[0]]
    replicas.from_top[occupant[0]] = 0


@kernel(_nrt=False)
def advance(
    target: Target,
    ladder: Ladder,
    replicas: Replicas,
    swaps: Swaps,
    f: Factor,
    member: Array,
    steps: int,
    thin: int,
    record: Record,
    stream: Stream,
    monitor: Monitor,
) -> None:
    """Take `steps` steps on every rung, and record every `thin`th draw if `thin` is not 0."""
    design, rungs = target.design, len(ladder.beta)
    changing = target.sigma.learned or target.sd.learned
    for step in range(steps):
        parity = ladder.counts[0] % 2
        for r in range(rungs):
            beta, who = ladder.beta[r], ladder.occupant[r]
            size, scales = replicas.sizes[who], replicas.scales[who]
            for i in range(size):
                f.columns[i], f.variances[i] = replicas.columns[who, i], replicas.variances[who, i]
                member[f.columns[i]] = 1
            weight = beta / scales[SIGMA] ** 2
            factor.rebuild(f, design, weight, size)

            misfit = factor.draw_coefficients(f, design, weight, stream)
            if r == 0 and thin and (step + 1) % thin == 0:
                _keep(f, scales, record, step // thin)
            _redraw_scales(f, target, beta, misfit, scales, stream)
            if changing or (size and f.variances[0] != replicas.variances[who, 0]):
                weight = beta / scales[SIGMA] ** 2
                factor.rebuild(f, design, weight, size)

            moves.flip(f, member, target, weight, scales[SD], ladder.birth[r], stream)
            moves.swap(f, member, target, weight, scales[SD], swaps, r, stream)

            size = replicas.sizes[who] = f.size[0]
            ladder.counts[2] += size == len(f.columns)
            for i in range(size):
                replicas.columns[who, i], replicas.variances[who, i] = f.columns[i], f.variances[i]
                member[f.columns[i]] = 0
                ladder.visits[r, f.columns[i]] += 1

            partner = r + 1 if r % 2 == parity else r - 1
            if 0 <= partner < rungs:
                sigma, other = scales[SIGMA], ladder.beta[partner]
                here = _log_evidence(f, target, beta, sigma)
                factor.rebuild(f, design, other / sigma**2, size)
                ladder.gain[r] = _log_evidence(f, target, other, sigma) - here
            if tick(monitor, 0):
                return
        _exchange(ladder, replicas, parity, stream)
        ladder.counts[0] += 1
