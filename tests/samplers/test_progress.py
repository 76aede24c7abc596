"""What a run says of its length when standard error is not a terminal."""

import numpy as np
import pytest

import spikeslab as ss
from spikeslab.samplers import progress
from spikeslab.samplers.chains import run_chains
from spikeslab.sampling import make_plan


@pytest.fixture
def play(monkeypatch, capsys):
    """Feed (seconds, steps done) to a run of 1,000 steps; return each line with its time."""

    def run(moments, wanted=None):
        now, lines = [0.0], []
        monkeypatch.setattr(progress, "monotonic", lambda: now[0])
        plan = make_plan(draws=1000, burn_in=0, chains=1, seed=0, progress=wanted)
        with progress.Progress(plan) as tracker:
            for now[0], done in moments:
                tracker.reach(done)
                lines += [(now[0], line) for line in capsys.readouterr().err.splitlines()]
        return lines

    return run


def test_a_long_run_is_announced_once_and_compiling_does_not_count(play):
    compiling, steady = [(t, 0) for t in range(20)], [(20 + t, 1 + 2 * t) for t in range(500)]
    assert play(compiling + steady) == [(22, "spikeslab: sampling will take about 8 minutes more")]
    assert play(compiling + steady, wanted=False) == []


def test_a_short_run_is_silent(play):
    assert play([(t, 1 + 120 * t) for t in range(9)]) == []


def test_compiling_between_stages_sets_no_pace(monkeypatch, capsys):
    now = [0.0]
    monkeypatch.setattr(progress, "monotonic", lambda: now[0])
    plan = make_plan(draws=1000, burn_in=0, chains=1, seed=0, threads=1)
    with progress.Progress(plan) as tracker:
        for _ in range(3):
            run_chains(lambda index, rng, monitor: monitor.put(0, 10), plan, tracker)
            now[0] += 10
    assert (tracker.done, capsys.readouterr().err) == (30, "")


def test_a_run_that_slows_down_says_so(play):
    lines = play([(t, 1 + 50 * t) for t in range(4)] + [(4 + t, 152 + t) for t in range(40)])
    assert "seconds" in lines[0][1]
    assert "minutes" in lines[-1][1]


@pytest.mark.parametrize("method", ["auto", "gibbs"])
def test_sample_gives_the_estimate(method, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_PATIENCE", 0.0)
    monkeypatch.setattr(progress, "_LONG", 0.0)
    ss.sample(np.eye(3), np.ones(3), ss.SpikeSlab(0.5), 1.0, method=method, thin=300, seed=0)
    assert "sampling will take about" in capsys.readouterr().err
