"""Gamma variates in bulk. A bootstrap needs one for each row of X in each draw."""

import math

import numpy as np

from spikeslab.checks import Array
from spikeslab.compiled.jit import kernel
from spikeslab.compiled.lanes import WIDTH, padded, store
from spikeslab.compiled.special import log
from spikeslab.compiled.stream import Stream, new_stream, uniform_lanes

_MOST_FACTORS = 16  # a product of so many uniforms cannot underflow


class Gammas:
    """A source of Gamma(α, 1) variates, several times quicker than NumPy's at a small whole α."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, self._stream = rng, new_stream(rng)

    def draw(self, alpha: float, *shape: int) -> Array:
        if alpha % 1 or alpha > _MOST_FACTORS:
            return self._rng.standard_gamma(alpha, shape)
        out = np.empty(padded(math.prod(shape)))
        _sum_exponentials(self._stream, int(alpha), out)
        return out[: math.prod(shape)].reshape(shape)


@kernel(_nrt=False)
def _sum_exponentials(stream: Stream, count: int, out: Array) -> None:
    for i in range(0, len(out), WIDTH):
        product = uniform_lanes(stream)
        for _ in range(1, count):
            product *= uniform_lanes(stream)
        store(out, i, -log(product))
