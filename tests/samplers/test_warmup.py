"""Each of warm-up's heuristics, on a posterior that needs it: right with it, wrong without."""

import numpy as np
import pytest
from designs import random_design, stand_in, trap

import spikeslab as ss
from spikeslab.model.design import Design
from spikeslab.model.gram_design import GramDesign
from spikeslab.model.inclusion import Inclusion
from spikeslab.samplers.blocked.families.gaussian_likelihood import GaussianLikelihood
from spikeslab.samplers.blocked.kernel.ensemble import Ensemble
from spikeslab.samplers.blocked.run import run_blocked
from spikeslab.samplers.blocked.tuning import findings, rivals, scout, warmup
from spikeslab.samplers.blocked.tuning.heuristics import Heuristics
from spikeslab.samplers.blocked.tuning.pool import empty_pool, refilled
from spikeslab.samplers.blocked.tuning.snapshot import Snapshot
from spikeslab.samplers.blocked.tuning.view import View
from spikeslab.samplers.precision import Precision, precision_of
from spikeslab.sampling import make_plan


def run(problem, *, draws=1000, chains=4, seed=0, burn_in=1000, max_effort=1, **heuristics):
    X, y, prior, sigma = problem
    design, inclusion = Design(X), Inclusion(prior.q, np.zeros(X.shape[1]))
    target = GaussianLikelihood(y, sigma, len(y)).target(design, prior.slab, 1.0, inclusion)
    plan = make_plan(draws=draws, burn_in=burn_in, chains=chains, seed=seed, progress=False)
    return run_blocked(design, target, plan, Heuristics(max_effort=max_effort, **heuristics))


def error(draws, inclusion):
    return np.abs((draws.theta != 0).mean(axis=0) - inclusion).max()


def shortfall(draws):
    return precision_of(draws, len(draws.stats["effort"])).shortfall


def enumerated(*problem):
    return problem, ss.exact_posterior(*problem).inclusion


def cancelling_pair():
    """Neither of two close columns says anything alone, so no member leads a search to them."""
    X = np.array([[10, 10], [0.05, -0.05]])
    return enumerated(X, np.array([0, 0.1]), ss.SpikeSlab(1e-3), 0.01)


def third_difference():
    """Three more columns, like neighbouring wavelengths, help a member only all together."""
    polynomials = np.linalg.qr(np.vander(np.linspace(-1, 1, 4), increasing=True))[0].T
    X = np.diag([30, 3, 3, 0.3]) @ polynomials
    return enumerated(X, X[:, 0] + [0, 0, 0, 0.3], ss.SpikeSlab(1e-4), 0.02)


def few_against_many():
    problem, exact = random_design(471)
    return problem, exact.inclusion


def group_among_decoys():
    """Each of two rival groups' columns has thirty noisy copies, which resemble it more."""
    rng = np.random.default_rng(0)
    block, theta = stand_in(rng, 8, 0)
    block = 5 * np.linalg.qr(rng.normal(size=(300, 8)))[0] @ block
    decoys = block.repeat(30, axis=1)
    decoys += 0.7 * decoys.std(axis=0) * rng.normal(size=decoys.shape)
    y = block @ theta + 0.01 * rng.normal(size=300)
    (_, *rest), inclusion = enumerated(block, y, ss.SpikeSlab(0.01), 0.01)
    return (np.c_[block, decoys], *rest), np.pad(inclusion, (0, 240))  # at this σ no decoy fits


def planted(n, d, effects, sigma):
    """Clear effects in the last columns."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, d))
    y = X[:, -effects:] @ rng.choice([-1, 1], effects) + sigma * rng.normal(size=n)
    return (X, y, ss.SpikeSlab(effects / d), sigma), np.arange(d) >= d - effects


def copies(count, d):
    """Evenly spaced columns are one, and share an effect equally. The rest are unrelated."""
    X, same = np.random.default_rng(0).normal(size=(60, d)), np.arange(d) % (d // count) == 0
    X[:, same] = X[:, :1]
    return (X, X[:, 0], ss.SpikeSlab(1e-4), 0.01), same / count


def idle(remaining, *_):
    """An annealing schedule that does not anneal."""
    return np.ones_like(remaining), np.zeros_like(remaining)


@pytest.mark.parametrize(
    ("design", "owner", "name", "off"),
    [
        (cancelling_pair, findings, "hidden_pairs", lambda *_: ()),
        (few_against_many, findings, "scouted_rivals", lambda *_: ()),
        (few_against_many, scout, "_cooling", idle),
        (third_difference, scout, "_crowding", idle),
        (group_among_decoys, rivals, "_imitate", lambda view, _: view.support[:0]),
    ],
    ids=["hidden pairs", "scouting", "cooled scouts", "crowded scouts", "imitation"],
)
def test_each_kind_of_search_finds_a_mode_that_the_others_miss(
    design, owner, name, off, monkeypatch
):
    problem, inclusion = design()
    assert error(run(problem), inclusion) < 0.05
    monkeypatch.setattr(owner, name, off)
    assert error(run(problem), inclusion) > 0.2


def test_cooling_finds_a_sparse_model_where_any_dense_one_fits(monkeypatch):
    def found(effects):
        problem, truth = planted(40, 200, effects, 1e-3)
        return error(run(problem, draws=50, large_load=Heuristics.small_load), truth) < 0.5

    cooled = sum(map(found, (7, 8, 9)))
    monkeypatch.setattr(Snapshot, "hottest", lambda _: 1.0)
    assert sum(map(found, (7, 8, 9))) == 0 < cooled


def test_the_conditional_estimate_finds_effects_that_no_chain_has_met(monkeypatch):
    problem, truth = planted(200, 3000, 8, 0.3)
    size = {"draws": 50, "burn_in": 50, "least_pool": 100, "largest_pool": 100}
    assert error(run(problem, **size), truth) < 0.2
    monkeypatch.setattr(Snapshot, "inclusion", lambda snapshot: 0 * snapshot.field)
    assert error(run(problem, **size), truth) > 0.5


def test_the_pool_of_a_wide_design_takes_in_the_copies_of_a_member():
    (X, *_), inclusion = copies(20, 3000)

    def pooled(**changes):
        h, member = Heuristics(least_pool=200, largest_pool=200, **changes), np.array([0])
        pool = refilled(empty_pool(3000), Design(X), member, member, np.zeros(3000), h)
        return np.count_nonzero(inclusion[pool.columns])

    assert pooled() == 20 and pooled(partners=0) < 5


def test_a_refilled_pool_has_the_products_of_its_columns():
    rng, h = np.random.default_rng(0), Heuristics(least_pool=50)
    X, none, priority = rng.normal(size=(20, 300)), np.zeros(0, int), rng.random(300)
    for design in (Design(X), GramDesign(X.T @ X)):
        first = refilled(empty_pool(300), design, none, none, priority, h)
        member = np.flatnonzero(first.slot < 0)[:3]
        pool = refilled(first, design, member, none, priority, h)
        assert np.array_equal(np.setdiff1d(pool.columns, first.columns), member)
        np.testing.assert_allclose(pool.gram, X[:, pool.columns].T @ X[:, pool.columns], atol=1e-12)


def test_a_short_run_gets_a_small_pool_and_the_default_run_a_whole_one():
    short, default = (Heuristics().for_run(steps, 0).least_pool for steps in (1000, 28_000))
    assert short < default / 4 and default == Heuristics.least_pool


def entries(problem, **heuristics):
    """Each column's entry probability, after a warm-up too brief to have met every column."""
    tunings = []
    with pytest.MonkeyPatch.context() as patch:
        make = warmup.make_tuning
        patch.setattr(warmup, "make_tuning", lambda b, *rest: tunings.append(b) or make(b, *rest))
        run(problem, draws=10, burn_in=20, chains=1, **heuristics)
    return tunings[-1]


def test_a_column_that_resembles_a_member_is_tried_more_often():
    (X, *rest), _ = planted(100, 3000, 1, 0.3)
    X[:, 0] = 0.6 * X[:, -1] + 0.8 * X[:, 0]
    assert entries((X, *rest))[0] > 10 * entries((X, *rest), coupled_entries=0)[0]


def test_a_view_knows_which_column_could_take_a_members_place():
    """Columns 0 and 1 are the same, and clearly needed once. Column 2 has no effect."""
    gram = 100 * np.array([[1.0, 1, 0], [1, 1, 0], [0, 0, 1]])
    view = View(gram, 1.0, gram[0], 1.0, np.full(3, -9.0), np.array([0]))
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(view.chances(), [0, 0.5, 0], atol=1e-3)


def test_several_partitions_connect_a_cluster_that_no_block_holds():
    def visited(partitions):
        size = {"chains": 1, "draws": 4000, "large_load": Heuristics.small_load}
        draws = run(copies(60, 60)[0], partitions=partitions, **size)
        return np.count_nonzero(np.diff(draws.theta.indptr))

    block = Heuristics.small_load / (Heuristics.blind_entries / 60)  # the most columns in one
    assert visited(1) <= block < visited(Heuristics.partitions)


def test_slow_mixing_brings_larger_blocks_and_then_more_steps():
    """The data hold each coefficient close to the next, so the sixty must move together."""
    problem = np.diff(np.eye(60), axis=0), np.zeros(59), ss.SpikeSlab(1.0), 0.03
    small = {"large_load": Heuristics.small_load, "slow_load": 0}
    slow, harder = shortfall(run(problem, **small)), run(problem, max_effort=16, **small)
    assert shortfall(run(problem)) < 1 < slow
    assert harder.stats["effort"][0] > 1 and shortfall(harder) < 1


def test_a_slow_cluster_that_is_a_little_too_large_for_a_block_gets_one():
    problem = np.diff(np.eye(24), axis=0), np.zeros(23), ss.SpikeSlab(1.0), 0.003
    size = {"max_effort": 2, "large_load": Heuristics.small_load}
    assert shortfall(run(problem, **size)) < 1 < shortfall(run(problem, **size, slow_load=0))


def test_a_pilot_that_passes_after_a_failure_gets_a_margin(monkeypatch):
    def effort(*shortfalls):
        pilots = (Precision(x, ()) for x in shortfalls)
        monkeypatch.setattr(warmup, "precision_of", lambda *_: next(pilots))
        return run(planted(50, 100, 1, 1.0)[0], max_effort=16, cheap_step=1).stats["effort"][0]

    assert (effort(1.4), effort(1.9, 0.9)) == (1, 2 + Heuristics.margin)


def test_a_cheap_step_is_held_to_a_stricter_aim(monkeypatch):
    def effort(cheap_step):
        pilots = (Precision(x, ()) for x in (0.9, 0.1))
        monkeypatch.setattr(warmup, "precision_of", lambda *_: next(pilots))
        return run(planted(50, 10, 1, 1.0)[0], max_effort=16, cheap_step=cheap_step).stats["effort"]

    assert effort(Heuristics.cheap_step)[0] > effort(1)[0] == 1


def test_a_search_limits_its_views_and_rests_between_scoutings(monkeypatch):
    def count(owner, name, **heuristics):
        calls, function = [], getattr(owner, name)
        with monkeypatch.context() as patch:
            patch.setattr(owner, name, lambda *args: calls.append(1) or function(*args))
            run(trap(stand_in, ss.Gaussian(), 8, 3)[0], draws=10, **heuristics)
        return len(calls)

    assert count(Snapshot, "view", viewed_members=1) < count(Snapshot, "view") / 2
    assert count(rivals, "modes") < count(rivals, "modes", scout_every=1)


def test_a_run_that_fails_is_kept_with_a_warning(monkeypatch):
    """The pilot is made to pass, as one does that misses a rare mode."""
    runs, draw = [], Ensemble.draw
    monkeypatch.setattr(Ensemble, "draw", lambda *a, **k: runs.append(draw(*a, **k)) or runs[-1])
    monkeypatch.setattr(warmup, "precision_of", lambda *_: Precision(0.0, ()))
    kept = run(trap(stand_in, ss.Gaussian(), 8, 3)[0], draws=999, most_jumps=0, max_effort=16)
    assert [draws.theta.shape[0] for draws in runs].count(4 * 999) == 1
    assert np.shares_memory(kept.theta.data, runs[-1].theta.data) and kept.concerns


def test_stand_ins_need_the_jumps():
    problem, exact = trap(stand_in, ss.Gaussian(), 8, 3)
    assert error(run(problem), exact.inclusion) < 0.03
    trapped = run(problem, most_jumps=0)
    assert error(trapped, exact.inclusion) > 0.1 and trapped.concerns


def test_a_rival_behind_a_low_barrier_gets_a_jump_if_no_block_holds_its_columns():
    """Two pairs have one sum. Each column resembles one of the other pair, and nothing else."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(12, 4))
    X[:, 1] = X[:, 0] + X[:, 3] - X[:, 2]
    X[:, 1:3] *= 0.4
    y = X[:, 0] + X[:, 3] + 0.15 * rng.normal(size=12)
    problem, inclusion = enumerated(X, y, ss.SpikeSlab(0.2), 0.15)

    def worst(**heuristics):
        return max(
            error(run(problem, draws=5000, seed=k, **heuristics), inclusion) for k in range(5)
        )

    assert worst() < 0.01 < worst(apart=1)


def test_a_rival_that_no_chain_visits_is_reported():
    """One chain agrees with itself, so only the search can tell."""
    problem, _ = trap(stand_in, ss.Gaussian(), 8, 6)
    assert "no chain visited" in str(run(problem, chains=1, most_jumps=0).concerns)


def test_members_beyond_the_pool_are_not_passed_as_sound():
    problem = np.eye(60), np.ones(60), ss.SpikeSlab(0.5), 0.01
    assert "not searched for rivals" in str(run(problem, least_pool=8, largest_pool=8).concerns)
