"""The variates against their laws."""

import numpy as np
import pytest
from scipy import stats

from spikeslab.compiled.jit import kernel
from spikeslab.compiled.lanes import WIDTH, splat, store
from spikeslab.compiled.stream import new_stream
from spikeslab.compiled.variates import gamma, polya_gamma, polya_gamma_sum

SIZE = 400_000


@kernel
def fill(is_gamma, parameter, out, stream):
    for i in range(0, len(out), WIDTH):
        lanes = splat(parameter)
        store(out, i, gamma(lanes, stream) if is_gamma else polya_gamma(lanes, stream))


def drawn(is_gamma, parameter):
    fill(is_gamma, parameter, out := np.empty(SIZE), new_stream(np.random.default_rng(0)))
    return out


@pytest.mark.parametrize("shape", [0.51, 1.0, 2.5, 1e4])
def test_gamma(shape):
    assert stats.kstest(drawn(True, shape), stats.gamma(shape).cdf).pvalue > 1e-4


@pytest.mark.parametrize("z", [0.0, -0.7, 3.0, 40.0, 1000.0])
def test_polya_gamma_has_its_laplace_transform(z):
    """E exp(−tω) = cosh(z/2)/cosh(√(z²/4 + t/2))."""
    omega = drawn(False, z)
    t = np.array([0.1, 1, 3, 10]) / np.median(omega)
    root = np.sqrt(z * z / 4 + t / 2)
    expected = np.exp(np.logaddexp(z / 2, -z / 2) - np.logaddexp(root, -root))
    values = np.exp(-np.outer(t, omega))
    assert (np.abs(values.mean(1) - expected) < 4.5 * values.std(1) / np.sqrt(SIZE)).all()


@pytest.mark.parametrize("is_gamma", [True, False])
def test_nan_ends_the_rejection_loop(is_gamma):
    assert np.isnan(drawn(is_gamma, np.nan)).all()


@kernel
def fill_sums(b, z, out, stream):
    for i in range(0, len(out), WIDTH):
        store(out, i, polya_gamma_sum(splat(b), splat(z), stream))


@pytest.mark.parametrize(("b", "z"), [(0.3, 0.0), (1.0, 2.0), (7.5, -9.0), (1e6, 4.0)])
def test_a_sum_of_polya_gammas_has_its_laplace_transform(b, z):
    fill_sums(b, z, out := np.empty(SIZE), new_stream(np.random.default_rng(0)))
    for t in np.array([0.3, 2.0]) / out.std():
        values = np.exp(-t * (out - out.mean()))
        ratio = np.cosh(z / 2) / np.cosh(np.sqrt(z * z / 4 + t / 2))
        exact = np.exp(b * np.log(ratio) + t * out.mean())
        assert abs(values.mean() - exact) < 4.5 * values.std() / np.sqrt(SIZE)
