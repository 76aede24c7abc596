"""A tabulated slab against closed forms and quadrature."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import spikeslab as ss

pytestmark = pytest.mark.slow

# The log density, its sd, and the end of its support.
DENSITIES = {
    "quartic": (lambda t: -(t**4), (special.gamma(0.75) / special.gamma(0.25)) ** 0.5, 9),
    "uniform, for one number": (lambda t: 0.0 if abs(t) < 1.7 else -math.inf, 1.7 / 3**0.5, 1.7),
    "triangle": (lambda t: np.log(np.maximum(1.3 - abs(t), 0)), 1.3 / 6**0.5, 1.3),
    "student": (lambda t: stats.t.logpdf(t, 5), (5 / 3) ** 0.5, np.inf),
    "cauchy": (stats.cauchy.logpdf, np.inf, np.inf),
    "zero at zero": (lambda t: 2 * np.log(abs(t)) - t * t / 2, 3**0.5, 40),
    "a cusp": (lambda t: -(abs(t) ** 0.5), 120**0.5, np.inf),
    "overflows": (lambda t: -math.log(math.cosh(t)), math.pi / 2, 200),
    "underflows": (lambda t: np.log(stats.norm.pdf(t)), 1.0, 30),
}


@pytest.mark.parametrize("name", DENSITIES)
def test_tilted_moments_and_draws(name):
    logpdf, sd, end = DENSITIES[name]
    slab, rng = ss.Density(logpdf), np.random.default_rng(0)
    assert slab.sd == pytest.approx(sd, rel=1e-7)

    def integral(x, gamma, power=0, upto=np.inf):
        def integrand(t):
            return t**power * math.exp(logpdf(t) + t * (x - gamma * t / 2))

        pieces = (-end, min(upto, 0)), (0, min(max(upto, 0), end))
        return sum(integrate.quad(integrand, *piece, epsabs=0, limit=200)[0] for piece in pieces)

    assert slab.pdf(0.3) == pytest.approx(math.exp(logpdf(0.3)) / integral(0, 0), rel=1e-7)
    for x, gamma in ((0.1, 0.05), (-2.0, 0.7), (9.0, 4.0)):
        mass, first, second = (integral(x, gamma, power) for power in range(3))
        expected = np.log(mass / integral(0, 0)), first / mass, second / mass - (first / mass) ** 2
        assert_allclose(slab.tilted(x, gamma), expected, rtol=1e-6, atol=1e-7)
        draws = ss.SpikeSlab(1.0, slab).draw_tilted(rng, np.full(40_000, x), gamma)
        for level in (0.01, 0.3, 0.6, 0.99):
            found = integral(x, gamma, upto=np.quantile(draws, level)) / mass
            assert abs(found - level) < 4.5 * math.sqrt(level * (1 - level) / len(draws))


@pytest.mark.parametrize("slab", [ss.Gaussian(1e-6), ss.Gaussian(3.0), ss.Laplace(0.2)], ids=str)
def test_it_equals_a_shipped_slab_far_into_the_tails_and_at_any_scale(slab):
    gaussian = slab.name == "gaussian"
    table = ss.Density(lambda t: 77 - ((t / slab.sd) ** 2 / 2 if gaussian else slab.rate * abs(t)))
    x = np.r_[0, -np.geomspace(1e-3, 1e3, 30)][:, None] / slab.sd
    gamma = np.geomspace(1e-2, 1e8, 11) / slab.sd**2
    units = np.array([1, slab.sd, slab.sd**2])[:, None, None]
    assert_allclose(table.tilted(x, gamma) / units, slab.tilted(x, gamma) / units, 1e-7, 1e-9)
    X = np.random.default_rng(0).normal(size=(40, 3)) / slab.sd
    problems = [(X, X[:, 0] * slab.sd, ss.SpikeSlab(0.3, each), 5.0) for each in (table, slab)]
    ours, theirs = (ss.certificate(*problem) for problem in problems)
    assert ours.rate == pytest.approx(theirs.rate, rel=1e-5)
    assert ours.divergence == pytest.approx(theirs.divergence)
    ours, theirs = (ss.exact_posterior(*problem) for problem in problems)
    assert_allclose(ours.inclusion, theirs.inclusion, atol=3e-5)
    assert_allclose([ours.mean, ours.sd], [theirs.mean, theirs.sd], atol=3e-5 * slab.sd)
    t = np.array([-0.7, -1e-9, 0, 0.4]) * slab.sd
    assert_allclose(ours.cdf(0, t), theirs.cdf(0, t), atol=3e-5)
    assert_allclose(ours.density(1, t[::3]), theirs.density(1, t[::3]), rtol=1e-3)


@pytest.mark.parametrize(
    ("logpdf", "words"),
    [
        (lambda t: 0 * t, "cannot be normalised"),
        (lambda t: t**2, "cannot be normalised"),
        (lambda t: -np.log1p(abs(t)), "cannot be normalised"),
        (stats.norm.pdf, "Is it the log"),
        (lambda t: -np.log(abs(t)) - t * t, "cannot be normalised.*near zero"),
        (lambda t: -np.inf, "cannot be normalised"),
        (lambda t: -((t - 1) ** 2), "symmetric"),
        (lambda t: -t * t + 1e-3 * np.sin(t), "symmetric"),
        (stats.expon.logpdf, "symmetric"),
        (lambda t: np.nan * t, "is nan"),
        (lambda t: np.cos(1e9 * t) - t * t, "too rough"),
        ("-t**4", "must be a function"),
    ],
)
def test_what_is_not_a_symmetric_density_is_refused(logpdf, words):
    with pytest.raises((ValueError, TypeError), match=f"^logpdf .*{words}|{words}"):
        ss.Density(logpdf)


@dataclass(frozen=True)
class Power(ss.Density):
    power: float = 4.0

    def logpdf(self, theta):
        return -(abs(theta) ** self.power)


def test_a_subclass_has_fields_can_be_rescaled_and_compiles_nothing():
    assert Power._numba_type_ is ss.Density._numba_type_
    assert Power(2).sd == pytest.approx(0.5**0.5)
    assert_allclose(Power(2).rescaled(3.0).tilted(1.0, 2.0), ss.Gaussian(3.0).tilted(1.0, 2.0))
    assert Power.with_sd(2.0).draw(np.random.default_rng(0), (200, 200)).std() == pytest.approx(
        2, abs=0.03
    )


def test_draws_at_the_end_of_the_table_are_a_warning():
    with pytest.warns(ss.MixingWarning, match="table ends"):
        ss.sample([[1.0]], [100.0], ss.SpikeSlab(0.5, Power()), 1e-3, method="gibbs", seed=0)


@pytest.mark.parametrize(
    ("lossy", "stable"),
    [
        (lambda t: np.log(np.log(1 + 2 / t**2)), lambda t: np.log(np.log1p(2 / t**2))),
        (
            lambda t: np.log(np.exp(t * t / 2) * special.exp1(t * t / 2)),
            lambda t: np.log(special.hyperu(1, 1, t * t / 2)),
        ),
    ],
    ids=["its bound", "exact"],
)
def test_a_horseshoe_that_loses_its_digits_is_told_a_spelling_that_works(lossy, stable):
    with pytest.raises(ValueError, match=r"rounding.*log1p.*hyperu"):
        ss.Density(lossy)
    near, far = ss.Density(stable).pdf([0.5, 2.5])
    assert np.log(near / far) == pytest.approx(lossy(0.5) - lossy(2.5), abs=1e-6)
