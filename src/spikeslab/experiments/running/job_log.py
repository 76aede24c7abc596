"""A job's log, which ends with the time and memory that the job took."""

import atexit
import json
import logging
import os
import resource
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

from spikeslab.machine import collect_garbage_seldom

_USAGE = "Usage of this job: "


def _log_usage() -> None:
    process, cpu_seconds = psutil.Process(), 0.0
    for each in (process, *process.children(recursive=True)):
        with suppress(psutil.Error):
            cpu_seconds += sum(each.cpu_times()[:4])  # its own, and its finished children's
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    usage = {
        "seconds": time.time() - process.create_time(),
        "cpu_seconds": cpu_seconds,
        "peak_mb": peak * (1 if sys.platform == "darwin" else 1024) / 1e6,
    }
    print(_USAGE + json.dumps(usage), flush=True)


def read_usage(log: str | Path) -> dict[str, float] | None:
    """The time and memory that a job took; None if its log is gone or unfinished."""
    text = Path(log).read_text(errors="replace") if Path(log).exists() else ""
    _, found, rest = text.rpartition(_USAGE)
    return json.loads(rest.partition("\n")[0]) if found else None


def log_to(path: str | Path) -> None:
    """Send the output of this process and its children to a file, which ends with their usage.

    Snakemake's own benchmarks look only now and then, and miss the end of a job.
    """
    collect_garbage_seldom()
    atexit.register(_log_usage)
    with Path(path).open("w") as file:
        for stream in (sys.stdout, sys.stderr):
            stream.flush()
            os.dup2(file.fileno(), stream.fileno())
    logging.basicConfig(format="%(asctime)s %(message)s")
    logging.getLogger("spikeslab").setLevel(logging.INFO)
