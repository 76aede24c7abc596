"""A cached kernel is reused, and is never stale, wrong for the processor, or fatal."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import spikeslab
from spikeslab.compiled import jit

pytestmark = pytest.mark.slow

HELPER = "from spikeslab.compiled.jit import inline\n@inline\ndef value():\n    return {}\n"
CALLER = """
from spikeslab.compiled.jit import kernel
from spikeslab.inner import value
@kernel
def call():
    return value()
@kernel
def ask(wrapped):
    return wrapped[0].draw_variance(0)
"""
CALL = "from spikeslab.outer import call; print(call(), len(call.stats.cache_hits))"
SLAB = """
from spikeslab.compiled.jit import inline
from spikeslab.model.gaussian import Gaussian
CONSTANT = {}
class Mine(Gaussian):
    @staticmethod
    @inline
    def draw_variance(stream):
        return CONSTANT
"""
PRODUCT = """
import sys, numpy as np
from llvmlite import binding
features = binding.get_host_cpu_features()
features["avx512f"] = sys.argv[1] == "wide"
binding.get_host_cpu_features = lambda: features
from spikeslab.product import product
from spikeslab.compiled.linear import pack
matrix, out = np.random.default_rng(0).normal(size=(96, 7)), np.zeros(96)
product(pack(matrix), np.ones(7), out)
print(np.allclose(out, matrix.sum(axis=1)), len(product.stats.cache_hits))
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "spikeslab"
    source = Path(spikeslab.__file__).parent
    shutil.copytree(source, folder, ignore=shutil.ignore_patterns("__pycache__"))
    (folder / "outer.py").write_text(CALLER)
    (folder / "inner.py").write_text(HELPER.format(1))
    return folder


def run(package, script, *arguments, **variables):
    variables |= {"PYTHONPATH": str(package.parent), "NUMBA_CACHE_DIR": str(package / "cache")}
    environment = os.environ | variables | {"PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, "-c", script, *arguments]
    return subprocess.check_output(command, env=environment, text=True).split()


def test_editing_a_helper_recompiles_its_callers(package):
    assert run(package, CALL) == ["1", "0"]
    (package / "inner.py").write_text(HELPER.format(1))
    assert run(package, CALL) == ["1", "1"]
    (package / "inner.py").write_text(HELPER.format(2))
    assert run(package, CALL) == ["2", "0"]


@pytest.mark.parametrize("module", ["mine", "spikeslab.model.mine"])
def test_a_user_s_slab_is_never_stale(package, module):
    script = f"from spikeslab.outer import ask; from {module} import Mine; print(ask((Mine(), 0)))"
    for constant in ("1.5", "2.5"):
        (package.parent / f"{module.replace('.', '/')}.py").write_text(SLAB.format(constant))
        assert run(package, script) == [constant]


def test_a_shipped_slab_is_cached_until_it_is_edited(package):
    script = "import spikeslab; from spikeslab.outer import ask\n"
    script += "print(ask((spikeslab.Gaussian(), 0)), len(ask.stats.cache_hits))"
    assert [run(package, script) for _ in range(2)] == [["1.0", "0"], ["1.0", "1"]]
    source = package / "model/gaussian.py"
    source.write_bytes(source.read_bytes().replace(b"return 1.0", b"return 3.0"))
    assert run(package, script) == ["3.0", "0"]


def test_two_processors_can_share_generic_code(package):
    (package / "product.py").write_text(
        "from spikeslab.compiled.jit import kernel\n"
        "from spikeslab.compiled.linear import multiply\n"
        "@kernel\ndef product(packed, vector, out):\n    multiply(packed, vector, out)\n"
    )
    assert run(package, PRODUCT, "wide", NUMBA_CPU_NAME="generic") == ["True", "0"]
    assert run(package, PRODUCT, "narrow", NUMBA_CPU_NAME="generic") == ["True", "1"]


def double(x):
    return 2 * x


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-99], lambda data: data[:999] + bytes(99) + data[1098:]],
    ids=["empty", "cut short", "overwritten"],
)
def test_a_damaged_file_is_compiled_again_and_replaced(tmp_path, monkeypatch, damage):
    def hits():
        compiled = jit.kernel(double)
        assert compiled(2) == 4
        return len(compiled.stats.cache_hits)

    monkeypatch.setattr("numba.core.config.CACHE_DIR", str(tmp_path))
    assert (hits(), hits()) == (0, 1)
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert (hits(), hits()) == (0, 1)


def test_a_full_disk_only_costs_the_cache(tmp_path, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("numba.core.config.CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(Path, "write_bytes", full)
    assert jit.kernel(double)(2) == 4
    assert not list(tmp_path.rglob("*.nbc"))


def test_the_command_says_once_that_it_is_compiling(package):
    script = (
        "import sys, spikeslab.cli as cli, spikeslab.outer as outer\n"
        "sys.stderr, sys.argv = sys.stdout, ['spikeslab', 'predict', 'a', 'b']\n"
        "cli.predict._run = lambda **_: (outer.call(), outer.ask((cli.spikeslab.Gaussian(), 0)))\n"
        "cli.main()"
    )
    assert [run(package, script).count("compiling") for _ in range(2)] == [1, 0]


def test_ctrl_c_does_not_wait_for_a_chain_that_is_compiling():
    """The chain here never ends, and never looks at its flag."""
    script = (
        "import sys, threading, _thread, signal, spikeslab.cli as cli\n"
        "from spikeslab.samplers.chains import run_chains\n"
        "from spikeslab.sampling import make_plan\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "chain = lambda *_: (_thread.interrupt_main(), threading.Event().wait())\n"
        "plan = make_plan(draws=1, burn_in=0, chains=1, seed=0)\n"
        "cli.predict._run = lambda **_: run_chains(chain, plan)\n"
        "sys.argv = ['spikeslab', 'predict', 'a', 'b']\n"
        "cli.main()"
    )
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=300)
    assert (ended.returncode, ended.stderr.strip()) == (130, b"spikeslab: error: interrupted")
