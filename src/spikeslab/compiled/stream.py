"""Random numbers for kernels: eight xoshiro256++ generators side by side.

The generator is Blackman and Vigna's; normals come from the Box–Muller transform.
"""

import math
from typing import Any

import numpy as np

from spikeslab.checks import Array
from spikeslab.compiled.jit import helper, inline
from spikeslab.compiled.lanes import WIDTH, Lanes, aligned_zeros, load, reinterpret, store
from spikeslab.compiled.special import log, unit_circle

Stream = Any  # a NumPy record, which a kernel receives as one pointer

_STOCK = 128  # single draws are made in batches of this size
_KINDS = ("uniforms", "normals", "exponentials")
_LAYOUT = np.dtype(
    [("state", np.uint64, 4 * WIDTH)]
    + [(kind, np.float64, _STOCK) for kind in _KINDS]
    + [(f"{kind}_left", np.uint64) for kind in _KINDS],
    align=True,
)
_ONE = np.uint64(1)


def blank_stream() -> Stream:
    """A stream for `branch` to seed."""
    return aligned_zeros(1, dtype=_LAYOUT)[0]


def new_stream(rng: np.random.Generator) -> Stream:
    """A stream seeded from `rng`."""
    stream = blank_stream()
    stream["state"] = rng.integers(1, 2**64, 4 * WIDTH, dtype=np.uint64)
    return stream


@inline
def uniform_lanes(stream: Stream) -> Lanes:
    """Eight uniforms on the open interval (0, 1)."""
    state = stream.state
    a, b = load(state, 0), load(state, WIDTH)
    c, d = load(state, 2 * WIDTH) ^ a, load(state, 3 * WIDTH)
    mixed = a + d
    bits = ((mixed << 23) | (mixed >> 41)) + a
    d ^= b
    store(state, 0, a ^ d)
    store(state, WIDTH, b ^ c)
    store(state, 2 * WIDTH, c ^ (b << 17))
    store(state, 3 * WIDTH, (d << 45) | (d >> 19))
    return reinterpret((bits >> 12) | (1023 << 52)) - (1.0 - 2.0**-53)


@helper
def branch(stream: Stream, one: Stream, other: Stream) -> None:
    """Seed two streams alike from `stream`. Each may then be read as far as its reader needs."""
    for i in range(0, 4 * WIDTH, WIDTH):
        seed = reinterpret(uniform_lanes(stream)) ^ (reinterpret(uniform_lanes(stream)) << 32)
        store(one.state, i, seed)
        store(other.state, i, seed)
    for child in (one, other):
        child.uniforms_left = child.normals_left = child.exponentials_left = 0


@helper
def fill_normal(stream: Stream, out: Array) -> None:
    """Standard normals in `out`, whose size is a multiple of WIDTH."""
    # Two short loops overlap their iterations better than one long one.
    for i in range(0, out.size, 2 * WIDTH):
        store(out, i, math.sqrt(-2.0 * log(uniform_lanes(stream))))
    for i in range(0, out.size, 2 * WIDTH):
        radius = load(out, i)
        cosine, sine = unit_circle(uniform_lanes(stream) - 0.5)
        store(out, i, radius * cosine)
        if i + WIDTH < out.size:
            store(out, i + WIDTH, radius * sine)


@helper
def _restock_uniforms(stream: Stream) -> None:
    for i in range(0, _STOCK, WIDTH):
        store(stream.uniforms, i, uniform_lanes(stream))
    stream.uniforms_left = _STOCK


@helper
def _restock_normals(stream: Stream) -> None:
    fill_normal(stream, stream.normals)
    stream.normals_left = _STOCK


@helper
def _restock_exponentials(stream: Stream) -> None:
    for i in range(0, _STOCK, WIDTH):
        store(stream.exponentials, i, -log(uniform_lanes(stream)))
    stream.exponentials_left = _STOCK


@inline
def uniform(stream: Stream) -> float:
    """One uniform on (0, 1)."""
    if stream.uniforms_left == 0:
        _restock_uniforms(stream)
    stream.uniforms_left -= _ONE
    return stream.uniforms[stream.uniforms_left]


@inline
def normal(stream: Stream) -> float:
    """One standard normal."""
    if stream.normals_left == 0:
        _restock_normals(stream)
    stream.normals_left -= _ONE
    return stream.normals[stream.normals_left]


@inline
def exponential(stream: Stream) -> float:
    """One standard exponential."""
    if stream.exponentials_left == 0:
        _restock_exponentials(stream)
    stream.exponentials_left -= _ONE
    return stream.exponentials[stream.exponentials_left]


@inline
def accept(stream: Stream, log_ratio: float) -> bool:
    """The Metropolis test: True with probability min(1, exp(log_ratio)), and False for NaN."""
    return log_ratio > -exponential(stream)
