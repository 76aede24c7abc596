import os
import subprocess
import sys

import pytest

from spikeslab import checks, machine

V2 = {
    "membership": "0::/job/step\n",
    "job/step/cpu.max": "max 100000\n",
    "job/step/memory.max": "max\n",
    "job/cpu.max": "250000 100000\n",
    "job/memory.max": "300000000\n",
    "job/memory.current": "250000000\n",
    "job/memory.stat": "anon 1\ninactive_file 50000000\n",
}
# As in a container, where the group named by the host is mounted as the root.
V1 = {
    "membership": "4:memory:/docker/abc\n2:cpu,cpuacct:/docker/abc\n1:pids:/\n",
    "cpu,cpuacct/cpu.cfs_quota_us": "250000\n",
    "cpu,cpuacct/cpu.cfs_period_us": "100000\n",
    "memory/memory.limit_in_bytes": "300000000\n",
    "memory/memory.usage_in_bytes": "250000000\n",
    "memory/memory.stat": "cache 1\ntotal_inactive_file 50000000\n",
}


@pytest.fixture
def container(tmp_path, monkeypatch):
    def make(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    return make


@pytest.mark.parametrize("files", [V1, V2], ids=["v1", "v2"])
def test_a_container_s_limits_bind(container, files):
    container(files)
    assert (machine.usable_cores(), machine.available_memory()) == (3, 100_000_000)
    with pytest.raises(MemoryError, match=r"0\.2 GB and 0\.1 GB is available"):
        checks.fits_in_memory("it", 2e8, "ask for less")


@pytest.mark.parametrize("files", [{}, V1 | {"cpu,cpuacct/cpu.cfs_quota_us": "-1"}])
def test_without_a_quota_affinity_decides(container, files):
    container(files)
    assert machine.usable_cores() == 8


@pytest.mark.skipif(sys.platform != "linux", reason="affinity and ulimit -v are Linux's")
def test_real_affinity_and_address_space():
    script = (
        "import os, resource; from spikeslab.machine import *;"
        "os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]);"
        "resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9));"
        "print(usable_cores(), 0 < available_memory() < 10**9)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "1 True\n"
