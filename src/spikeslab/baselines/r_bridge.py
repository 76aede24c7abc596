"""Call R through rpy2 in a worker process, so that a crash or a time-out costs one call."""

import atexit
import logging
import os
import pickle
import re
import selectors
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any, NamedTuple

from spikeslab.checks import Array

logger = logging.getLogger(__name__)

_START_TIMEOUT = 120.0
_RPY2_REMEDY = "pip install rpy2 (for R older than 4.5: pip install rpy2==3.5.17)"
_REMEDIES = {
    "BBSSL": 'it is only in CRAN\'s archive, so in R, remotes::install_version("BBSSL", "0.1.0"); '
    "it needs R 4.4 or older"
}
# A progress bar redraws its line with backspaces or carriage returns; the log keeps what follows.
_REDRAWN = re.compile(r"^.*[\b\r]", re.MULTILINE)


class RError(RuntimeError):
    """A call to R raised an error, crashed or ran out of time. Later calls are unaffected."""


class Result(NamedTuple):
    """What an R function returned, and the CPU time that it took."""

    value: Array
    seconds: float


def _readable_within(pipe: IO[bytes], seconds: float) -> bool:
    """Wait in short turns. Once polars is imported, Ctrl-C no longer breaks a blocking read."""
    deadline = time.monotonic() + seconds
    with selectors.DefaultSelector() as selector:
        selector.register(pipe, selectors.EVENT_READ)
        while (left := deadline - time.monotonic()) > 0:
            if selector.select(min(left, 0.2)):
                return True
    return False


class _Worker:
    """One R process, with a scratch folder for its console output and temporary files."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="spikeslab-r-"))
        with (self.folder / "console").open("ab") as console:
            self.process = subprocess.Popen(
                [sys.executable, "-P", Path(__file__).with_name("r_worker.py"), self.folder],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=console,
                env={**os.environ, "TMPDIR": str(self.folder)},
                start_new_session=True,  # Ctrl-C goes to the parent alone, which ends the worker
            )

    def ask(self, request: tuple[str, int, dict[str, Any]], timeout: float) -> Result:
        assert self.process.stdin and self.process.stdout
        try:
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()
            if _readable_within(self.process.stdout, timeout):
                status, reply = pickle.load(self.process.stdout)
            else:
                status = "late"
        except (EOFError, OSError, pickle.UnpicklingError):
            status = "lost"
        except BaseException:
            self.close()
            raise
        console = self._log_console()
        if status in ("lost", "late"):
            self.close()
            if status == "late":
                raise RError(f"R did not finish within timeout = {timeout:g} seconds")
            last_words = f": {console[-300:]}" if console else ""
            raise RError(f"R crashed with exit status {self.process.returncode}{last_words}")
        if status == "error":
            raise RError(f"R failed: {reply}")
        return Result(*reply)

    def _log_console(self) -> str:
        with (self.folder / "console").open("r+b") as console:
            text = console.read().decode(errors="replace")
            console.truncate(0)
        text = _REDRAWN.sub("", text.replace("\r\n", "\n")).strip()
        if text:
            logger.info("R: %s", text)
        return text

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        for pipe in filter(None, (self.process.stdin, self.process.stdout)):
            with suppress(OSError):
                pipe.close()
        shutil.rmtree(self.folder, ignore_errors=True)


# By process id, so that a forked child does not talk to its parent's worker.
_workers: dict[int, _Worker] = {}
_lock = threading.RLock()


def call(source: str, arguments: dict[str, Any], *, seed: int, timeout: float) -> Result:
    """Seed R and call the R function `source`, which must return a numeric vector or array.

    Arguments are numbers, arrays or strings. R's console output is logged at level INFO.
    `timeout` does not count the start of a new worker.
    """
    with _lock:
        worker = _workers.get(os.getpid())
        if worker is None or worker.process.poll() is not None:
            stop()
            worker = _workers[os.getpid()] = _Worker()
            worker.ask(("function() 0", 0, {}), _START_TIMEOUT)
        return worker.ask((source, seed, arguments), timeout)


@atexit.register
def stop() -> None:
    """End this process's worker, if it has one. The next call starts another."""
    if worker := _workers.pop(os.getpid(), None):
        worker.close()


@cache
def _cannot_start() -> str | None:
    if sys.platform == "win32":
        return "the bridge to R waits on a pipe, which Windows does not allow; run under WSL"
    if not (os.environ.get("R_HOME") or shutil.which("R")):
        return (
            f"R is not installed: install it (Debian: apt install r-base-core), then {_RPY2_REMEDY}"
        )
    if find_spec("rpy2") is None:
        return f"rpy2 is not installed: {_RPY2_REMEDY}"
    try:
        call("function() 0", {}, seed=0, timeout=_START_TIMEOUT)
    except RError as error:
        stop()
        return f"rpy2 cannot start R ({error}): install a version that suits it, {_RPY2_REMEDY}"
    return None


@cache
def missing(*packages: str) -> str | None:
    """What keeps R from running with `packages`, with the remedy; None if nothing does."""
    if reason := _cannot_start():
        return reason
    installed = "function(package) nzchar(system.file(package = package))"
    for package in packages:
        if not call(installed, {"package": package}, seed=0, timeout=_START_TIMEOUT).value[0]:
            remedy = _REMEDIES.get(package, f'in R, install.packages("{package}")')
            return f"the R package {package} is not installed: {remedy}"
    return None
