"""A cached kernel is reused, but not after an edit to a helper in another file."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import spikeslab

HELPER = "from spikeslab.compiled.jit import inline\n@inline\ndef value():\n    return {}\n"
CALLER = """
from spikeslab.compiled.jit import kernel
from spikeslab.inner import value
@kernel
def call():
    return value()
"""
SCRIPT = "from spikeslab.outer import call; print(call(), len(call.stats.cache_hits))"


def test_editing_a_helper_recompiles_its_callers(tmp_path):
    package = tmp_path / "spikeslab"
    source = Path(spikeslab.__file__).parent
    shutil.copytree(source, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "outer.py").write_text(CALLER)

    def run(helper):
        (package / "inner.py").write_text(helper)
        environment = os.environ | {"PYTHONPATH": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"}
        return subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment, text=True)

    assert run(HELPER.format(1)).split() == ["1", "0"]
    assert run(HELPER.format("1  # only a comment")).split() == ["1", "1"]
    assert run(HELPER.format(2)).split() == ["2", "0"]
