"""The simulated bound, held against exact distances; and the couplings, against exact laws."""

from itertools import permutations, product

import numpy as np
import pytest
from agreement import Z_LIMIT
from scipy import stats
from scipy.special import betaln, softmax

import spikeslab as ss
from spikeslab.compiled.stream import new_stream
from spikeslab.model.problem import Problem
from spikeslab.samplers.bound import bound
from spikeslab.samplers.collapsed.sampler import CollapsedTransition
from spikeslab.samplers.coupled import lagged, meet
from spikeslab.sampling import make_plan

D = 4
SETS = np.array(list(product([0, 1], repeat=D)))[:, ::-1]  # set s has column j if bit j of s is on
PRIORS = {"fixed": (0.4, 1.0), "Example 2.1": (ss.Beta(2.0, 2.0), ss.ConjugateNoise(3.0, 3.0))}
MONITOR = np.zeros(2, np.int64)


def design(n, rho, gain):
    rng = np.random.default_rng(0)
    return gain * (rho**0.5 * rng.normal(size=(n, 1)) + (1 - rho) ** 0.5 * rng.normal(size=(n, D)))


def problem_of(X, kind, y=None):
    q, sigma = PRIORS[kind]
    return Problem.of(X, np.zeros(len(X)) if y is None else y, ss.SpikeSlab(q), sigma)


def posterior_of(problem, y):
    """The probability of each set, from the covariance of y."""
    spreads = np.eye(problem.n) + (problem.X * SETS[:, None]) @ problem.X.T
    misfit, k, q = np.linalg.inv(spreads) @ y @ y, SETS.sum(axis=1), problem.prior.q
    if noise := problem.noise:
        misfit = (2 * noise.shape + problem.n) * np.log(2 * noise.scale + misfit)
    log_prior = betaln(q.a + k, q.b + D - k) if noise else k * np.log(q / (1 - q))
    return softmax(log_prior - (misfit + np.linalg.slogdet(spreads)[1]) / 2) + 1e-300


def step_matrix(p, repicks=True):
    """The law of one step from each set, written out from the definition."""
    sweep, every = np.eye(len(p)), np.arange(len(p))
    for j in range(D):
        update, flipped = np.zeros_like(sweep), every ^ 1 << j
        update[every, every], update[every, flipped] = p, p[flipped]
        sweep = sweep @ (update / update.sum(axis=1, keepdims=True))
    if not repicks:
        return sweep
    repick = np.tile(np.eye(len(p)), (D, 1, 1))
    for j, s in product(range(D), every):
        if SETS[s, j]:
            rivals = [s ^ 1 << j | 1 << m for m in range(D) if m == j or not SETS[s, m]]
            repick[j, s, rivals] = p[rivals] / p[rivals].sum()
    rounds = np.zeros_like(sweep)
    for s in every:
        orders = list(permutations(np.flatnonzero(SETS[s])))
        for order in orders:
            law = np.eye(len(p))[s]
            for j in order:
                law = law @ repick[j]
            rounds[s] += law / len(orders)
    return sweep @ rounds


def index_of(state):
    return int(state.inside[:D] @ 2 ** np.arange(D))


class FromEmpty(CollapsedTransition):
    """A start whose law is known, and is far from the posterior."""

    def init(self, rng, monitor):
        return self.at(np.zeros(len(self.model.log_odds)))


class Peeking(FromEmpty):
    """Broken on purpose: the start looks at θ*."""

    truth = None

    def at(self, theta):
        if self.truth is None:
            self.truth = theta
        return super().at(self.truth)


def simulated(transition, problem, **options):
    plan = make_plan(draws=1, burn_in=0, chains=1, seed=0, threads=1, progress=False)
    return bound("collapsed", transition, problem, plan, **{"tolerance": 0.01} | options)


def exact_distances(problem, start_law, responses, steps=4):
    """The mean total variation after 0, 1, ... steps, and its standard error over the responses."""
    rng, distances = np.random.default_rng(1), np.empty((responses, steps))
    for row in distances:
        y = problem.simulate(rng)[1]
        p, law = posterior_of(problem, y), start_law(y, rng)
        matrix = step_matrix(p)
        for k in range(steps):
            row[k], law = np.abs(law - p).sum() / 2, law @ matrix
    return distances.mean(axis=0), stats.sem(distances)


def assert_bounds(found, exact, error):
    limits = np.array([found.distance(k) for k in range(len(exact))])
    assert (exact - Z_LIMIT * error < limits).all(), f"{exact} is over the bound, {limits}"
    return limits


@pytest.mark.parametrize("kind", PRIORS)
@pytest.mark.parametrize(("n", "rho", "gain"), [(8, 0.0, 0.5), (8, 0.95, 3.0), (2, 0.5, 10.0)])
def test_the_exact_mean_distance_is_under_the_bound_and_not_far_under(n, rho, gain, kind):
    problem = problem_of(design(n, rho, gain), kind)
    found = simulated(FromEmpty(problem), problem, tolerance=0.5, simulations=1500, max_steps=4)
    exact, error = exact_distances(problem, lambda y, rng: np.eye(2**D)[0], 200)
    assert (assert_bounds(found, exact, error) < 4 * exact + 0.08).all()


def test_a_start_that_looks_at_the_truth_is_caught():
    problem = problem_of(design(8, 0.95, 3.0), "fixed")
    found = simulated(Peeking(problem), problem)
    with pytest.raises(AssertionError, match="over the bound"):
        assert_bounds(found, *exact_distances(problem, lambda y, rng: np.eye(2**D)[0], 50))


@pytest.mark.parametrize("kind", PRIORS)
def test_the_bound_holds_for_the_annealed_start(kind):
    """The start's law is estimated, which can only add to the mean of its distance."""
    problem = problem_of(design(2, 0.5, 10.0), kind)
    transition = CollapsedTransition(problem)

    def start_law(y, rng):
        starts = [index_of(transition.given(y).init(rng, MONITOR)) for _ in range(100)]
        return np.bincount(starts, minlength=2**D) / len(starts)

    found = ss.mixing_time(problem.X, problem.prior, problem.noise or 1.0, seed=0)
    assert_bounds(found, *exact_distances(problem, start_law, 20))


@pytest.mark.parametrize("kind", PRIORS)
def test_each_chain_of_a_collapsed_pair_has_the_plain_law(kind):
    """With strong columns in two rows, which column is re-picked first matters."""
    X = 6 * np.array([[1.0, 0.0, 0.8, -0.6], [0.0, 1.0, 0.6, 0.8]])
    problem = problem_of(X, kind, y=X @ [0.6, 1.6, 0.0, 0.0])
    prior = ss.SpikeSlab(ss.Beta(1.0, 30.0) if problem.noise else 0.03)
    problem = Problem.of(X, problem.y, prior, problem.noise or 1.0)
    transition, rng, pairs = CollapsedTransition(problem), np.random.default_rng(0), 5000
    matrix, stream = step_matrix(posterior_of(problem, problem.y)), new_stream(rng)
    for starts in ([3, 6], [9, 7]):
        counts = np.zeros((2, 2**D))
        for _ in range(pairs):
            states = [transition.at(SETS[s]) for s in starts]
            meet(transition, *states, stream, 1, MONITOR)
            counts[[0, 1], [index_of(state) for state in states]] += 1
        law = matrix[starts]
        z = (counts - pairs * law) / np.sqrt(pairs * law * (1 - law) + 1)
        assert np.abs(z).max() < Z_LIMIT


@pytest.mark.parametrize(
    "prior",
    [
        ss.SpikeSlab(0.4),
        ss.SpikeSlab(0.6, ss.Laplace()),
        pytest.param(
            ss.SpikeSlab(0.4, ss.Density(lambda t: -(t**4)), ss.Gaussian(0.1)),
            marks=pytest.mark.slow,
        ),
    ],
    ids=["gaussian", "laplace", "a density and a continuous spike"],
)
def test_each_chain_of_an_alternating_pair_has_the_plain_law(prior):
    """The plain step is written out here from its definition."""
    X, y, pairs = design(6, 0.5, 0.7), np.arange(6.0) - 2, 4000
    problem, rng = Problem.of(X, y, prior, 1.0), np.random.default_rng(0)
    transition, gamma = ss.Alternating().transition(problem), ss.certificate(X, y, prior, 1.0).gamma
    starts, stream = np.array([[1.0, 0.0, -0.5, 0.0], [0.0, 0.6, 0.0, 0.2]]), new_stream(rng)
    coupled, met = np.zeros((2, pairs, D)), 0
    for pair in range(pairs):
        states = [transition.at(start) for start in starts]
        met += meet(transition, *states, stream, 1, MONITOR) == 1
        for side, state in enumerate(states):
            k = state.counts["nonzero"]
            coupled[side, pair, state.members[:k]] = prior.slab.scale * state.values[:k]
    A, gap = np.diag(gamma) - problem.precision, starts[0] - starts[1]
    assert met / pairs > 2 * stats.norm.sf(np.sqrt(gap @ A @ gap) / 2) - Z_LIMIT / 2 / pairs**0.5

    def features(theta):
        return np.column_stack(
            [theta, theta != 0, (theta[:, None] * theta[..., None]).reshape(-1, 16)]
        )

    for start, found in zip(starts, coupled, strict=True):
        phi = rng.multivariate_normal(A @ start, A, 10 * pairs)
        ours, plain = features(found), features(prior.draw_tilted(rng, problem.h + phi, gamma))
        error = np.hypot(stats.sem(ours), stats.sem(plain)) + 1e-12
        assert np.abs((ours.mean(axis=0) - plain.mean(axis=0)) / error).max() < Z_LIMIT


def test_the_bound_for_alternating_is_over_its_exact_distance():
    """With q = 1 every law here is Gaussian, and only θ₁ − θ₂ is slow."""
    X, low, rng = np.array([[3.0, 3.0], [1.5, -1.5]]), 2 * 1.5**2, np.random.default_rng(0)
    gamma = ss.certificate(X, [0, 0], ss.SpikeSlab(1.0), 1.0).gamma[0]
    variance, rate, t = 1 / (1 + low), (gamma - low) / (1 + gamma), np.linspace(-8, 8, 2001)
    means = np.sqrt(1 - variance) * rng.normal(size=(400, 1))
    found = ss.mixing_time(
        X, ss.SpikeSlab(1.0), 1.0, method="alternating", simulations=2000, seed=0
    )
    for k in (1, 3, 6):
        law = stats.norm(
            means * (1 - rate**k), (variance + (1 - variance) * rate ** (2 * k)) ** 0.5
        )
        exact = np.trapezoid(np.abs(law.pdf(t) - stats.norm.pdf(t, means, variance**0.5)), t) / 2
        assert exact.mean() - Z_LIMIT * stats.sem(exact) < found.distance(k) < 4 * exact.mean()


def near_copies():
    rng = np.random.default_rng(0)
    X = np.repeat(rng.normal(size=(100, 10)), 3, axis=1) + 0.003 * rng.normal(size=(100, 30))
    return Problem.of(X, np.zeros(100), ss.SpikeSlab(0.003), 0.1)


def test_without_repicks_near_copies_get_no_bound_or_a_long_one():
    problem = near_copies()
    assert simulated(CollapsedTransition(problem), problem).steps < 20
    without = simulated(CollapsedTransition(problem, repicks=False), problem).steps
    assert without is None or without > 200


def test_the_steps_are_the_fewest_that_meet_the_tolerance():
    X, prior = design(8, 0.95, 3.0), ss.SpikeSlab(0.4)
    fewest = ss.mixing_time(X, prior, 1.0, seed=0)
    assert (len(fewest.meetings), fewest.steps) == (459, fewest.meetings.max())
    more = ss.mixing_time(X, prior, 1.0, tolerance=0.1, confidence=0.9, simulations=300, seed=0)
    assert more.distance(more.steps) <= 0.1 < more.distance(more.steps - 1)
    apart = (more.meetings > more.steps).sum()
    assert stats.binom.cdf(apart, 300, more.distance(more.steps)) == pytest.approx(0.1)


@pytest.mark.parametrize("max_steps", [2, 1000])
def test_a_seed_gives_one_answer_on_any_number_of_threads(max_steps):
    arguments = design(8, 0.95, 3.0), ss.SpikeSlab(0.4), 1.0
    options = {"tolerance": 0.05, "simulations": 300, "max_steps": max_steps, "seed": 3}
    one, five = (ss.mixing_time(*arguments, threads=threads, **options) for threads in (1, 5))
    assert one.meetings.tolist() == five.meetings.tolist()
    assert one.holds == (max_steps == 1000) == (len(one.meetings) == 300)


def test_where_pairs_do_not_meet_it_stops_at_the_first_with_no_bound():
    found = ss.mixing_time([[1e3, 1e3]], ss.SpikeSlab(1.0), 1.0, method="alternating", seed=0)
    assert (found.holds, found.steps, found.meetings[-1]) == (False, None, np.inf)
    assert len(found.meetings) < 5
    assert found.distance(10**6) > 0.99
    assert str(found).startswith("No bound for alternating")


def test_it_shows_progress(capsys):
    ss.mixing_time(design(8, 0.0, 1.0), ss.SpikeSlab(0.4), 1.0, progress=True)
    assert "459/459" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "gibbs"}, "gibbs cannot be coupled.*'collapsed'.*'alternating'"),
        ({"method": ss.MALA()}, "mala cannot be coupled"),
        ({"simulations": 458}, "simulations must be from 459"),
        ({"tolerance": 1e-12}, "would take 5e.12 simulations"),
        ({"tolerance": 0}, "tolerance must be in"),
        ({"confidence": 99}, "confidence must be in"),
        ({"max_steps": 0}, "max_steps must be at least 1"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        ss.mixing_time(np.eye(3), ss.SpikeSlab(0.4), 1.0, **options)


def test_a_vague_prior_on_sigma_does_not_overflow():
    noise = ss.ConjugateNoise(1e-3, 1e-3)
    assert ss.mixing_time(design(8, 0.0, 1.0), ss.SpikeSlab(0.4), noise, seed=0).holds


def bounded_run(X, y, prior, sigma, **options):
    return ss.sample(X, y, prior, sigma, method=ss.Collapsed(tolerance=0.01), seed=0, **options)


def test_a_tolerance_raises_the_burn_in_and_the_run_says_what_holds():
    X, prior = design(8, 0.95, 3.0), ss.SpikeSlab(0.4)
    y = problem_of(X, "fixed").simulate(np.random.default_rng(0))[1]
    run = bounded_run(X, y, prior, 1.0, burn_in=0)
    assert run.mixing_time.burn_in == run.mixing_time.steps > 0
    plain = ss.sample(X, y, prior, 1.0, method="collapsed", burn_in=run.mixing_time.steps, seed=0)
    assert (plain.theta == run.theta).all()
    assert (plain.mixing_time, run.certificate) == (None, None)
    words = " ".join(repr(run).split())
    for part in (
        "99% confidence",
        "within 0.01",
        "on average over data",
        "no proof about any one y",
    ):
        assert part in words


def test_a_tolerance_with_no_bound_is_an_error():
    """This is deep in the hard phase."""
    X = np.random.default_rng(0).normal(size=(20, 60))
    with pytest.raises(ValueError, match=r"No bound for collapsed.*Raise the tolerance"):
        bounded_run(X, np.zeros(len(X)), ss.SpikeSlab(0.2), 1e-3)


@pytest.mark.parametrize("factor", [1e-3, 100.0])
def test_a_y_of_another_size_gets_a_warning(factor):
    X = design(30, 0.0, 1.0)
    with pytest.warns(ss.MixingWarning, match="y is unlike data from this model.*check sigma"):
        run = bounded_run(X, factor * X[:, 0], ss.SpikeSlab(0.4), 1.0)
    assert "the bound may not describe it" in " ".join(repr(run).split())


def test_a_y_on_which_pairs_meet_late_gets_a_warning():
    """Three columns stand in for three others. The model seldom has any three."""
    cycle = np.eye(6) + np.roll(np.eye(6), 1, axis=0)
    X = cycle[:, [0, 2, 4, 1, 3, 5]]
    with pytest.warns(ss.MixingWarning, match="y is harder than data from this model"):
        bounded_run(X, 0.3 * X[:, :3].sum(axis=1), ss.SpikeSlab(0.01), 0.001)


def test_a_lagged_pair_has_one_chain_ahead():
    problem = problem_of(design(8, 0.0, 3.0), "fixed", y=design(8, 0.0, 3.0) @ [3.0, 3.0, 0, 0])
    _, ahead, behind = lagged(5)(FromEmpty(problem), np.random.default_rng(0), MONITOR)
    assert (index_of(ahead) & 3, index_of(behind)) == (3, 0)


@pytest.mark.slow
def test_what_is_said_of_a_density_is_said_of_its_table():
    prior = ss.SpikeSlab(0.4, ss.Density(lambda t: -(t**4)), ss.Gaussian(0.1))
    X, y = np.ones((1, 1)), [5.0]
    assert "as tabulated" in str(ss.certificate(X, y, prior, 1.0))
    assert "as tabulated" in str(ss.mixing_time(X, prior, 1.0, method="alternating", seed=0))
    assert "tabulated" not in str(ss.certificate(X, y, ss.SpikeSlab(0.4), 1.0))
