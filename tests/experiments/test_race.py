"""Races, on a clock that counts steps, so that no result depends on the machine."""

import gallery
import numpy as np
import pytest
from experiments.studies import ROOT, run, small

from spikeslab.experiments.running import leaderboard, trial
from spikeslab.plots import race

GALLERY = f"{ROOT}/tests/gallery.py"
TWINS = {"design": "blocks", "block_size": 2, "block_count": 1, "rho": 0.99, "n": 30}
TWINS |= {"effects": [1.0], "q": 0.3, "race": {"seconds": 11, "error": 0.03}}
SET_UP = 0.5


@pytest.fixture
def runs(monkeypatch):
    """The steps of each run. One takes a millisecond, after the set-up."""
    steps, timed = [], trial._timed

    def counted(method, problem, plans):
        steps.append(plans[0].steps)
        ((draws, _),) = timed(method, problem, plans)
        yield draws, SET_UP + plans[0].steps / 1000

    monkeypatch.setattr(trial, "_timed", counted)
    monkeypatch.setattr(trial, "_children_seconds", lambda: 0)
    return steps


def test_the_gallery_gets_no_place(tmp_path, runs):
    broken = [cls.__name__ for cls in gallery.BROKEN]
    entered = [f"{GALLERY}:{name}" for name in ("Weighted", *broken)]
    built = small([f"{GALLERY}:Right", "r_wbb"], TWINS, enter=entered, replicates=3)
    tables = run(built, tmp_path)
    board = tables.leaderboard.set_index(tables.leaderboard["method"].str.split(":").str[-1])
    assert set(board["place"].dropna().index) == {"Right", "Weighted"} == set(board.index[:2])
    statuses = dict.fromkeys(broken, "never") | {"IndependentCoordinates": "wrong joint law"}
    assert board["status"][2:].to_dict() == statuses | {"r_wbb": "not run"}
    assert board.loc["ThePrior", "seconds"] == np.inf
    assert np.isnan(board.loc["r_wbb", "seconds"])

    figure, curves = race.draw(tables._asdict())
    weighted = curves[curves["method"] == entered[0]]
    assert weighted["seconds"].tolist() == [SET_UP + 20 * 2**k / 1000 for k in range(10)]
    assert weighted["error"].iloc[-1] < weighted["error"].iloc[0] / 5
    legend = [text.get_text() for text in figure.axes[0].get_legend().get_texts()]
    assert {f"{entered[-1]}: never", "WBB in R: not run"} < set(legend)


def test_a_method_arrives_when_it_stays_under_the_level_and_a_race_resumes(tmp_path, runs):
    built = small([f"{GALLERY}:Right"], TWINS, replicates=1, batch_seconds=0.001)
    tables = run(built, tmp_path)
    assert runs == [20 * 2**k for k in range(10)]  # the next would take 21 seconds
    assert len(tables.coverage) == 10
    last_above = np.flatnonzero(tables.replicates["pip_error_max"] >= 0.03)[-1]
    assert tables.leaderboard["seconds"].item() == tables.replicates["seconds"][last_above + 1]

    assert run(built, tmp_path).leaderboard.equals(tables.leaderboard)
    assert len(runs) == 10
    for stored in (tmp_path / "store" / built.rows[-1].sampling.key).iterdir():
        stored.unlink()  # as after a kill; the longest run must not start on its own
    run(built, tmp_path)
    assert runs[10:] == runs[:10]


def test_the_quartiles_of_three_data_sets_lie_either_side_of_the_median(
    tmp_path, runs, monkeypatch
):
    times = iter([2.0, np.inf, 1.0])
    monkeypatch.setattr(leaderboard, "_arrival", lambda *_: next(times))
    (line,) = run(small(["prior"], TWINS, replicates=3), tmp_path).leaderboard.itertuples()
    assert (line.seconds_low, line.seconds, line.seconds_high) == (1, 2, np.inf)


def test_compiling_in_the_middle_of_a_race_does_not_end_it(tmp_path, runs, monkeypatch):
    counted = trial._timed

    def compiles_once(*arguments):
        for draws, seconds in counted(*arguments):
            yield draws, seconds + (100 if len(runs) == 3 else 0)

    monkeypatch.setattr(trial, "_timed", compiles_once)
    seconds = run(small(["prior"], TWINS, replicates=1), tmp_path).replicates["seconds"]
    assert seconds.tolist() == [SET_UP + 20 * 2**k / 1000 for k in range(10)]


def test_a_failure_counts_once_and_as_never_arriving(tmp_path, runs, monkeypatch):
    built = small(["gibbs"], TWINS, replicates=2)
    original = trial.run_method
    monkeypatch.setattr(trial, "run_method", lambda *a: original(*a) if len(runs) > 1 else 1 / 0)
    tables = run(built, tmp_path)
    (line,) = tables.leaderboard.itertuples()
    assert (line.status, line.data_sets, len(tables.failures)) == ("never", 2, 1)
    assert "ZeroDivisionError" in line.note
