"""What produced a run: the commit, the config, the software, the processor and the time."""

import json
import platform
import re
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from spikeslab.experiments.running import carried
from spikeslab.experiments.running.job_log import read_usage
from spikeslab.experiments.running.rows import Study
from spikeslab.machine import usable_cores

FORMAT = 1

_PACKAGES = (
    "spikeslab numpy scipy numba llvmlite arviz-stats pandas matplotlib seaborn snakemake "
    "pymc pytensor nutpie rpy2"
)
_R_VERSIONS = """
cat("R", as.character(getRversion()), "\\n")
for (name in c("BBSSL", "susieR"))
  if (nzchar(system.file(package = name))) cat(name, as.character(packageVersion(name)), "\\n")
"""


def _output(*command: str) -> str:
    """What a command prints; nothing if it is missing or fails."""
    with suppress(OSError, subprocess.SubprocessError):
        done = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60)
        return done.stdout.strip()
    return ""


def _commit(root: Path) -> str:
    git = ("git", "--no-optional-locks", "-C", str(root))
    commit = _output(*git, "rev-parse", "HEAD")
    changed = _output(*git, "status", "--porcelain", "src", "workflow", "Snakefile", "config.yaml")
    return f"{commit}, with uncommitted changes" if changed else commit or "not a Git checkout"


def _processor() -> str:
    name = _output("sysctl", "-n", "machdep.cpu.brand_string")
    with suppress(OSError):
        found = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
        name = found[1] if found else name
    return f"{name or platform.machine()}, {usable_cores()} cores, {platform.system()}"


def _versions(with_r: bool) -> dict[str, str]:
    versions = {"Python": platform.python_version()}
    for name in _PACKAGES.split():
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    if with_r:
        printed = _output("Rscript", "-e", _R_VERSIONS)
        versions |= dict(re.findall(r"^(\w+) ([\d.]+) *$", printed, re.MULTILINE))
    return versions


def _times(logs: Mapping[str, Sequence[str]]) -> list[dict[str, Any]]:
    table = []
    for rule, paths in logs.items():
        if jobs := list(filter(None, map(read_usage, paths))):
            totals = {key: sum(job[key] for job in jobs) for key in ("cpu_seconds", "seconds")}
            peak = max(job["peak_mb"] for job in jobs)
            table.append({"rule": rule, "jobs": len(jobs), **totals, "peak_mb": peak})
    return table


def seed_of(results: Path) -> int | None:
    """The seed of the run in a results folder, if its provenance is there to say."""
    with suppress(OSError, ValueError, KeyError):
        return json.loads((results / "provenance.json").read_bytes())["config"]["seed"]
    return None


def machine_and_code(root: Path, with_r: bool) -> dict[str, Any]:
    """The present time, commit, processor and software."""
    return {
        "written": datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
        "commit": _commit(root),
        "processor": _processor(),
        "versions": _versions(with_r),
    }


def provenance(
    study: Study, root: Path, logs: Mapping[str, Sequence[str]], store: Path | None = None
) -> dict[str, Any]:
    ran = {row.sampling.trial.name for row in study.rows if not row.not_run}
    return {
        "format": FORMAT,
        **machine_and_code(root, with_r=any(name.startswith("r_") for name in ran)),
        "times": _times(logs),
        "carried_over": carried.describe(store, study.rows) if store else [],
        "config": study.config | {"experiments": study.experiments},
    }
