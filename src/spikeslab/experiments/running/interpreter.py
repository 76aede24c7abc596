"""A name for this Python that survives Snakemake, which puts it in shell commands unquoted."""

import shlex
import sys
from pathlib import Path

from spikeslab.atomic import atomic_path
from spikeslab.experiments.cell import digest


def shell_safe_python(folder: Path) -> str:
    """`sys.executable`; or, if a shell would split or expand that, a script that runs it.

    `folder` must be a plain path relative to where the jobs start.
    """
    quoted = shlex.quote(sys.executable)
    if quoted == sys.executable:
        return sys.executable
    launcher = folder / f"python-{digest(quoted)}"
    if not launcher.exists():
        with atomic_path(launcher) as scratch:
            scratch.write_text(f'#!/bin/sh\nexec {quoted} "$@"\n', errors="surrogateescape")
            scratch.chmod(0o755)
    return str(launcher)
