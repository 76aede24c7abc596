import numpy as np
import pandas as pd
import pytest
from experiments.studies import run, small, study
from scipy import stats

from spikeslab.experiments.cell import Cell
from spikeslab.experiments.config import ConfigError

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
