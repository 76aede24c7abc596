"""Each recipe of docs/internals/contributing.md, followed in a copy of the package."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs/internals/contributing.md").read_text(encoding="utf-8")
RUN = """
import pathlib, spikeslab as ss
from experiments.studies import run, small
from spikeslab.plots import names
from spikeslab.plots.catalog import catalog
built = small({methods}, {grid}, replicates=10)
tables = run(built, pathlib.Path("run"))._asdict()
catalog(built)["sweep_mine"].save(tables, pathlib.Path("run/sweep"))
assert set(tables["coverage"]["status"]) == {{"ok"}}, tables["coverage"]["note"].tolist()
"""


class Copy:
    def __init__(self, folder):
        self.folder, self.package = folder, folder / "spikeslab"
        shutil.copytree(ROOT / "src/spikeslab", self.package)  # with the kernels that are cached

    def read(self, name):
        return (self.package / name).read_text(encoding="utf-8")

    def write(self, name, text):
        (self.package / name).write_text(text, encoding="utf-8")

    def insert(self, name, after, text):
        assert after in self.read(name)
        self.write(name, self.read(name).replace(after, f"{after}\n{text}", 1))

    def run(self, script):
        paths = os.pathsep.join(map(str, (self.folder, ROOT / "tests")))
        options = {"cwd": self.folder, "env": os.environ | {"PYTHONPATH": paths}, "text": True}
        return subprocess.check_output([sys.executable, "-c", script], **options).strip()


@pytest.fixture
def copy(tmp_path):
    return Copy(tmp_path)


def line_of(recipe):
    """The line that a recipe says to add."""
    return re.search(r"Add a line to .*: `(.*)`", PAGE.partition(f"## {recipe}")[2])[1]


def test_every_recipe_is_followed_here():
    recipes = re.findall(r"^## Add a (\w+)", PAGE, re.MULTILINE)
    assert recipes
    assert all(f"test_add_a_{recipe}" in globals() for recipe in recipes)


def test_add_a_method(copy):
    copy.write(
        "samplers/mine.py",
        "from spikeslab.samplers.base import Draws, Method\n"
        "class Mine(Method):\n"
        "    name = 'mine'\n"
        "    def run(self, problem, plan):\n"
        "        shape = plan.chains, plan.draws, problem.d\n"
        "        return Draws(problem.prior.draw(plan.generator(0), shape))\n",
    )
    copy.insert("methods.py", "METHODS: dict[str, tuple[str, str]] = {", line_of("Add a method"))
    script = RUN.format(methods=["mine"], grid={}) + "print(names.label(ss.Mine.name))"
    assert copy.run(script) == "Mine"


def test_add_a_slab(copy):
    source = copy.read("model/gaussian.py").replace("class Gaussian", "class Mine")
    copy.write("model/mine.py", source.replace('"gaussian"', '"mine"'))
    copy.insert("model/prior.py", "_SHIPPED = (", line_of("Add a slab"))
    methods = [{"method": "gibbs", "assumed_slab": ["right", "wrong"]}]
    script = RUN.format(methods=methods, grid={"slab": ["mine", "gaussian"]})
    assert copy.run(script + "print(names.setting('slab', 'mine'))") == "Mine slab"


def test_add_a_score(copy):
    """And a design and a truth, whose keys the config then takes."""
    classes = {
        ("scores/catalog.py", "_EACH = [cls()"): "class Peak(Score):\n"
        "    name, label, needs = 'peak', 'Peak', ('truth',)\n"
        "    def measure(self, run): return (run.problem.X @ run.truth).max()\n",
        ("problems/designs.py", "FAMILIES = "): "@dataclass(frozen=True, kw_only=True)\n"
        "class Level(Correlated):\n"
        "    name = 'level'\n"
        "    height: int = key(COUNT)\n"
        "    def draw(self, rng): return np.full((self.n, self.d), float(self.height))\n",
        ("problems/truths.py", "TRUTHS = "): "@dataclass(frozen=True, kw_only=True)\n"
        "class Equal(Truth):\n"
        "    each: float = key(SCALE)\n"
        "    def draw(self, design, prior, rng): return np.full(design.d, self.each)\n",
    }
    for (name, before), text in classes.items():
        source = copy.read(f"experiments/{name}")
        copy.write(f"experiments/{name}", source.replace(f"\n{before}", f"\n{text}{before}", 1))
    grid = {"design": "level", "height": [1, 2], "each": 0.5, "plot": ["peak"]}
    script = RUN.format(methods=["prior"], grid=grid)
    script += "print(tables['coverage'][['height', 'each', 'peak']].to_numpy(float).tolist())"
    assert copy.run(script) == "[[1.0, 0.5, 2.0], [2.0, 0.5, 4.0]]"


def test_add_a_claim(copy):
    check = (
        "\ndef mine(run):\n"
        "    yield Check('width', run.mean(OUTSIDE[0], Arm('prior'), 0.0, 'width'), (1, 3))\n"
    )
    copy.write(
        "experiments/judging/criteria.py", copy.read("experiments/judging/criteria.py") + check
    )
    claim = "Claim('mine', 'added', 'The prior is wide', 'Over 1.', criteria.mine, 'added'),"
    copy.insert("experiments/judging/claims.py", "CLAIMS = (", claim)
    script = (
        "import pathlib\n"
        "from experiments.studies import run, small\n"
        "from spikeslab.experiments.judging.evaluation import evaluate\n"
        "built = small(grid={'n': 5, 'd': 20, 'q': 0.2}, replicates=10, draws=10_000)\n"
        "claims = evaluate(run(built, pathlib.Path('run'))._asdict()).claims\n"
        "print(claims.set_index('claim')['verdict']['mine'])"
    )
    assert copy.run(script) == "reproduced"


def test_add_a_family(copy):
    for folder, kind in (("samplers/blocked", "_likelihood"), ("regression", "")):
        source = copy.read(f"{folder}/families/student{kind}.py").replace("Student", "Mine")
        source = source.replace("student_likelihood", "mine_likelihood")
        copy.write(f"{folder}/families/mine{kind}.py", source.replace('"student"', '"mine"'))
    registry = "regression/families/registry.py"
    line = "from spikeslab.regression.families.mine import MineFamily"
    copy.insert(registry, "import StudentFamily", line)
    copy.write(registry, copy.read(registry).replace("_ALL = ", "_ALL = MineFamily, "))
    script = (
        "import numpy as np, spikeslab as ss\n"
        "X = np.random.default_rng(0).normal(size=(60, 4))\n"
        "fit = ss.fit(X[:, :3], 3 * X[:, 0] + X[:, 3], family='mine', draws=500, seed=0)\n"
        "print(fit.family, np.round(fit.predict(np.eye(3))['mean'][0]))"
    )
    assert copy.run(script) == "mine 3.0"


def test_add_a_check(copy):
    check = (
        "    if replicas.compare(lambda scores: scores[:5].mean(axis=0)):\n"
        "        notes.append('the first rows are odd')"
    )
    copy.insert(
        "regression/assumptions/review.py", "notes += dependence.known_groups(replicas)", check
    )
    script = (
        "import numpy as np, spikeslab as ss\n"
        "X = np.random.default_rng(0).normal(size=(200, 3))\n"
        "for y in (X[:, 0] + X[:, 2], X[:, 0] + np.r_[[2.5] * 5, X[5:, 2]]):\n"
        "    fit = ss.fit(X[:, :2], y, draws=500, seed=0)\n"
        "    print('first rows are odd' in ' '.join(fit.notes), end=' ')"
    )
    assert copy.run(script) == "False True"
