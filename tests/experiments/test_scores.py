import numpy as np
import pytest
from experiments.studies import run, small
from hypothesis import given, strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import stats

from spikeslab.experiments.cell import Cell, unit_prior
from spikeslab.experiments.judging.calibration import calibration
from spikeslab.experiments.judging.mixing import mixing_scores
from spikeslab.experiments.judging.scores import (
    interval_ends,
    interval_scores,
    likelihood_rank,
    sort_draws,
)
from spikeslab.model.problem import Problem


@given(arrays(float, array_shapes(min_dims=2, max_dims=2, max_side=60), elements=st.floats(-9, 9)))
def test_intervals_are_numpys_quantiles(draws):
    before = draws.copy()
    expected = np.quantile(draws, [0.025, 0.975], axis=0)
    np.testing.assert_allclose(interval_ends(sort_draws(draws)), expected, atol=1e-12)
    np.testing.assert_array_equal(draws, before)


def test_an_interval_on_the_atom_covers_zero_and_a_miss_is_charged():
    draws = np.column_stack([np.zeros(1001), np.linspace(0, 1, 1001)])
    scores = interval_scores(sort_draws(draws), np.array([0.0, 1.975]))
    expected = {"coverage": 0.5, "width": 0.95 / 2, "interval_score": (0.95 + 40) / 2}
    assert scores == pytest.approx(expected)


def test_a_draw_that_is_not_finite_is_a_failure():
    with pytest.raises(FloatingPointError):
        sort_draws(np.array([[0.0], [np.nan], [1.0]]))


def test_ranks_are_uniform_though_most_draws_tie():
    rng, prior = np.random.default_rng(0), unit_prior(0.1, "gaussian")
    problem = Problem.of(np.eye(2), np.ones(2), prior, 1.0)
    ranks = [
        likelihood_rank(problem, prior.draw(rng, (10, 2)), prior.draw(rng, 2), rng)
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
    scores = mixing_scores(np.column_stack([slow, np.zeros(4000), rng.standard_normal((4000, 2))]))
    assert scores["ess_least"] < 200 < 3000 < scores["ess_median"]
    assert mixing_scores(np.zeros((100, 2)))["ess_median"] == 1


def test_prior_draws_cover_but_fail_calibration_and_gibbs_passes_both(tmp_path):
    tables = run(small(["gibbs", "prior"], replicates=200, draws=1000), tmp_path)
    table = tables.coverage.set_index("method")
    assert (abs(table["coverage"] - 0.95) < 4 * table["se"]).all()
    curves = calibration(tables.coverage, tables.replicates)
    outside = (curves["excess"].abs() > curves["band"]).groupby(curves["method"]).any()
    assert outside["prior"]
    assert table.loc["prior", "rank_p"] < 1e-6 < 0.001 < table.loc["gibbs", "rank_p"]
