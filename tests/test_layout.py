"""Imports run one way, names are not shared, and only a family knows which family it is."""

import ast
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import spikeslab
from spikeslab.regression.families.registry import FAMILIES

ROOT = Path(spikeslab.__file__).parent
SOURCES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts): ast.parse(path.read_bytes())
    for path in ROOT.rglob("*.py")
}
# A module loads only its own layer and those before it. Its layer is the longest that names it.
LAYERS = (
    "tables",
    "compiled",
    "model",
    "samplers",
    "samplers.blocked.kernel",
    "samplers.blocked.families",
    "samplers.blocked.tuning",
    "samplers.blocked",
    "samplers.hierarchical",
    "samplers.auto",
    "baselines",
    "methods",
    "sampling",
    "regression.options",
    "regression.data",
    "regression.reduced",
    "regression.priors",
    "regression.estimates",
    "regression.families",
    "regression.record",
    "regression.assumptions",
    "regression.output",
    "regression.result",
    "regression.sources",
    "regression",
    "experiments.plugins",
    "experiments.problems",
    "experiments.scores",
    "experiments",
    "experiments.judging",
    "experiments.running",
    "experiments.theory",
    "experiments.carry",
    "plots",
    "cli",
    "__init__",
)


def layer(module):
    """-1 for the small modules at the top of the package, which anything may load."""
    inside = [name for name in LAYERS if f"{module}.".startswith(f"spikeslab.{name}.")]
    return LAYERS.index(max(inside, key=len)) if inside else -1


def loaded_by(node):
    """What the code imports, inside functions and for annotations too."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        for name in (f"{node.module}.{alias.name}" for alias in node.names):
            yield name if name in SOURCES else node.module
    else:
        for child in ast.iter_child_nodes(node):
            yield from loaded_by(child)


def backward(sources):
    pairs = ((module, other) for module, tree in sources.items() for other in loaded_by(tree))
    return [(module, other) for module, other in pairs if layer(other) > layer(module)]


def in_order(sources):
    return list(
        TopologicalSorter({m: set(loaded_by(t)) for m, t in sources.items()}).static_order()
    )


def family_tests(tree):
    """Comparisons with a family's name, and `isinstance` of the class of one."""
    classes = [f"{name}{kind}".lower() for name in FAMILIES for kind in ("Family", "Likelihood")]
    for node in ast.walk(tree):
        if isinstance(node, ast.Compare | ast.MatchValue):
            texts = [x.value for x in ast.walk(node) if isinstance(x, ast.Constant)]
            if any(text in FAMILIES for text in texts):
                yield ast.unparse(node)
        elif isinstance(node, ast.Call) and ast.unparse(node.func) == "isinstance":
            yield from (name for name in classes if name in ast.unparse(node).lower())


def test_imports_run_one_way():
    assert backward(SOURCES) == []


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("tables.cells", "import spikeslab.model.prior"),
        ("samplers.blocked.kernel.step", "from spikeslab.samplers.blocked.tuning import warmup"),
        ("regression.data.dataset", "def f():\n    from spikeslab.regression.result import Fit"),
        ("regression.output.page", "if TYPE_CHECKING:\n    import spikeslab.regression.result"),
    ],
)
def test_an_import_against_the_order_is_seen(module, source):
    assert backward({f"spikeslab.{module}": ast.parse(source)})


def test_no_imports_run_in_a_circle():
    assert set(SOURCES) <= set(in_order(SOURCES))
    back = ast.parse("def f():\n    from spikeslab.regression import api")
    with pytest.raises(CycleError):
        in_order(SOURCES | {"spikeslab.regression.pipeline": back})


def test_no_two_public_classes_share_a_name():
    nodes = (node for tree in SOURCES.values() for node in tree.body)
    classes = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in classes.items() if count > 1 and name[0] != "_"] == []


def test_no_code_outside_the_families_asks_which_family_it_has():
    of_fit = ("spikeslab.regression", "spikeslab.samplers", "spikeslab.cli")
    outside = (t for m, t in SOURCES.items() if m.startswith(of_fit) and ".families." not in m)
    assert [test for tree in outside for test in family_tests(tree)] == []
    page = (ROOT / "regression/output/report.html.jinja").read_text(encoding="utf-8")
    assert not [name for name in FAMILIES if f'"{name}"' in page]
    for source in ('fit.family != "student"', "isinstance(x, BinomialLikelihood)"):
        assert list(family_tests(ast.parse(source)))
