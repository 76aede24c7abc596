import gzip
import sys
from collections import Counter
from importlib import import_module

import pandas as pd
import pytest
from experiments.studies import run, small
from hypothesis import given, strategies as st

from spikeslab.experiments.running import batches, store, tasks, trial
from spikeslab.experiments.running.batches import pack
from spikeslab.samplers.prior_draws import PriorDraws

pytestmark = pytest.mark.slow


@pytest.fixture
def sampled(monkeypatch):
    """The replicates that are really sampled, in order."""
    calls, original = [], tasks.run_trials
    monkeypatch.setattr(
        tasks, "run_trials", lambda some, r, ref: calls.append(r) or original(some, r, ref)
    )
    return calls


def scores(tables):
    return tables.replicates.drop(columns=["seconds", "ess_per_second"])


@given(st.integers(1, 60), st.integers(1, 60), st.floats(1e-3, 1))
def test_batches_hold_each_replicate_once(replicates, cap, seconds):
    limits = {"gibbs": {"replicates": cap}}
    needed = small(["prior", "gibbs"], {"n": [5, 9]}, replicates=replicates, limits=limits).tasks
    pieces = [piece for batch in pack(needed, seconds).values() for piece in batch.pieces]
    held = Counter((task, replicate) for task, span in pieces for replicate in span)
    assert held == Counter((task, r) for task, count in needed.items() for r in range(count))


def test_the_time_left_counts_only_what_the_store_lacks(tmp_path):
    (batch,) = (b for b in pack(small(replicates=6).tasks, 60).values() if b.rule == "sample")
    task, folder = batch.pieces[0][0], tmp_path / "store"
    assert batch.seconds_left(folder) == batch.seconds
    run(small(replicates=4), tmp_path)
    assert batch.seconds_left(folder) == pytest.approx(batch.seconds - 4 * task.seconds)
    run(small(replicates=9), tmp_path)
    assert batch.seconds_left(folder) == 0


def test_a_batch_waits_for_just_the_references_that_it_needs():
    batches = pack(small(["prior", "gibbs"], {"n": [5, 9]}, replicates=20).tasks, 0.05).values()
    references = [batch for batch in batches if batch.rule == "reference"]

    def data_sets(batch):
        return {(task.cell, r) for task, span in batch.pieces for r in span}

    assert len(references) > 2
    for batch in (batch for batch in batches if batch.rule == "sample"):
        sharing = [other for other in references if data_sets(other) & data_sets(batch)]
        assert batch.references(references) == sharing != []


def test_batch_size_and_neighbours_change_no_number(tmp_path):
    alone = run(small(), tmp_path / "one")
    among = run(small(["prior", "gibbs"], {"n": [8, 9]}, batch_seconds=0.001), tmp_path / "two")
    pd.testing.assert_frame_equal(scores(alone), scores(among).query("row == 0"), check_exact=True)
    assert not scores(alone).equals(scores(run(small(seed=2), tmp_path / "one")))


@pytest.mark.parametrize("method", ["mala", {"method": "hmc", "retry": True}], ids=str)
def test_one_chain_serves_every_thinning_level_as_if_it_ran_alone(tmp_path, sampled, method):
    together = scores(run(small([method], {"thin": [1, 2, 5]}), tmp_path / "together"))
    assert sampled == list(range(6))
    assert together["width"].is_unique
    for row, thin in enumerate([1, 2, 5]):
        alone = scores(run(small([method], {"thin": thin}), tmp_path / "alone")).assign(row=row)
        mine = together[together["row"] == row].reset_index(drop=True)
        pd.testing.assert_frame_equal(alone, mine, check_exact=True)


def test_effective_draws_come_from_the_first_replicates_and_compiling_is_not_timed(
    tmp_path, monkeypatch
):
    clock, compiled, original = [0.0], [], PriorDraws.run

    def slow_at_first(self, problem, plan):
        clock[0] += 2 if compiled else 100
        compiled.append(True)
        return original(self, problem, plan)

    monkeypatch.setattr(PriorDraws, "run", slow_at_first)
    monkeypatch.setattr(trial, "_WARM", set())
    monkeypatch.setattr(trial.time, "process_time", lambda: clock[0])
    tables = run(small(grid={"mixing": 2}, draws=4000), tmp_path)
    assert tables.replicates["seconds"].tolist() == [2] * 6
    assert tables.replicates["ess_median"].notna().tolist() == [True] * 2 + [False] * 4
    assert tables.coverage["ess_per_second"].item() == pytest.approx(4000 / 2, rel=0.1)


def test_only_new_replicates_are_sampled(tmp_path, sampled):
    first = run(small(replicates=4), tmp_path)
    run(small(replicates=7, batch_seconds=0.007), tmp_path)
    again = run(small(replicates=4), tmp_path)
    assert sampled == list(range(7))
    pd.testing.assert_frame_equal(first.coverage, again.coverage, check_exact=True)


def test_a_damaged_file_is_computed_again(tmp_path):
    first = run(small(), tmp_path)
    (stored,) = tmp_path.glob("store/prior-*/*")
    stored.write_bytes(stored.read_bytes()[:30])
    pd.testing.assert_frame_equal(scores(first), scores(run(small(), tmp_path)))


def test_format_1_opens_and_a_later_format_is_left_alone(tmp_path):
    stored = tmp_path / "key/0-1.json.gz"
    stored.parent.mkdir()
    text = '{"format": 1, "records": [{"replicate": 0, "coverage": 0.9}]}'
    stored.write_bytes(gzip.compress(text.encode()))
    assert store.load(tmp_path, "key", range(5)) == {0: {"replicate": 0, "coverage": 0.9}}

    stored.write_bytes(gzip.compress(b'{"format": 99}'))
    with pytest.raises(ValueError, match=r"format 99.*upgrade"):
        store.load(tmp_path, "key", range(5))
    assert stored.exists()


def test_a_failure_is_counted_and_tried_again(tmp_path, sampled, monkeypatch):
    original = PriorDraws.run

    def flaky(self, problem, plan):
        if len(sampled) in (2, 5):
            raise RuntimeError("out of luck")
        return original(self, problem, plan)

    monkeypatch.setattr(PriorDraws, "run", flaky)
    tables = run(small(), tmp_path)
    row = tables.coverage.iloc[0]
    assert (row["status"], row["replicates"], row["failed"]) == ("partly failed", 4, 2)
    assert row["note"] == "RuntimeError: out of luck"
    assert tables.failures["replicate"].tolist() == [1, 4]
    assert run(small(), tmp_path).coverage["status"].tolist() == ["ok"]
    assert sampled[6:] == [1, 4]


def test_a_skipped_method_is_shown_as_not_run(tmp_path, sampled):
    row = run(small(skip=["prior"]), tmp_path).coverage.iloc[0]
    assert (row["status"], row["replicates"], sampled) == ("not run", 0, [])
    assert pd.isna(row["coverage"])


def test_code_edited_after_planning_is_refused(tmp_path, monkeypatch):
    planned = small()
    assert planned.tasks
    monkeypatch.setattr(tasks, "fingerprint", lambda *modules: "edited")
    with pytest.raises(RuntimeError, match="changed after this run began"):
        run(planned, tmp_path)


def test_losing_the_race_to_import_arviz_fails_no_replicate(tmp_path, monkeypatch):
    stamp = tmp_path / "stamp"
    (tmp_path / "arviz.py").write_text(
        "import pathlib\n"
        f"stamp = pathlib.Path({str(stamp)!r})\n"
        "if not stamp.exists():\n"
        "    stamp.touch()\n"
        "    raise FileNotFoundError('another job renamed it')\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "arviz", None)  # so that the stand-in is dropped afterwards
    del sys.modules["arviz"]
    monkeypatch.setattr(batches, "compute", lambda *_: [{"by": import_module("arviz").__name__}])
    (batch,) = (b for b in pack(small(["pymc"]).tasks, 60).values() if b.rule == "sample")
    batches.run_batch(batch, tmp_path / "store", tmp_path / "out")
    assert [record.get("by") for record in store.read_records(tmp_path / "out")] == ["arviz"] * 6
