"""V, its derivatives and the tilted draws, against mpmath."""

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, stats

import spikeslab as ss
from spikeslab.compiled.jit import kernel
from spikeslab.compiled.lanes import WIDTH, splat, store
from spikeslab.compiled.stream import new_stream

SLABS = [ss.Gaussian(1.0), ss.Gaussian(0.03), ss.Laplace(2**0.5), ss.Laplace(40), ss.Laplace(0.05)]


def right_tail(slab, x, gamma, start):
    """∫ exp(xθ − γθ²/2) μ(dθ) over θ > start ≥ 0, by completing the square."""
    if slab.name == "gaussian":
        gamma, height = gamma + 1 / mp.mpf(slab.sd) ** 2, 1 / (slab.sd * mp.sqrt(2 * mp.pi))
    else:
        x, height = x - slab.rate, mp.mpf(slab.rate) / 2
    tail = mp.erfc((start * gamma - x) / mp.sqrt(2 * gamma)) / 2
    return height * mp.sqrt(2 * mp.pi / gamma) * mp.exp(x**2 / (2 * gamma)) * tail


def slab_mass(slab, x, gamma):
    return right_tail(slab, x, gamma, 0) + right_tail(slab, -x, gamma, 0)


@pytest.mark.parametrize("slab", SLABS[::2], ids=str)
def test_the_reference_agrees_with_quadrature(slab):
    def integrand(theta):
        return np.exp(1.7 * theta - 0.4 * theta**2) * slab.pdf(theta)

    area = integrate.quad(integrand, -40, 40, points=[0])[0]
    assert float(slab_mass(slab, mp.mpf(1.7), mp.mpf(0.8))) == pytest.approx(area, rel=1e-9)


@pytest.mark.parametrize("slab", SLABS, ids=str)
@pytest.mark.parametrize("q", [0.2, 1.0])
def test_potential_far_into_the_tails(slab, q):
    prior = ss.SpikeSlab(q, slab)
    with mp.workdps(60):
        for gamma in (1e-3, 0.03, 1.0, 50.0, 1e6):

            def potential(x, gamma=gamma):
                return -mp.log(1 - mp.mpf(q) + q * slab_mass(slab, x, mp.mpf(gamma)))

            for x in (0.0, 1e-3, -0.9, 1.4, 5.0, -39.0, 300.0, 3e3, -1e4):
                value, slope, curvature = map(float, mp.diffs(potential, mp.mpf(x), 2))
                assert prior.V(x, gamma) == pytest.approx(value, rel=1e-10, abs=1e-13)
                assert prior.dV(x, gamma) == pytest.approx(slope, rel=1e-9, abs=1e-13)
                assert prior.d2V(x, gamma) == pytest.approx(curvature, rel=1e-8, abs=0)


@pytest.mark.parametrize("slab", SLABS, ids=str)
@pytest.mark.parametrize(
    ("x", "gamma"), [(0, 1e-3), (1.39, 1e-3), (-1.5, 1), (1, 1), (1e4, 1e-3), (-2e3, 1e6), (3, 1e6)]
)
def test_tilted_draws(slab, x, gamma):
    size, prior = 100_000, ss.SpikeSlab(0.3, slab)
    draws = prior.draw_tilted(np.random.default_rng(0), np.full(size, x), gamma)
    with mp.workdps(40):
        x, gamma = mp.mpf(x), mp.mpf(gamma)
        mass = slab_mass(slab, x, gamma)
        inclusion = float(0.3 * mass / (0.7 + 0.3 * mass))
        assert stats.binomtest(np.count_nonzero(draws), size, inclusion).pvalue > 1e-5
        nonzero = draws[draws != 0]
        for level in (0.01, 0.25, 0.5, 0.75, 0.99) if len(nonzero) > 1000 else ():
            t = mp.mpf(np.quantile(nonzero, level))
            tail = float(right_tail(slab, x * mp.sign(t), gamma, abs(t)) / mass)
            error = np.sqrt(level * (1 - level) / len(nonzero))
            assert abs((1 - tail if t > 0 else tail) - level) < 4.5 * error


@kernel
def tries(slab, x, gamma, stream, out, exact):
    for i in range(len(exact)):
        proposals, exact[i] = slab.try_tilted(slab.prepare(gamma), splat(x), stream)
        store(out, WIDTH * i, proposals)


def tried(slab, x, gamma):
    """The draws that `try_tilted` calls exact, of 200,000 proposals."""
    out, exact = np.zeros(200_000), np.zeros(200_000 // WIDTH, np.uint8)
    tries(slab, float(x), float(gamma), new_stream(np.random.default_rng(0)), out, exact)
    return out[np.unpackbits(exact, bitorder="little") == 1]


@pytest.mark.parametrize(
    ("x", "gamma"), [(0, 1e-3), (1.39, 1e-3), (-1.5, 1), (1, 1), (-3, 1), (1e4, 1e-3), (3, 1e6)]
)
def test_draws_in_lanes_have_the_law_of_single_draws(x, gamma):
    slab = ss.Laplace()
    singly = ss.SpikeSlab(1.0, slab).draw_tilted(np.random.default_rng(1), np.full(10**5, x), gamma)
    draws = tried(slab, x, gamma)
    assert len(draws) > 70_000
    assert stats.ks_2samp(draws, singly).pvalue > 1e-4


def test_a_slab_with_draws_of_its_own_inherits_no_draws_in_lanes():
    class Other(ss.Laplace):
        draw_tilted = staticmethod(ss.Gaussian.draw_tilted)

    class Renamed(ss.Laplace):
        name = "renamed"

    assert Other.try_tilted is ss.Slab.try_tilted
    assert Renamed.try_tilted is ss.Laplace.try_tilted


@kernel
def redraw(slab, theta, stream):
    return np.array([slab.redraw_variance(value, stream) for value in theta])


def test_laplace_is_a_scale_mixture():
    rng, slab = np.random.default_rng(0), ss.Laplace()
    theta = slab.draw(rng, 200_000)
    variance = redraw(slab, theta, new_stream(rng))
    assert stats.kstest(variance, "expon").pvalue > 1e-4
    assert stats.kstest(theta / np.sqrt(variance), "norm").pvalue > 1e-4


@pytest.mark.parametrize(
    ("build", "name"),
    [
        (lambda: ss.SpikeSlab(0), "q"),
        (lambda: ss.SpikeSlab(1.01), "q"),
        (lambda: ss.SpikeSlab(float("nan")), "q"),
        (lambda: ss.SpikeSlab("0.2"), "q"),
        (lambda: ss.SpikeSlab(0.2, "gaussian"), "slab"),
        (lambda: ss.Gaussian(sd=0), "sd"),
        (lambda: ss.Laplace(rate=float("inf")), "rate"),
        (lambda: ss.Beta(0, 1), "a"),
    ],
)
def test_bad_arguments_are_named(build, name):
    with pytest.raises((ValueError, TypeError), match=f"^{name} "):
        build()
