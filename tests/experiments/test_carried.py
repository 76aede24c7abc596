"""Slow replicates move between stores, and a run says which it did not compute."""

import gzip

import pandas as pd
import pytest
from experiments.studies import ROOT, run, small, study as paper

from spikeslab.experiments import carry
from spikeslab.experiments.running import carried, tasks
from spikeslab.experiments.running.provenance import provenance


@pytest.fixture
def saved(tmp_path, monkeypatch):
    """A file of four replicates. Draws from the prior stand in for a slow method."""
    monkeypatch.setattr(carried, "engine_of", lambda task: task.group == "prior")
    study, file = small(["prior", "gibbs"], replicates=4), tmp_path / "slow.json.gz"
    run(study, tmp_path / "first")
    wanted = carried.slow_tasks(study.rows)
    assert carried.save(tmp_path / "first/store", wanted, {"commit": "first"}, file) == 4
    return file


def load(file, study, folder):
    return carried.load(file, carried.slow_tasks(study.rows), folder / "store")


def origins(study, folder):
    parts = provenance(study, ROOT, {}, folder / "store")["carried_over"]
    return [(part["commit"], part["replicates"]) for part in parts]


@pytest.mark.slow
def test_the_committed_replicates_are_all_of_the_present_code(tmp_path):
    wanted = carried.slow_tasks(paper().rows)
    loaded = carried.load(ROOT / carry.FILE, wanted, tmp_path)
    assert loaded == sum(wanted.values()) > 0, "run `make paper` with BBSSL, then `carry save`"


def test_a_run_computes_only_the_rest_and_names_the_origin(saved, tmp_path, monkeypatch):
    study, second = small(), tmp_path / "second"
    fresh = run(study, tmp_path / "fresh").replicates.drop(columns="seconds")
    sampled, original = [], tasks.run_trials
    monkeypatch.setattr(tasks, "run_trials", lambda *a: sampled.append(a[1]) or original(*a))
    assert [load(saved, study, second) for _ in range(2)] == [4, 0]
    pd.testing.assert_frame_equal(run(study, second).replicates.drop(columns="seconds"), fresh)
    assert sampled == [4, 5]
    assert origins(study, second) == [("first", {"prior": 4})]
    assert origins(small(skip=["prior"]), second) == origins(study, tmp_path / "fresh") == []

    carried.save(second / "store", carried.slow_tasks(study.rows), {"commit": "second"}, saved)
    assert load(saved, study, tmp_path / "third") == 6
    assert origins(study, tmp_path / "third") == [("first", {"prior": 4}), ("second", {"prior": 2})]


def test_what_a_store_computed_is_not_called_carried(saved, tmp_path):
    run(small(replicates=3), tmp_path / "second")
    assert load(saved, small(), tmp_path / "second") == 1
    assert origins(small(), tmp_path / "second") == [("first", {"prior": 1})]


def test_other_data_or_code_takes_nothing(saved, tmp_path, monkeypatch):
    assert load(saved, small(seed=2), tmp_path / "second") == 0
    monkeypatch.setattr(tasks, "fingerprint", lambda *modules: "edited")
    assert load(saved, small(), tmp_path / "second") == 0
    before = saved.read_bytes()
    with pytest.raises(ValueError, match="no replicate"):
        carried.save(tmp_path / "first/store", carried.slow_tasks(small().rows), {}, saved)
    assert saved.read_bytes() == before


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "damaged"),
        (b"text", "damaged"),
        (gzip.compress(b"[]"), "damaged"),
        (gzip.compress(b'{"format": 2, "parts": []}'), "format 2"),
    ],
    ids=["empty", "text", "other JSON", "newer"],
)
def test_a_bad_file_is_named(tmp_path, content, words):
    (tmp_path / "bad.gz").write_bytes(content)
    with pytest.raises(ValueError, match=rf"bad\.gz .*{words}"):
        load(tmp_path / "bad.gz", small(), tmp_path)
