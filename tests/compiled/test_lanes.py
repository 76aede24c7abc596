"""The vector helpers against NumPy and SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from spikeslab.compiled import stream as streams
from spikeslab.compiled.jit import kernel
from spikeslab.compiled.lanes import WIDTH, load, store
from spikeslab.compiled.linear import multiply, pack, pad
from spikeslab.compiled.special import exp_minus, log, mills_ratios, unit_circle


@kernel
def tabulate(x, turns, rough):
    out = np.empty((6, len(x)))
    for i in range(0, len(x), WIDTH):
        value = load(x, i)
        cosine, sine = unit_circle(load(turns, i))
        first, second = mills_ratios(value, 2.0 * value, rough)
        store(out[0], i, exp_minus(value, rough))
        store(out[1], i, log(value))
        store(out[2], i, cosine)
        store(out[3], i, sine)
        store(out[4], i, first)
        store(out[5], i, second)
    return out


def mills(t):
    return np.sqrt(np.pi / 2) * special.erfcx(t / np.sqrt(2))


@pytest.mark.parametrize(("rough", "tolerance"), [(False, 1e-13), (True, 1e-4)])
def test_special_functions(rough, tolerance):
    x = np.r_[np.geomspace(1e-300, 1e100, 4000), np.linspace(1e-3, 40, 4000)]
    turns = np.linspace(-0.5, 0.5, len(x))
    exp, logarithm, cosine, sine, first, second = tabulate(x, turns, rough)
    assert_allclose(exp, np.exp(-np.minimum(x, 600)), rtol=tolerance / 50)
    assert_allclose(logarithm, np.log(x), rtol=1e-15)
    assert_allclose(cosine + 1j * sine, np.exp(2j * np.pi * turns), atol=3e-15, rtol=0)
    assert_allclose(first, mills(x), rtol=tolerance)
    assert_allclose(second, mills(2 * x), rtol=tolerance)


def test_special_functions_of_singles():
    x = np.r_[np.geomspace(1e-30, 1e15, 4000), np.linspace(1e-3, 40, 4000)].astype(np.float32)
    exp, logarithm, _, _, first, second = tabulate(x, np.zeros(len(x)), True)
    x = x.astype(float)
    assert (exp == exp.astype(np.float32)).all()
    assert_allclose(exp, np.exp(-np.minimum(x, 60)), rtol=1e-5)
    assert_allclose(logarithm, np.log(x), rtol=1e-15)  # which widens its argument
    assert_allclose([first, second], [mills(x), mills(2 * x)], rtol=1e-4)


@kernel
def product(packed, vector, out):
    multiply(packed, vector, out)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-12), (np.float32, 1e-4)])
def test_matrix_product_at_every_height(dtype, tolerance):
    rng = np.random.default_rng(0)
    for rows in range(1, 140):
        matrix, vector = rng.normal(size=(rows, rows + 2)), rng.normal(size=rows + 2)
        out = pad(np.ones(rows), dtype)
        product(pack(matrix, dtype), vector.astype(dtype), out)
        assert_allclose(out, pad(matrix @ vector), atol=tolerance)


@kernel
def single_draws(stream, size):
    out = np.empty((3, size))
    for i in range(size):
        out[:, i] = streams.uniform(stream), streams.normal(stream), streams.exponential(stream)
    return out


def test_draws_have_their_laws_and_are_uncorrelated():
    size = 400_000
    draws = single_draws(streams.new_stream(np.random.default_rng(0)), size)
    for values, law in zip(draws, ("uniform", "norm", "expon"), strict=True):
        assert stats.kstest(values, law).pvalue > 1e-4
    for power in (1, 2):  # the two normals of a Box–Muller pair sit eight apart
        for lag in (1, WIDTH, 2 * WIDTH):
            values = draws[1] ** power
            assert abs(np.corrcoef(values[lag:], values[:-lag])[0, 1]) < 4.5 / np.sqrt(size)


@kernel
def first_lane(stream, size):
    out = np.empty((size, WIDTH))
    for i in range(size):
        store(out[i], 0, streams.uniform_lanes(stream))
    return out[:, 0]


def test_generator_is_xoshiro256_plus_plus():
    stream = streams.new_stream(np.random.default_rng(1))
    s, expected, mask = [int(word) for word in stream["state"][::WIDTH]], [], 2**64 - 1

    def rotate(word, by):
        return (word << by | word >> (64 - by)) & mask

    for _ in range(50):
        expected.append(((rotate((s[0] + s[3]) & mask, 23) + s[0] & mask) >> 12) + 0.5)
        shifted = s[1] << 17 & mask
        s[2] ^= s[0]
        s[3] ^= s[1]
        s[1] ^= s[2]
        s[0] ^= s[3]
        s[2] ^= shifted
        s[3] = rotate(s[3], 45)
    assert (first_lane(stream, 50) * 2.0**52).tolist() == expected
