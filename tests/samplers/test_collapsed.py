"""`Collapsed` against exact posteriors, with q and σ fixed and under Example 2.1's priors."""

import _thread
import threading
import tracemalloc
from itertools import product

import mpmath
import numpy as np
import pytest
from agreement import Z_LIMIT, assert_matches, z_scores
from designs import KINDS, cancelling, duplicates, orthogonal_blocks, stand_in, trap
from scipy import stats
from scipy.special import softmax

import spikeslab as ss
from spikeslab.compiled.stream import new_stream
from spikeslab.model.problem import Problem
from spikeslab.samplers.collapsed import annealing, sampler
from spikeslab.samplers.collapsed.sampler import CollapsedTransition
from spikeslab.samplers.transition import record
from spikeslab.sampling import make_plan

BETA, NOISE = ss.Beta(1.0, 2.0), ss.ConjugateNoise(3.0, 2.0)


def correlated(n, d, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, d)) + 0.9 * rng.normal(size=(n, 1))
    return X, 1.5 * X[:, 0] - X[:, 2] + rng.normal(size=n)


@pytest.mark.parametrize("sigma", [0.7, NOISE], ids=str)
@pytest.mark.parametrize("q", [0.3, 1.0, BETA], ids=str)
@pytest.mark.parametrize(("n", "d"), [(30, 10), (4, 9)])
def test_it_matches_enumeration(n, d, q, sigma):
    problem = *correlated(n, d), ss.SpikeSlab(q, ss.Gaussian(1.3)), sigma
    posterior = ss.sample(*problem, method="collapsed", draws=10_000, seed=0)
    assert_matches(posterior.theta, ss.exact_posterior(*problem))


def test_example_2_1_matches_a_sum_over_q_and_sigma():
    """The reference knows nothing of conjugacy: it weighs Gaussian likelihoods on a grid."""
    (X, y), sd = correlated(6, 3), 1.3
    q, variance = (np.arange(400) + 0.5) / 400, np.geomspace(0.02, 300, 500)
    supports = np.array(list(product([0, 1], repeat=3)))
    spreads = [np.eye(6) + sd**2 * (X * s) @ X.T for s in supports]
    of_variance = np.array(
        [
            -(y @ np.linalg.solve(c, y) / variance + np.linalg.slogdet(c)[1]) / 2
            + stats.invgamma.logpdf(variance, NOISE.shape, scale=NOISE.scale)
            + (1 - 6 / 2) * np.log(variance)
            for c in spreads
        ]
    )
    k = supports.sum(axis=1)[:, None]
    of_q = k * np.log(q) + (3 - k) * np.log1p(-q) + stats.beta.logpdf(q, BETA.a, BETA.b)
    weights = softmax(of_q[:, :, None] + of_variance[:, None, :])

    problem = X, y, ss.SpikeSlab(BETA, ss.Gaussian(sd)), NOISE
    exact = ss.exact_posterior(*problem)
    assert exact.inclusion == pytest.approx(weights.sum(axis=(1, 2)) @ supports, abs=1e-4)
    posterior = ss.sample(*problem, method="collapsed", draws=20_000, seed=0)
    found = np.stack([posterior.traces["q"], posterior.traces["sigma"]], axis=2)
    expected = [weights.sum(axis=(0, 2)) @ q, weights.sum(axis=(0, 1)) @ np.sqrt(variance)]
    assert np.abs(z_scores(found, expected)).max() < Z_LIMIT
    points = np.array([-1.0, 0.3, 2.5])
    assert (
        np.abs(z_scores(posterior.theta[..., :1] <= points, exact.cdf(0, points))).max() < Z_LIMIT
    )
    slopes = (exact.cdf(0, points + 1e-5) - exact.cdf(0, points - 1e-5)) / 2e-5
    assert exact.density(0, points) == pytest.approx(slopes, rel=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_on_a_trap_it_is_right_or_says_that_it_may_not_be(kind):
    problem, exact = trap(kind, ss.Gaussian(), 6, 3)
    posterior = ss.sample(*problem, method="collapsed", seed=0, check=False)
    right = np.abs(posterior.table.inclusion - exact.inclusion).max() < 0.03
    assert right or (posterior.concerns and kind is not duplicates)


@pytest.mark.parametrize("kind", [stand_in, cancelling])
def test_one_chain_that_misses_a_mode_is_told_so(kind):
    """R-hat of a lone chain sees nothing here."""
    wrong = 0
    for seed in range(12):
        rng, prior = np.random.default_rng(seed), ss.SpikeSlab(0.001)
        X, y, exact = orthogonal_blocks(rng, [kind(rng, 6, 0.0)], prior, 0.01)
        found = ss.sample(X, y, prior, 0.01, method="collapsed", chains=1, seed=0, check=False)
        missed = np.abs(found.table.inclusion - exact.inclusion).max() > 0.05
        assert not missed or "a search found" in found.concerns[0]
        wrong += missed
    assert wrong


def test_large_states_need_not_meet_but_must_give_up_each_difference(monkeypatch):
    """At a weak signal among correlated columns, the two chains always differ somewhere."""
    monkeypatch.setattr(annealing, "_LARGE", 0)
    rng, monitor = np.random.default_rng(0), np.zeros(2, np.int64)
    X = np.repeat(rng.normal(size=(150, 40)), 20, axis=1) + rng.normal(size=(150, 800))
    problem = Problem.of(X, np.zeros(150), ss.SpikeSlab(0.08, ss.Gaussian(0.1)), 1.0)
    fluid = CollapsedTransition(problem).given(problem.simulate(rng)[1])
    states = [fluid.at(problem.prior.draw(rng, 800)) for _ in range(2)]
    assert annealing.reconcile(fluid, *states, new_stream(rng), 100, monitor) < 100
    assert (states[0].inside != states[1].inside).any()

    X = np.array([[1.0, 1.0, 1.0, 1.0], [1.0, -1.0, 0.5, -0.5], [0.0, 0.0, 1.0, -1.0]])
    frozen = CollapsedTransition(Problem.of(X, X[:, :2].sum(axis=1), ss.SpikeSlab(1e-6), 1e-3))
    states = [frozen.at(start) for start in np.kron(np.eye(2), [1.0, 1.0])]
    assert annealing.reconcile(frozen, *states, new_stream(rng), 100, monitor) == np.inf


def worst_rounding(steps, **changes):
    """The greatest error in a column's log odds after a run on copies, at R² = 0.9999."""
    rng = np.random.default_rng(0)
    X = np.repeat(rng.normal(size=(1000, 3)), 3, axis=1)
    y, sigma = X[:, ::3] @ [1.0, -1.0, 1.0], (3e-4) ** 0.5
    y += sigma * rng.normal(size=1000)
    transition = CollapsedTransition(Problem.of(X, y, ss.SpikeSlab(0.3), sigma))
    transition.model = transition.model._replace(**changes)

    def last_state(_, chain):
        sampler.keep_sparse(chain, 1)
        return chain.state

    errors = []
    for state in record(
        transition, make_plan(draws=1, burn_in=steps, chains=4, seed=0), last_state
    ):
        inside = set(np.flatnonzero(state.inside[:9]))
        for j in range(9):
            entry = abs(state.diagonal[j])
            found = state.cross[j] ** 2 / entry + np.log(entry) * (1 if j in inside else -1)
            exact = twice_evidence(transition, inside | {j}) - twice_evidence(
                transition, inside - {j}
            )
            errors.append(abs(found - float(exact)) / 2)
    return max(errors)


def twice_evidence(transition, members):
    if not members:
        return 0
    model, some = transition.model, sorted(members)
    with mpmath.workdps(50):
        matrix = mpmath.matrix(model.gram[np.ix_(some, some)].tolist()) + mpmath.eye(len(some))
        h = mpmath.matrix(model.h[some].tolist())
        return (h.T * mpmath.lu_solve(matrix, h))[0] - mpmath.log(mpmath.det(matrix))


def test_rounding_does_not_build_up():
    assert worst_rounding(100_000) < 1e-6
    assert worst_rounding(100_000, most_wear=np.inf) > 1e-4


def test_a_wide_design_takes_memory_in_proportion_to_it():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100, 20_000))
    y = X[:, :3] @ [3.0, -3.0, 3.0] + rng.normal(size=100)
    options = {"method": "collapsed", "draws": 100, "burn_in": 0, "chains": 1, "check": False}
    ss.sample(X[:, :5], y, ss.SpikeSlab(0.5), 1.0, **options)  # compiling takes memory too
    tracemalloc.start()
    posterior = ss.sample(X, y, ss.SpikeSlab(1e-4), 1.0, seed=0, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * X.nbytes  # XᵀX would be 200 times X
    assert np.flatnonzero(posterior.table.inclusion > 0.5).tolist() == [0, 1, 2]


def test_draws_depend_on_neither_the_threads_nor_the_room_nor_the_gram_matrix(monkeypatch):
    problem = *correlated(12, 40), ss.SpikeSlab(ss.Beta(4.0, 4.0)), 1.0
    options = {"method": "collapsed", "draws": 200, "burn_in": 50, "seed": 0, "check": False}
    usual = ss.sample(*problem, threads=2, **options).theta
    monkeypatch.setattr(sampler, "_SPARE_ROOM", -10)
    monkeypatch.setattr(sampler, "_GRAM_COLUMNS", 0)
    assert (usual != 0).sum(axis=2).max() > 16  # so the room, of two columns, doubles four times
    np.testing.assert_allclose(ss.sample(*problem, threads=1, **options).theta, usual, atol=1e-9)


def test_a_chain_can_be_started_at_a_given_theta():
    X = np.array([[1.0, 1.0, 1.0, 1.0], [1.0, -1.0, 0.5, -0.5], [0.0, 0.0, 1.0, -1.0]])
    problem = Problem.of(X, X[:, :2].sum(axis=1), ss.SpikeSlab(1e-6), 1e-3)
    starts = np.kron(np.eye(2), [1.0, 1.0])
    plan = make_plan(draws=5, burn_in=0, chains=2, seed=0)
    theta = ss.Collapsed().run(problem, plan, starts).theta.toarray()
    assert ((theta != 0) == np.repeat(starts, 5, axis=0)).all()


def test_ctrl_c_ends_a_run():
    problem = *correlated(30, 10), ss.SpikeSlab(0.3), 1.0
    ss.sample(*problem, method="collapsed", seed=0)
    threading.Timer(0.2, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        ss.sample(*problem, method="collapsed", burn_in=10**14, seed=0, progress=False)


@pytest.mark.parametrize(
    ("prior", "named"),
    [
        (ss.SpikeSlab(0.2, ss.Laplace()), "Laplace"),
        (ss.SpikeSlab(0.2, spike=ss.Gaussian(0.1)), "continuous spike"),
    ],
)
def test_other_priors_are_refused_by_name(prior, named):
    with pytest.raises(ValueError, match=f"collapsed cannot take .*{named}.*'gibbs'"):
        ss.sample(*correlated(5, 3), prior, 1.0, method="collapsed")


def test_a_column_beyond_its_digits_is_refused_by_name():
    X, y = correlated(5, 3)
    with pytest.raises(ValueError, match=r"x1 fixes its coefficient.*method='auto'"):
        ss.sample(X * [1, 1e8, 1], y, ss.SpikeSlab(0.2), 1.0, method="collapsed")


@pytest.mark.parametrize(
    ("q", "sigma", "named"), [(BETA, 1.0, "q=Beta"), (0.2, NOISE, "sigma=Conj")]
)
def test_all_else_refuses_example_2_1_and_says_what_serves(q, sigma, named):
    (X, y), prior = correlated(5, 3), ss.SpikeSlab(q)
    classes = [getattr(ss, cls) for name, (_, cls) in ss.METHODS.items() if name[:2] != "r_"]
    calls = [
        lambda: ss.certificate(X, y, prior, sigma),
        lambda: ss.decompose(X, y, prior, sigma),
        lambda: ss.feasibility(X, prior, sigma),
        lambda: ss.mixing_time(X, prior, sigma, method="alternating"),
        lambda: ss.exact_posterior(X, y, ss.SpikeSlab(q, ss.Density(lambda t: -(t**4))), sigma),
        *(
            lambda c=c: ss.sample(X, y, prior, sigma, method=c())
            for c in classes
            if not c.hyperpriors
        ),
    ]
    for call in calls:
        with pytest.raises(ValueError, match=f"cannot take {named}.*method='collapsed'"):
            call()
