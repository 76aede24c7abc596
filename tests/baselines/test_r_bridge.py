import logging
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from baselines.reference import require_r

from spikeslab.baselines import r_bridge
from spikeslab.baselines.r_bridge import RError

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def _needs_r():
    require_r()


def call(source, seed=1, timeout=60, **arguments):
    return r_bridge.call(source, arguments, seed=seed, timeout=timeout).value


def worker_id():
    return int(call("function() Sys.getpid()")[0])


def test_arrays_keep_their_shape_and_order():
    X = np.arange(6.0).reshape(2, 3)
    np.testing.assert_array_equal(call("function(X, a) t(X) * a", X=X, a=2), 2 * X.T)


def test_text_is_not_code():
    text = '"); stop("é'
    assert call("function(text) nchar(text)", text=text) == len(text)


def test_the_seed_fixes_the_draws():
    first = call("function() rnorm(3)", seed=5)
    assert (call("function() { RNGkind('Wichmann-Hill'); rnorm(3) }", seed=6) != first).all()
    np.testing.assert_array_equal(call("function() rnorm(3)", seed=5), first)


def test_console_output_goes_to_the_log(caplog, capfd):
    caplog.set_level(logging.INFO, logger="spikeslab")
    call("function() { cat('10%\\b\\b\\bprinted\\n'); message('told'); warning('warned'); 0 }")
    assert all(word in caplog.text for word in ("printed", "told", "warned"))
    assert "10%" not in caplog.text
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("source", "timeout", "message"),
    [
        ("function() stop('no such thing')", 60, "no such thing"),
        ("function() tools::pskill(Sys.getpid(), tools::SIGKILL)", 60, "crashed"),
        ("function() tools::pskill(Sys.getpid(), 11)", 60, "crashed"),
        ("function() repeat {}", 0.2, "timeout = 0.2 seconds"),
    ],
    ids=["error", "killed", "segfault", "time-out"],
)
def test_a_failure_costs_one_call(source, timeout, message):
    with pytest.raises(RError, match=message):
        call(source, timeout=timeout)
    assert call("function(x) x + 1", x=1) == 2


def test_one_worker_serves_many_calls_and_is_replaced_if_it_dies():
    first = worker_id()
    assert worker_id() == first
    os.kill(first, signal.SIGKILL)
    os.waitid(os.P_PID, first, os.WEXITED | os.WNOWAIT)
    assert worker_id() != first


@pytest.mark.parametrize("breaks_reads", [True, False])  # polars's handler lets a read go on
def test_an_interrupt_ends_the_worker(tmp_path, breaks_reads):
    signal.siginterrupt(signal.SIGINT, breaks_reads)
    busy, begun = worker_id(), tmp_path / "begun"
    os.mkfifo(begun)

    def interrupt():
        begun.read_text()
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        call("function(path) { cat(1, file = path); repeat {} }", path=str(begun))
    assert not psutil.pid_exists(busy)


def test_a_script_needs_no_main_guard_and_leaves_nothing_behind(tmp_path):
    script, scratch = tmp_path / "plain.py", tmp_path / "scratch"
    scratch.mkdir()
    script.write_text(
        "from spikeslab.baselines.r_bridge import call\n"
        "print(int(call('function() Sys.getpid()', {}, seed=0, timeout=60).value[0]))\n"
    )
    environment = {**os.environ, "TMPDIR": str(scratch)}
    output = subprocess.check_output([sys.executable, script], env=environment)
    assert not psutil.pid_exists(int(output))
    assert not list(scratch.iterdir())


def test_a_busy_worker_ends_when_its_parent_is_killed(tmp_path):
    code = (
        "import os; from spikeslab.baselines.r_bridge import call\n"
        "print(int(call('function() Sys.getpid()', {}, seed=0, timeout=60).value[0]), flush=True)\n"
        "source = 'function(parent) { tools::pskill(parent, tools::SIGKILL); Sys.sleep(60) }'\n"
        "call(source, {'parent': os.getpid()}, seed=0, timeout=60)"
    )
    environment = {**os.environ, "TMPDIR": str(tmp_path)}
    parent = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert parent.returncode == -signal.SIGKILL
    deadline = time.monotonic() + 30
    with suppress(psutil.NoSuchProcess):
        while psutil.Process(int(parent.stdout)).status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.05)
    assert not list(tmp_path.iterdir())


def test_a_missing_package_is_named_with_its_remedy():
    assert r_bridge.missing("stats") is None
    assert 'install.packages("absentPackage")' in r_bridge.missing("stats", "absentPackage")


def test_the_advice_on_bbssl_gives_its_limit(monkeypatch):
    monkeypatch.setattr(r_bridge, "_cannot_start", lambda: None)
    monkeypatch.setattr(r_bridge, "call", lambda *_, **__: r_bridge.Result([0], 0.0))
    advice = r_bridge.missing.__wrapped__("BBSSL")
    assert "archive" in advice
    assert "needs R 4.4 or older" in advice


def test_on_windows_the_cause_is_named_and_rpy2_is_not_blamed(monkeypatch):
    monkeypatch.setattr(r_bridge, "sys", SimpleNamespace(platform="win32"))
    reason = r_bridge._cannot_start.__wrapped__()
    assert "Windows" in reason
    assert "rpy2" not in reason
