"""ULA and the underdamped sampler have exactly the bias that their steps imply."""

import numpy as np
import pytest
import scipy.linalg
from agreement import Z_LIMIT, assert_matches, z_scores

import spikeslab as ss

pytestmark = pytest.mark.slow

# With γ = 2, φ is exactly N(0, 3/2).
GAUSSIAN, VARIANCE = ([[1]], [0], ss.SpikeSlab(1.0), 1.0), 1.5


def underdamped_variance(step, friction):
    """From matrix exponentials of the diffusion of (φ, ρ, a frozen gradient)."""
    drift = np.array([[0, 1, 0], [0, -friction, -1], [0, 0, 0]])
    blocks = np.block([[-drift, np.diag([0, 2 * friction, 0])], [0 * drift, drift.T]])
    blocks = scipy.linalg.expm(step * blocks)
    flow = blocks[3:, 3:].T
    move = flow[:2, :2] + np.outer(flow[:2, 2], [1 / VARIANCE, 0])
    return scipy.linalg.solve_discrete_lyapunov(move, (flow @ blocks[:3, 3:])[:2, :2])[0, 0]


@pytest.mark.parametrize(
    ("method", "options", "expected"),
    [
        (ss.ULA, {"step_size": 0.6}, VARIANCE / (1 - 0.6 / 2 / VARIANCE)),
        (ss.Underdamped, {"step_size": 0.9, "friction": 1.5}, underdamped_variance(0.9, 1.5)),
    ],
)
def test_the_stationary_variance(method, options, expected):
    method = method(gamma_offset=1.0, keep_phi=True, **options)
    posterior = ss.sample(*GAUSSIAN, method=method, draws=100_000, seed=0)
    squares = posterior.traces["phi"] ** 2
    assert abs(z_scores(squares, expected)) < Z_LIMIT < abs(z_scores(squares, VARIANCE))
    assert not posterior.guaranteed


@pytest.mark.parametrize("method", [ss.ULA, ss.Underdamped])
def test_small_steps_give_the_posterior_and_large_ones_an_error(method):
    X = np.random.default_rng(0).normal(size=(8, 3))
    problem = X, X[:, 0], ss.SpikeSlab(0.3), 2.0
    posterior = ss.sample(*problem, method=method(step_size=0.01), thin=100, seed=0)
    assert_matches(posterior.theta, ss.exact_posterior(*problem))
    with pytest.raises(FloatingPointError, match="step"):
        ss.sample(*problem, method=method(step_size=3.0), seed=0)
    with pytest.warns(ss.MixingWarning, match="step_size is not under"):
        ss.sample(*problem, method=method(step_size=0.5), draws=10, burn_in=0, seed=0)
