"""The stock of normals gives each of them out once."""

import numpy as np
import pytest
from scipy import stats

from spikeslab.compiled.jit import kernel
from spikeslab.compiled.lanes import WIDTH, padded
from spikeslab.compiled.stream import new_stream
from spikeslab.samplers.normals import new_stock, take_normals


@kernel
def take(stock, stream, starts, out):
    for row in range(len(out)):
        starts[row] = take_normals(stock, out.shape[1], stream)
        for j in range(out.shape[1]):
            out[row, j] = stock[starts[row] + j]


@pytest.mark.parametrize("d", [1, 7, 30, 50, 129, 300])
def test_vectors_are_fresh_and_whole_lanes_stay_inside_the_stock(d):
    stock, starts, out = new_stock(d), np.zeros(600, int), np.zeros((600, d))
    take(stock, new_stream(np.random.default_rng(0)), starts, out)
    assert len(np.unique(out)) == out.size
    assert stats.kstest(out.ravel(), "norm").pvalue > 1e-4
    assert starts.min() >= 0
    assert starts.max() + padded(d) <= len(stock) - WIDTH
