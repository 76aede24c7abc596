"""The compiled H against its definition."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose

import spikeslab as ss
from spikeslab.compiled.jit import kernel
from spikeslab.model import potential as module, tilting
from spikeslab.model.potential import evaluate
from spikeslab.model.problem import Problem
from spikeslab.model.rough import rough_gradient, roughen


@kernel
def compiled(potential, point):
    return evaluate(potential, point)


@kernel
def compiled_rough(potential, rough):
    rough_gradient(potential, rough, tilting.prepare(potential.prior, potential.unit_gamma))


@pytest.mark.parametrize("family", [ss.Gaussian, ss.Laplace])
@given(
    d=st.integers(1, 150),
    log_sigma=st.floats(-2, 2),
    log_sd=st.floats(-1, 1),
    q=st.sampled_from([1e-40, 0.01, 0.5, 1.0]),
    whitened=st.booleans(),
)
def test_energy_and_gradient(family, d, log_sigma, log_sd, q, whitened):
    rng, prior = np.random.default_rng(d), ss.SpikeSlab(q, family.with_sd(10**log_sd))
    problem = Problem.of(rng.normal(size=(20, d)), rng.normal(size=20), prior, 10**log_sigma)
    parts = module.Eigenbasis(problem)
    gamma = 1.1 * parts.largest
    basis = parts.root(gamma) if whitened else np.eye(d)
    potential = parts.transformed(gamma, basis, np.ones(d)) if whitened else parts.plain(gamma)
    inverse = np.linalg.inv(gamma * np.eye(d) - problem.precision)

    point, errors = module.new_point(potential), []
    for _ in range(2):
        z = point[module.POSITION, :d] = 3 * rng.normal(size=d)
        phi = basis @ z
        x = problem.h + phi
        energy = phi @ inverse @ phi / 2 + prior.V(x, gamma).sum()
        gradient = basis.T @ (inverse @ phi + prior.dV(x, gamma))
        size = np.abs(basis.T @ inverse @ phi).max() + np.abs(gradient).max()
        if (rough := roughen(potential)).usable:
            rough.z[:d] = z
            compiled_rough(potential, rough)
            found = rough.quadratic + rough.separable
            assert_allclose(found[:d], gradient, atol=1e-2 * size)
            assert not found[d:].any()
        errors.append(compiled(potential, point) - energy)
        assert_allclose(point[module.GRADIENT, :d], gradient, atol=1e-9 * size)
        assert_allclose(point[module.INCLUSION, :d], prior.inclusion(x, gamma), rtol=1e-9)
        assert not point[module.GRADIENT, d:].any()
    assert errors[0] == pytest.approx(errors[1], abs=1e-10 * (1 + abs(energy)))


@pytest.mark.parametrize(
    ("sigma", "q", "usable"),
    [(1, 0.3, True), (1e-4, 0.3, False), (1e4, 0.3, False), (1, 1e-40, False)],
)
def test_singles_are_used_only_where_they_have_the_digits(sigma, q, usable):
    rng = np.random.default_rng(0)
    problem = Problem.of(rng.normal(size=(20, 5)), rng.normal(size=20), ss.SpikeSlab(q), sigma)
    parts = module.Eigenbasis(problem)
    assert roughen(parts.plain(1.1 * parts.largest)).usable == usable
