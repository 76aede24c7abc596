"""R-hat and ESS against ArviZ's."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter
from scipy.sparse import csc_array

from spikeslab.samplers import convergence
from spikeslab.samplers.diagnostics import mixing_concerns
from spikeslab.samplers.draw_table import DrawTable

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # ArviZ divides 0 by 0
SIZES = [(4, 1000), (3, 101), (2, 8), (2, 11), (1, 403)]


def series(chains, draws):
    """Quick, slow, alternating, tied, far-off, disagreeing and constant quantities."""
    noise = np.random.default_rng(draws).normal(size=(chains, draws))
    slow = lfilter([1], [1, -0.97], noise)
    apart = noise + np.arange(chains)[:, None]
    alternating = lfilter([1], [1, 0.8], noise)
    return np.array([noise, slow, alternating, np.maximum(slow, 0), 1e7 + slow, apart, 0 * noise])


def in_two(values):
    """ArviZ's R-hat wants two chains."""
    _, chains, draws = values.shape
    return values if chains > 1 else values[..., draws % 2 :].reshape(len(values), 2, -1)


@pytest.mark.parametrize("size", SIZES, ids=str)
def test_the_values_are_arviz_s(size):
    values = series(*size)
    for ours, theirs in (
        (convergence.r_hat, array_stats.rhat(in_two(values), method="rank")),
        (convergence.split_r_hat, array_stats.rhat(in_two(values), method="split")),
        (convergence.ess, array_stats.ess(values, method="bulk")),
        (convergence.mean_ess, array_stats.ess(values, method="mean")),
    ):
        np.testing.assert_allclose(ours(values), theirs, rtol=1e-6)


@pytest.mark.parametrize("form", [np.ascontiguousarray, csc_array])
@pytest.mark.parametrize("size", SIZES, ids=str)
def test_a_table_gives_the_same_from_its_moments(size, form):
    values = series(*size)
    table = DrawTable(form(values.reshape(len(values), -1).T), size[0])
    expected = [array_stats.rhat(in_two(v), method="split") for v in (1.0 * (values != 0), values)]
    np.testing.assert_allclose(table.split_r_hat(np.arange(len(values))), expected, rtol=1e-6)
    np.testing.assert_allclose(table.inclusion, (values != 0).mean(axis=(1, 2)))


def test_traces_are_checked_with_the_coefficients():
    values = series(4, 1000)
    table = DrawTable(values[0][..., None], 4)
    assert mixing_concerns(table, ["a"], {"sigma": values[0]}) == []
    assert "for sigma" in mixing_concerns(table, ["a"], {"sigma": values[5]})[0]
