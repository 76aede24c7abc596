"""Imports run one way: a module loads only its own layer and those listed before it."""

import ast
from pathlib import Path

import spikeslab

ROOT = Path(spikeslab.__file__).parent
LAYERS = (
    "tables",
    "compiled",
    "model",
    "samplers",
    "baselines",
    "sampling",
    "regression",
    "regression.output",
    "experiments",
    "experiments.judging",
    "experiments.running",
    "experiments.theory",
    "plots",
    "cli",
)


def layer(module):
    """-1 for the small modules at the top of the package, which anything may load."""
    inside = (i for i, name in enumerate(LAYERS) if f"{module}.".startswith(f"spikeslab.{name}."))
    return max(inside, default=-1)


def loaded_by(source):
    for node in ast.parse(source).body:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def backward(module, source):
    return [(module, other) for other in loaded_by(source) if layer(other) > layer(module)]


def test_imports_run_one_way():
    found = []
    for path in ROOT.rglob("*.py"):
        module = ".".join(path.relative_to(ROOT.parent).with_suffix("").parts)
        found += backward(module, path.read_bytes())
    assert found == []


def test_an_import_against_the_order_is_seen():
    assert backward("spikeslab.regression.result", "from spikeslab.regression import output")
    assert backward("spikeslab.tables.cells", "import spikeslab.model.prior")
