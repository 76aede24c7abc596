import gallery
import numpy as np
import pytest
from experiments.studies import CELL, ROOT, outcome, run, small
from hypothesis import given, strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import stats

import spikeslab as ss
from spikeslab.experiments.cell import Cell, unit_prior
from spikeslab.experiments.judging.calibration import calibration
from spikeslab.experiments.running.reference import Reference
from spikeslab.experiments.scores.catalog import record_of
from spikeslab.experiments.scores.ordered import in_order, interval_ends
from spikeslab.experiments.scores.outcome import likelihood_rank
from spikeslab.model.problem import Problem
from spikeslab.samplers.draw_table import DrawTable

GALLERY = f"{ROOT}/tests/gallery.py"
SHAPES = array_shapes(min_dims=2, max_dims=2, max_side=60)
MANY_ZEROS = arrays(float, SHAPES, elements=st.floats(-9, 9), fill=st.just(0.0))


@given(MANY_ZEROS)
def test_intervals_are_numpys_quantiles(draws):
    before = draws.copy()
    expected = np.quantile(draws, [0.025, 0.975], axis=0)
    for weights in (None, np.ones((1, len(draws)))):  # weighted draws are sorted as sparse ones
        found = interval_ends(in_order(DrawTable(draws, 1, weights)))
        np.testing.assert_allclose(found, expected, atol=1e-12)
    np.testing.assert_array_equal(draws, before)


def test_a_weight_of_two_scores_as_a_draw_that_is_there_twice():
    rng = np.random.default_rng(0)
    theta = unit_prior(0.4, "gaussian").draw(rng, (1, 600, 3))
    counts = rng.permutation(np.repeat([0, 1, 2], 200))
    known = {"truth": np.array([0, 1, -3.0]), "reference": Reference(0, CELL).run(0)}
    weighted = record_of(outcome(ss.Draws(theta, weights=[counts]), **known))
    assert weighted == pytest.approx(record_of(outcome(ss.Draws(theta.repeat(counts, 1)), **known)))
    assert weighted.keys() >= {"wasserstein", "pip_error_max", "brier", "rank", "ess_model"}


def test_an_interval_on_the_atom_covers_zero_and_a_miss_is_charged():
    theta = np.column_stack([np.zeros(1001), np.linspace(0, 1, 1001), np.zeros(1001)])
    scores = record_of(outcome(ss.Draws(theta[None]), truth=np.array([0.0, 1.975, 0.0])))
    expected = {"coverage": 2 / 3, "width": 0.95 / 3, "interval_score": (0.95 + 40) / 3}
    expected["brier"] = (1 / 1001) ** 2 / 3
    assert {name: scores[name] for name in expected} == pytest.approx(expected)


@pytest.mark.slow
def test_ranks_are_uniform_though_most_draws_tie():
    rng, prior = np.random.default_rng(0), unit_prior(0.1, "gaussian")
    problem = Problem.of(np.eye(2), np.ones(2), prior, 1.0)
    ranks = [
        likelihood_rank(problem, DrawTable(prior.draw(rng, (10, 2)), 1), prior.draw(rng, 2), rng)
        for _ in range(2000)
    ]
    assert stats.kstest(ranks, "uniform").pvalue > 0.001


def test_data_have_the_stated_law():
    X, theta, y = Cell(40_000, 4, 1.0, "laplace", 2.0, 0.6).simulate(seed=0, replicate=0)
    lags = np.abs(np.subtract.outer(range(4), range(4)))
    np.testing.assert_allclose(np.cov(X.T), 0.6**lags, atol=4 * np.sqrt(2 / len(X)))
    assert np.std(y - X @ theta) == pytest.approx(2, abs=4 * 2 / np.sqrt(2 * len(X)))


def test_a_slow_coordinate_sets_the_least_effective_size():
    rng = np.random.default_rng(0)
    slow = np.repeat(rng.standard_normal(100), 40)
    theta = np.column_stack([slow, rng.standard_normal((4000, 2))])
    scores = record_of(outcome(ss.Draws(theta[None]), problem=replace_q(1.0)))
    assert scores["ess_least"] < 200 < 3000 < scores["ess_median"]
    assert "ess_model" not in scores  # with q = 1 there is one model


def replace_q(q):
    X, _, y = CELL.simulate(0, 0)
    return Problem.of(X, y, unit_prior(q, "gaussian"), CELL.sigma)


@pytest.mark.parametrize("known", [True, False], ids=["by the reference", "by its own draws"])
def test_a_coordinate_that_should_move_and_does_not_is_one_draw(known):
    reference = Reference(0, CELL).run(0) if known else None
    X, _, y = CELL.simulate(0, 0)
    found = {}
    for method in (gallery.Right(), gallery.FrozenSupport()):
        theta = ss.sample(
            X, y, CELL.prior(), 1.0, method=method, chains=1, seed=0, check=False
        ).theta
        scores = record_of(outcome(ss.Draws(theta), reference=reference))
        found[method.label] = scores["ess_least"], scores["ess_model"]
    assert found["FrozenSupport"] == (1, 1)
    assert min(found["Right"]) > 3000


def test_each_of_the_gallery_loses_to_a_right_sampler(tmp_path):
    """On every data set, by the score that is meant for its fault."""
    faults = {cls.__name__: "pip_error_max" for cls in gallery.BROKEN}
    faults |= {"IndependentCoordinates": "joint_error", "SlightlyWrongQ": "pip_error"}
    names = ["Right", "Weighted", *faults]
    twins = {"design": "blocks", "block_size": 2, "block_count": 1, "rho": 0.99, "n": 30}
    twins |= {"effects": [1.0], "q": 0.3}
    built = small([f"{GALLERY}:{name}" for name in names], twins, replicates=5, draws=30_000)
    scores = run(built, tmp_path).replicates.set_index(["row", "replicate"])
    for name, score in faults.items():
        right = scores.loc[[0, 1], score].groupby("replicate").max()
        assert (scores.loc[names.index(name), score] > right).all(), name


def test_prior_draws_cover_but_fail_calibration_and_gibbs_passes_both(tmp_path):
    tables = run(small(["gibbs", "prior"], replicates=200, draws=1000), tmp_path)
    table = tables.coverage.set_index("method")
    assert (abs(table["coverage"] - 0.95) < 4 * table["se"]).all()
    curves = calibration(tables.coverage, tables.replicates)
    outside = (curves["excess"].abs() > curves["band"]).groupby(curves["method"]).any()
    assert outside["prior"]
    assert table.loc["prior", "rank_p"] < 1e-6 < 0.001 < table.loc["gibbs", "rank_p"]
