"""Each tutorial, followed in an empty folder: its files are saved, and its code is run."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from test_docs import BLOCK, ROOT

pytestmark = pytest.mark.slow

TUTORIALS = sorted(ROOT.glob("docs/tutorials/*.md"))


def arguments_of(make):
    """What the Makefile would pass to Snakemake."""
    command = [*shlex.split(make), "--dry-run", "--no-print-directory", "--old-file", "env"]
    printed = subprocess.check_output([*command, "CORES=2"], cwd=ROOT, text=True)
    return shlex.split(printed.partition("-m snakemake")[2])


def shell(line, folder):
    if line.startswith("make"):
        arguments = arguments_of(line)
        if "ARGS=" not in line:  # the whole paper takes too long, so it is only planned
            arguments += ["--dry-run", "--quiet"]
        line = shlex.join([sys.executable, "-m", "snakemake", *arguments])
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "SPIKESLAB_UNAVAILABLE": "{}"}
    done = subprocess.run(line, shell=True, cwd=folder, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()[-3000:]


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.stem)
def test_it_can_be_followed(page, tmp_path):
    for name in ("Snakefile", "config.yaml", "envs", "examples", "profiles", "workflow"):
        (tmp_path / name).symlink_to(ROOT / name)
    text = page.read_text(encoding="utf-8")
    for language, code in BLOCK.findall(text):
        head, _, rest = code.partition("\n")
        if head.startswith("# from "):  # an excerpt, whose lines are in that file, in order
            lines = iter((ROOT / head.split()[-1]).read_text(encoding="utf-8").splitlines())
            assert [
                line for line in rest.splitlines() if line.strip() != "..." and line not in lines
            ] == []
        elif language == "yaml":
            (tmp_path / head.removeprefix("# ")).write_text(code, encoding="utf-8")
        elif language == "python":
            shell(shlex.join([sys.executable, "-c", code]), tmp_path)
        else:
            assert language == "sh"
            for line in code.splitlines():
                shell(line, tmp_path)

    to_open = re.findall(r"Open\s`(.*?)`", text)
    assert to_open
    assert [
        path for path in to_open if "/quick/" not in path and not (tmp_path / path).exists()
    ] == []
