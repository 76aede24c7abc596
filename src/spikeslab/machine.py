"""The cores and memory that this process may use, which can be fewer than the computer has."""

import atexit
import gc
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# The limit, the use, and the line of memory.stat for cache that would be given up: cgroup v2, v1.
_MEMORY_FILES = (
    ("memory.max", "memory.current", "inactive_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of those above it, whose limits all bind."""
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(path.lstrip("/"))
                yield from (_GROUPS / controllers / part for part in (own, *own.parents))


def collect_garbage_seldom() -> None:
    """For a process of our own. A long loop in it should call `gc.collect(0)` on each round.

    Pandas, Numba and Matplotlib make a million objects that live to the end. Searching them for
    garbage, as they are made and again at exit, is a fifth of a short process's time.
    """
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)


def usable_cores() -> int:
    """Those of the process's affinity, or fewer under a container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    cores = cores or 1
    for group in _groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # no such file, or the quota is "max"
                quota, period = map(int, " ".join((group / n).read_text() for n in names).split())
                cores = min(cores, math.ceil(quota / period)) if quota > 0 else cores
    return cores


def available_memory() -> int:
    """Bytes that can be allocated, under a container's or a job's limit and `ulimit -v` too."""
    import psutil

    room = [psutil.virtual_memory().available]
    for group in _groups("memory"):
        for limit, use, cache in _MEMORY_FILES:
            with suppress(OSError, ValueError, KeyError):  # no such file, or the limit is "max"
                free = int((group / limit).read_text()) - int((group / use).read_text())
                stat = dict(map(str.split, (group / "memory.stat").read_text().splitlines()))
                room.append(free + int(stat[cache]))
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        if (cap := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            room.append(cap - process.memory_info().vms)
    return max(0, min(room))
