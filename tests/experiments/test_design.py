import numpy as np
import pandas as pd
import pytest
from experiments.studies import run, small, study
from scipy import linalg, stats

import spikeslab as ss
from spikeslab.experiments.cell import Cell
from spikeslab.experiments.config import ConfigError
from spikeslab.experiments.running.export import export
from spikeslab.experiments.table_files import as_in_paper, read_table, write_table

X = pd.DataFrame(np.random.default_rng(0).normal(size=(9, 3)).round(3), columns=list("abc"))


def on_table(path, **keys):
    return small(["gibbs"], {"design": str(path), "n": None, "d": None} | keys)


@pytest.mark.parametrize(
    ("family", "law"), [("gaussian", stats.norm), ("student", stats.t(6, scale=np.sqrt(4 / 6)))]
)
def test_entries_have_their_family_s_law(family, law):
    entries = Cell(20_000, 2, 0.5, "gaussian", 1.0, 0.0, family).simulate(0, 0).X.ravel()
    assert law.var() == pytest.approx(1)
    assert stats.kstest(entries, law.cdf).pvalue > 0.001


def test_rademacher_entries_are_fair_signs():
    entries = Cell(5000, 2, 0.5, "gaussian", 1.0, 0.0, "rademacher").simulate(0, 0).X
    assert set(entries.flat) == {-1, 1}
    assert abs(entries.mean()) < 4 / np.sqrt(entries.size)


def test_the_default_design_keeps_the_data_of_earlier_releases():
    y = Cell(5, 20, 0.2, "gaussian", 1.0, 0.3).simulate(seed=1, replicate=0).y
    assert y.sum() == pytest.approx(-1.107223907)


def test_a_table_is_x_and_sets_n_and_d(tmp_path):
    X.to_csv(tmp_path / "x.csv", sep=";", decimal=",")
    built = on_table(tmp_path / "x.csv")
    first, second = (built.rows[0].sampling.cell.simulate(1, r) for r in (0, 1))
    np.testing.assert_array_equal(first.X, X)
    np.testing.assert_array_equal(second.X, X)
    assert not np.array_equal(first.y, second.y)
    row = run(built, tmp_path).coverage.iloc[0]
    assert row[["n", "d", "design", "status"]].tolist() == [9, 3, str(tmp_path / "x.csv"), "ok"]


def test_a_table_replaces_the_sizes_of_the_paper_and_can_stand_beside_a_family(tmp_path):
    X.to_parquet(path := tmp_path / "x.parquet")
    experiments = {"outside": {"design": str(path)}, "mine": {"like": "setting_1"}}
    experiments["mine"] |= {"design": ["student", str(path)], "rho": 0.5}
    built = study(run=["outside", "mine"], experiments=experiments)
    cells = {(row.experiment, *row.sampling.cell.identity[:2]) for row in built.rows}
    assert cells == {("outside", 9, 3), ("mine", 9, 3), ("mine", 100, 50)}


def test_editing_the_numbers_redoes_the_replicates_and_moving_the_file_does_not(tmp_path):
    def keys(name, table):
        table.to_csv(tmp_path / name, index=False)
        return {task.key for task in on_table(tmp_path / name).tasks}

    first = keys("x.csv", X)
    assert first == keys("moved.csv", X)
    assert first.isdisjoint(keys("x.csv", X.assign(a=X["a"] + (X.index == 4))))


def test_a_path_is_no_formula_in_a_spreadsheet(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X.to_csv("=1+1.csv", index=False)
    assert on_table("=1+1.csv").rows[0].describe()["design"] == "./=1+1.csv"


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        (None, {}, "design: no such file"),
        (None, {"design": "gausian"}, "did you mean 'gaussian'"),
        ("", {}, "design: .*empty"),
        ("a,b\n1,2\n3,high\n", {}, "design: .*'b'.*high"),
        ("a,b\n1,2\n3,\n", {}, "design: .*'b'.*missing"),
        ("a,b\n1,2\n3,inf\n", {}, "design: .*'b'"),
        ("1,2\n3,4\n", {}, "design: .*header"),
        ("a,b\n1,2\n3,4\n", {"d": 7}, "mine.d: remove it"),
        ("a,b\n1,2\n3,4\n", {"rho": 0.5}, "mine.rho: remove it"),
    ],
)
def test_a_bad_table_is_refused_at_load(tmp_path, text, keys, words):
    if text is not None:
        (tmp_path / "x.csv").write_text(text)
    with pytest.raises(ConfigError, match=words):
        on_table(tmp_path / "x.csv", **keys)


def test_blocks_have_their_correlations_and_r_squared_sets_the_noise():
    blocks = {"design": "blocks", "block_size": 3, "block_count": 2, "rho": 0.9}
    cell = Cell(40_000, 8, 0.5, "gaussian", effects=[3, 3, -2, 1], r_squared=0.8, **blocks)
    X, theta, y = cell.simulate(0, 0)
    expected = linalg.block_diag(*[0.9 + 0.1 * np.eye(3)] * 2, np.eye(2))
    np.testing.assert_allclose(np.cov(X.T), expected, atol=4 * np.sqrt(2 / len(X)))
    assert theta.tolist() == [3, 3, -2, 1, 0, 0, 0, 0]
    assert cell.sigma**2 == pytest.approx(theta @ expected @ theta / 4)
    assert np.var(X @ theta) / np.var(y) == pytest.approx(0.8, abs=0.01)


def test_effects_scale_with_snr_or_are_scattered():
    theta = Cell(100, 50, 0.1, "gaussian", 1, effects=[2], snr=3).simulate(0, 0).theta
    assert theta[0] == pytest.approx(6 * np.sqrt(np.log(50) / 100))
    scattered = Cell(5, 50, 0.1, "gaussian", 1, effect_count=7)
    supports = {tuple(np.flatnonzero(scattered.simulate(0, r).theta)) for r in range(3)}
    assert list(map(len, supports)) == [7] * 3


def test_a_row_of_the_written_table_gives_back_its_data(tmp_path):
    grid = {"sigma": None, "sigma0": 3, "d": 5, "q": 1 / 3, "effects": [[-1.5, 2], [1]]}
    built = small(grid=grid, replicates=1)
    write_table(run(built, tmp_path).coverage, tmp_path / "coverage.csv")
    for row, (_, line) in zip(
        built.rows, read_table(tmp_path / "coverage.csv").iterrows(), strict=True
    ):
        assert Cell.of(line).identity == row.sampling.cell.identity
    typed = Cell(100, 50, 0.2, "gaussian", 3 * np.sqrt(50), 0)
    assert typed.identity == (100, 50, 0.2, "gaussian", 21.2132034356, 0.0)
    assert typed.simulate(1, 0).y.sum() == pytest.approx(338.184465)


def test_scores_are_empty_without_what_they_need_and_the_export_has_the_rest(tmp_path):
    X.to_csv(tmp_path / "x.csv", index=False)
    grids = [{}, {"effects": [1]}, {"design": str(tmp_path / "x.csv"), "response": "b"}]
    grids[2] |= {"n": None, "d": None}
    needing = ["wasserstein", "brier", "coverage", "rank", "expected_coverage"]
    for grid, measured in zip(grids, (5, 3, 1), strict=True):
        built = small(["gibbs"], grid, replicates=2)
        row = run(built, tmp_path).coverage.iloc[0]
        assert row[needing].dropna().index.tolist() == needing[:measured]
        assert row["unmixed_references"] == 0

        export(built.rows, 1, tmp_path / "store", folder := tmp_path / str(measured))
        (line,) = pd.read_csv(folder / "index.csv").itertuples()
        files = {path.stem: read_table(path) for path in (folder / line.folder).iterdir()}
        data = built.rows[0].sampling.cell.simulate(1, 0)
        np.testing.assert_allclose(np.c_[files["X"], files["y"]], np.c_[data.X, data.y], 1e-14)
        assert ("truth" in files) == (measured > 1)
        exact = ss.exact_posterior(files["X"], files["y"], ss.SpikeSlab(line.q), line.sigma)
        np.testing.assert_allclose(files["reference"]["pip"], exact.inclusion)
    np.testing.assert_array_equal(np.c_[data.X, data.y], X[["a", "c", "b"]])


def test_what_a_method_is_told_changes_its_run_and_not_the_data(tmp_path, monkeypatch):
    seen, original = set(), ss.PriorDraws.run

    def watched(self, problem, plan):
        seen.add((problem.sigma, problem.prior.q, plan.chains, plan.draws, problem.y[0]))
        return original(self, problem, plan)

    monkeypatch.setattr(ss.PriorDraws, "run", watched)
    grid = {"assumed_sigma": [1, 2], "assumed_q": 0.5, "chains": 3, "draws": [20, 40]}
    table = run(small(grid=grid, replicates=1), tmp_path).coverage
    y = small().rows[0].sampling.cell.simulate(1, 0).y[0]
    assert seen >= {(sigma, 0.25, 3, draws, y) for sigma in (1, 2) for draws in (20, 40)}
    assert table[["assumed_sigma", "draws"]].to_numpy().tolist() == [
        [1, 20],
        [1, 40],
        [2, 20],
        [2, 40],
    ]


def test_under_example_2_1_a_right_method_is_calibrated_and_the_others_are_not_run(tmp_path):
    grid = {"q": None, "sigma": None, "q_prior": [2, 3], "noise_prior": [3, 8], "mixing": 1}
    built = small(["collapsed", "gibbs"], grid, replicates=60, draws=1000)
    collapsed, gibbs = run(built, tmp_path).coverage.itertuples()
    assert abs(collapsed.coverage - collapsed.expected_coverage) < 4 * collapsed.se
    assert collapsed.rank_p > 0.001
    assert collapsed.pip_error < 0.02
    assert gibbs.status == "not run"
    assert "collapsed" in gibbs.note


def test_only_the_paper_s_own_cells_are_evidence_for_its_claims():
    changes = [{}, {"effects": [1]}, {"chains": 2}, {"assumed_q": 2}, {"slab_sd": 2}]
    table = pd.DataFrame([small(grid=each).rows[0].describe() for each in changes])
    assert as_in_paper(table).tolist() == [True] + [False] * 4
