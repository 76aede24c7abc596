"""The certificate against the exact law of the chain, computed on a grid."""

import itertools
import pickle
import re
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.special import softmax

import spikeslab as ss
from spikeslab.model.slab import Slab
from spikeslab.model.variance import greatest_variance, variance_bound

pytestmark = pytest.mark.slow

QUARTIC = ss.Density(lambda theta: -(theta**4))
PRIORS = {
    "gaussian": ss.SpikeSlab(0.2, ss.Gaussian(1.3)),
    "gaussian, q = 0.02": ss.SpikeSlab(0.02),
    "gaussian, q = 1": ss.SpikeSlab(1.0, ss.Gaussian(2.0)),
    "laplace": ss.SpikeSlab(0.7, ss.Laplace()),
    "laplace, q = 1": ss.SpikeSlab(1.0, ss.Laplace(1.0)),
    "quartic": ss.SpikeSlab(0.4, QUARTIC),
    "two gaussians": ss.SpikeSlab(0.3, ss.Gaussian(), ss.Gaussian(0.2)),
    "two laplaces": ss.SpikeSlab(0.5, ss.Laplace(), ss.Laplace(6.0)),
}
STEPS = 25


def axis(prior):
    """Nodes for one coefficient and their prior masses. The last is the atom."""
    half = np.array([0, 0.15, 0.4, 0.8, 1.4, 2.2, 3.2, 4.5, 6, 8, 11]) * prior.slab.sd
    edges, (t, w) = np.r_[-half[:0:-1], half], np.polynomial.legendre.leggauss(6)
    nodes = (edges[:-1, None] + np.diff(edges)[:, None] * (1 + t) / 2).ravel()
    masses = (np.diff(edges)[:, None] * w / 2).ravel()
    masses *= sum(q * part.pdf(nodes) for q, part in prior.components)
    return np.r_[nodes, 0], np.r_[masses, (1 - prior.q) * (prior.spike is None)] + 1e-300


def exact_chain(X, y, prior, sigma, gamma):
    """For d = 2: the law of θ after each step, the posterior, and the chain's second eigenvalue.

    It uses the joint density of θ and z = A^(−1/2)φ, and nothing of the sampler's.
    """
    nodes, masses = axis(prior)
    theta = np.array(list(itertools.product(nodes, nodes)))
    law = np.outer(masses, masses).ravel() / masses.sum() ** 2
    posterior = softmax(np.log(law + 1e-300) - np.square(y - theta @ X.T).sum(1) / 2 / sigma**2)
    values, vectors = np.linalg.eigh(np.diag(gamma) - X.T @ X / sigma**2)
    assert -1e-12 < values[0] < 1e-6 * values[1]  # so one coordinate of z carries all of θ
    centres = theta @ vectors[:, 1] * np.sqrt(values[1])
    z = np.arange(centres.min() - 7, centres.max() + 7, 0.5)
    forward = softmax(-((z - centres[:, None]) ** 2) / 2, axis=1)
    joint = posterior[:, None] * forward
    backward = (joint / np.maximum(joint.sum(axis=0), 1e-300)).T
    laws = [law]
    for _ in range(STEPS):
        laws.append(laws[-1] @ forward @ backward)
    return np.array(laws), posterior, np.sort(np.linalg.eigvals(backward @ forward).real)[-2]


def case(prior, seed):
    """A seeded design with unequal columns, at the least noise of a ladder that has a proof."""
    rng = np.random.default_rng(seed)
    X = (rng.normal(size=(6, 2)) + rng.normal(size=(6, 1))) * rng.lognormal(0, 0.5, 2)
    theta, noise = prior.slab.draw(rng, 2), rng.normal(size=6)
    for sigma in np.linalg.norm(X, 2) * prior.slab.sd * np.geomspace(0.5, 50, 21):
        problem = X, X @ theta + sigma * noise, prior, sigma
        if (certificate := ss.certificate(*problem)).holds:
            return certificate, exact_chain(*problem, certificate.gamma)
    raise AssertionError("no noise level has a proof")


def violations(certificate, laws, posterior, second):
    divergence = (laws * np.log(np.maximum(laws, 1e-300) / (posterior + 1e-300))).sum(axis=1)
    bounds = np.array([certificate.distance(k) for k in range(len(laws))])
    broken = {
        "start": divergence[0] > certificate.divergence,
        "contraction": np.any(divergence[1:] > certificate.rate * divergence[:-1] + 1e-13),
        "distance": np.any(np.abs(laws - posterior).sum(axis=1) / 2 > bounds + 1e-13),
        "efficiency": (1 - second) / (1 + second) < certificate.efficiency - 1e-5,
    }
    return {name for name, found in broken.items() if found}


@pytest.mark.parametrize("name", PRIORS)
@pytest.mark.parametrize("seed", range(4))
def test_the_exact_law_stays_under_the_bound(name, seed):
    certificate, chain = case(PRIORS[name], seed)
    assert violations(certificate, *chain) == set()


@pytest.mark.parametrize("name", PRIORS)
def test_a_rate_made_too_small_is_caught(name):
    certificate, chain = case(PRIORS[name], 0)
    wrong = replace(certificate, rate=chain[2] ** 2 / 100)
    assert violations(wrong, *chain) >= {"distance", "efficiency"}


def test_the_rate_is_sharp_for_a_gaussian_prior():
    certificate, chain = case(PRIORS["gaussian, q = 1"], 0)
    assert chain[2] == pytest.approx(certificate.rate, rel=1e-4)
    assert violations(replace(certificate, rate=0.99 * certificate.rate), *chain) == {"efficiency"}
    assert "contraction" in violations(replace(certificate, rate=0.7 * chain[2] ** 2), *chain)


@pytest.mark.parametrize("name", ["gaussian", "laplace", "quartic", "two laplaces"])
def test_the_sampler_has_that_law_step_by_step(name):
    """The proof is of this chain from this start, so its first steps must match, not its limit."""
    rng, prior = np.random.default_rng(0), PRIORS[name]
    X = (rng.normal(size=(6, 2)) + 2 * rng.normal(size=(6, 1))) * [1, 0.6]
    problem = X, X @ [1.5, 1.0], prior, 3.0
    laws, _, _ = exact_chain(*problem, ss.certificate(*problem).gamma)
    theta = ss.sample(
        *problem, method="alternating", draws=3, burn_in=0, chains=2500, seed=0, check=False
    ).theta
    grid = np.array(list(itertools.product(axis(prior)[0], repeat=2)))
    errors = theta.std(axis=0) / np.sqrt(len(theta))
    assert np.abs((theta.mean(axis=0) - laws[1:4] @ grid) / errors).max() < 4.5
    assert np.abs((theta.mean(axis=0) - laws[0:3] @ grid) / errors).max() > 4.5


FAR_PEAKS = {
    "a spike with the heavier tail": ss.SpikeSlab(0.3, ss.Gaussian(), ss.Laplace(8.0)),
    "gaussian spike, laplace slab": ss.SpikeSlab(0.3, ss.Laplace(), ss.Gaussian(0.1)),
    "two modes": ss.SpikeSlab(1.0, ss.Density(lambda t: -8 * (abs(t) - 2) ** 2)),
    "uniform": ss.SpikeSlab(0.5, ss.Density(lambda t: np.where(abs(t) < 2, 0, -np.inf))),
    "a rare slab": ss.SpikeSlab(1e-12),
}


@pytest.mark.parametrize("name", PRIORS | FAR_PEAKS)
def test_the_variance_is_bounded_from_above_and_closely(name):
    prior = (PRIORS | FAR_PEAKS)[name]
    gammas = np.array([0.003, 0.5, 0.5003, 20.0])  # two of them share a search
    bounds, found = variance_bound(prior, gammas), greatest_variance(prior, gammas)
    for gamma, bound, estimate in zip(gammas, bounds, found, strict=True):
        x = np.r_[0, np.geomspace(0.01, 1e4, 6000)]
        for _ in range(3):
            peak = prior.d2V(x, gamma).argmin()
            greatest = -prior.d2V(x[peak], gamma)
            x = np.linspace(x[max(peak - 1, 0)], x[min(peak + 1, len(x) - 1)], 101)
        assert greatest <= bound < greatest * (1.002 if gamma == 0.5 else 1.00001)
        assert estimate == pytest.approx(greatest, rel=1e-6)


def design_rate(X, prior, sigma, shape):
    gram = X.T @ X / sigma**2
    gamma = shape * np.linalg.eigvalsh(gram / np.sqrt(np.outer(shape, shape)))[-1]
    root = np.sqrt(greatest_variance(prior, gamma))
    return np.linalg.eigvalsh((np.diag(gamma) - gram) * np.outer(root, root))[-1]


@pytest.mark.parametrize("name", ["gaussian", "laplace"])
@pytest.mark.parametrize("spread", [0, 0.02, 0.1, 1])
@pytest.mark.parametrize("n", [30, 3000])
def test_gamma_is_the_better_of_one_value_and_the_columns_sizes(name, spread, n):
    rng, prior = np.random.default_rng(n), PRIORS[name]
    X = rng.normal(size=(n, 15)) * rng.lognormal(0, spread, 15)
    one, scaled = (design_rate(X, prior, 8.0, s) for s in (np.ones(15), (X**2).sum(axis=0)))
    assert one == pytest.approx(1 - ss.feasibility(X, prior, 8.0).relative_margin)
    rate = ss.certificate(X, np.zeros(n), prior, 8.0).rate
    assert min(one, scaled) <= rate < min(one, scaled) * 1.001


def setting(sigma=21.2, prior=PRIORS["gaussian"], n=100):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 50))
    return X, X @ prior.draw(rng, 50) + sigma * rng.normal(size=n), prior, sigma


def printed(posterior):
    return " ".join(str(posterior).split())


def test_steps_are_the_fewest_that_meet_the_tolerance():
    certificate = ss.certificate(*setting(30.0))
    for tolerance in (0.5, 0.01, 1e-6, 1e-200):
        steps = certificate.steps(tolerance)
        assert certificate.distance(steps) <= tolerance < certificate.distance(steps - 1)
    assert certificate.distance(0) == 1
    assert certificate.distance(10**9) > 0
    with pytest.raises(ValueError, match=r"^tolerance"):
        certificate.steps(0)


@pytest.mark.parametrize("burn_in", [0, 500])
def test_a_tolerance_runs_the_proved_burn_in(burn_in, capsys):
    problem, method = setting(30.0), ss.Alternating(tolerance=1e-6)
    steps = max(burn_in, ss.certificate(*problem).steps(1e-6))
    run = {"draws": 100, "chains": 1, "seed": 0, "check": False}
    posterior = ss.sample(*problem, method=method, burn_in=burn_in, progress=True, **run)
    assert f"{steps + 100}/{steps + 100}" in capsys.readouterr().err
    assert (posterior.certificate.burn_in, posterior.guaranteed) == (steps, True)
    assert posterior.certificate.bound <= 1e-6
    assert "each draw is within 1e-06 of the posterior" in printed(posterior)
    by_hand = ss.sample(*problem, method="alternating", burn_in=steps, **run)
    assert np.array_equal(posterior.theta, by_hand.theta)
    assert pickle.loads(pickle.dumps(by_hand)).certificate.bound == posterior.certificate.bound


@pytest.mark.parametrize(
    ("name", "noise"),
    [("gaussian", 1.0), ("laplace", 1.0), ("quartic", 1.0), ("two laplaces", 4.0)],
)
def test_a_refusal_comes_at_once_with_the_rate_and_the_sigma_that_would_do(name, noise):
    X, y, prior, _ = problem = setting(noise, PRIORS[name])
    certificate = ss.certificate(*problem)
    assert (certificate.holds, certificate.efficiency, certificate.distance(10**6)) == (False, 0, 1)
    with pytest.raises(ValueError, match="no proof") as refusal:
        ss.sample(*problem, method=ss.Alternating(tolerance=1e-6), burn_in=10**14)
    rate, sigma = map(float, re.findall(r"(?:is|=) (\d+\.?\d*)", str(refusal.value)))
    assert certificate.rate <= rate < 1.01 * certificate.rate
    assert ss.certificate(X, y, prior, sigma).holds
    assert not ss.certificate(X, y, prior, 0.98 * sigma).holds


@dataclass(frozen=True)
class Unbounded(ss.Gaussian):
    variance_ceiling = Slab.variance_ceiling


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (setting(1e4, PRIORS["laplace"], n=30), "No larger sigma"),
        (setting(100.0, ss.SpikeSlab(0.2, Unbounded())), "no known bound"),
        (setting(100.0, ss.SpikeSlab(0.2, ss.Density(lambda t: -np.log1p(t**2)))), "no known"),
    ],
    ids=["laplace, wide", "no ceiling", "cauchy"],
)
def test_some_problems_have_no_proof_at_any_noise(problem, words):
    with pytest.raises(ValueError, match=words):
        ss.certificate(*problem).steps(0.01)


def test_a_column_of_zeros_does_not_spoil_the_proof():
    X, y, prior, sigma = setting(30.0, PRIORS["laplace"], n=400)
    wider = ss.certificate(np.c_[X, 0 * y], y, prior, sigma)
    assert wider.rate == ss.certificate(X, y, prior, sigma).rate < 1
    assert ss.certificate(0 * X, y, prior, sigma).steps(1e-6) == 1


@pytest.mark.parametrize(
    ("method", "sigma", "burn_in", "guaranteed"),
    [
        (ss.MALA(step_size=50), 30.0, 100, True),
        ("gibbs", 30.0, 100, False),
        ("ula", 30.0, 100, False),
        ("alternating", 1.0, 100, False),
        ("alternating", 30.0, 0, True),
    ],
)
def test_a_run_without_a_proof_does_not_suggest_one(method, sigma, burn_in, guaranteed):
    posterior = ss.sample(*setting(sigma), method=method, draws=10, burn_in=burn_in, check=False)
    assert posterior.guaranteed == guaranteed
    assert posterior.certificate is None or posterior.certificate.bound == 1
    assert "Nothing is proved of these draws" in printed(posterior)
    assert not re.search("guarantee|Proved", printed(posterior))
