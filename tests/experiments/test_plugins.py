"""A method or a slab from the user's own file or package."""

import pickle
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest
from experiments.studies import ROOT, read, run, small, study
from matplotlib.text import Text

from spikeslab.experiments.config import ConfigError
from spikeslab.experiments.judging.comparisons import against_reference
from spikeslab.experiments.judging.evaluation import evaluate
from spikeslab.experiments.plugins import plugin_fingerprint
from spikeslab.experiments.table_files import read_table, write_table
from spikeslab.plots import coverage, names, overview, style
from spikeslab.plots.catalog import catalog
from spikeslab.samplers.base import Method

pytestmark = pytest.mark.slow

MINE = """
from dataclasses import dataclass
import spikeslab as ss
import helper

@dataclass(frozen=True, kw_only=True)
class Mine(ss.Gibbs):
    label, colour = "$My own$", "#123456"
    stretch: float = 1.0

    def run(self, problem, plan):
        return ss.Draws(helper.spoil(self.stretch * super().run(problem, plan).theta))
"""
HELPER = "def spoil(theta):\n    import deeper\n    return deeper.FACTOR * theta\n"
POWER = """
from dataclasses import dataclass
import spikeslab as ss

@dataclass(frozen=True)
class Power(ss.Density):
    label = "Power law"
    power: float = 4.0

    def logpdf(self, theta):
        return -abs(theta) ** self.power
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write a user's files in the folder of the run. Their modules are then as in a new process."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("SPIKESLAB_UNAVAILABLE", "{}")

    def write(**files):
        for name, module in list(sys.modules.items()):
            if str(vars(module or sys).get("__file__")).startswith(str(tmp_path)):
                del sys.modules[name]
        for name, text in files.items():
            path = tmp_path / f"{name.replace('__', '/', 1)}.py"
            path.parent.mkdir(exist_ok=True)
            path.write_text(textwrap.dedent(text))

    write(mine=MINE, helper=HELPER, deeper="FACTOR = 1", power=POWER, unused="")
    yield write
    write()


def keys(built):
    return [row.sampling.key for row in built.rows]


def test_its_fields_are_swept_and_its_rows_stand_apart_from_its_parent_s(write, tmp_path):
    built = small([{"method": "mine.py:Mine", "stretch": [1, 2]}, "gibbs"])
    table = run(built, tmp_path).coverage
    assert table["method"].tolist() == ["mine.py:Mine"] * 2 + ["gibbs"]
    np.testing.assert_allclose(table["width"] / table["width"][2], [1, 2, 1])
    rows = pickle.dumps(built.rows)
    write()
    assert [row.sampling.trial.method.stretch for row in pickle.loads(rows)[:2]] == [1, 2]


@pytest.mark.parametrize(
    ("edit", "redone"),
    [
        ({"mine": MINE + "\nMine.extra = 1"}, True),
        ({"helper": HELPER.replace("* theta", "* -theta")}, True),
        ({"deeper": "FACTOR = 0"}, True),
        ({"deeper": "FACTOR = 1  # a comment"}, False),
        ({"unused": "x = 1", "power": POWER + "\nx = 1"}, False),
    ],
)
def test_an_edit_redoes_its_rows_and_no_others(write, edit, redone):
    before = keys(small(["mine.py:Mine", "gibbs"]))
    write(**edit)
    after = keys(small(["mine.py:Mine", "gibbs"]))
    assert (before[0] != after[0], before[1] != after[1]) == (redone, False)


def test_two_folders_may_each_have_a_helper_of_one_name(write):
    write(one__mine=MINE, one__helper=HELPER, two__mine=MINE, two__helper=HELPER + "x = 1")
    together = keys(small(["one/mine.py:Mine", "two/mine.py:Mine"]))
    write(two__helper=HELPER + "x = 2")
    after = keys(small(["one/mine.py:Mine", "two/mine.py:Mine"]))
    assert [a != b for a, b in zip(together, after, strict=True)] == [False, True]


def test_a_class_in_a_package_with_relative_imports(write, tmp_path):
    mine = MINE.replace("import helper", "from . import helper")
    write(lab____init__="", lab__mine=mine, lab__helper="def spoil(theta):\n    return theta")
    assert run(small(["lab.mine:Mine"]), tmp_path).coverage["width"].item() > 0
    write(lab__helper="def spoil(theta):\n    return 0 * theta")
    assert run(small(["lab.mine:Mine"]), tmp_path).coverage["width"].item() == 0


@pytest.mark.parametrize("fault", ["1 / 0", "raise SystemExit('gave up')"])
def test_an_error_fails_its_rows_only_and_keeps_its_traceback(write, tmp_path, fault):
    write(helper=f"def spoil(theta):\n    {fault}")
    tables = run(small(["mine.py:Mine", "gibbs"]), tmp_path)
    assert tables.coverage["status"].tolist() == ["failed", "ok"]
    first, second, *_ = tables.failures["traceback"][0].splitlines()
    assert "Traceback" in first and "mine.py" in second
    assert 'helper.py", line 2, in spoil' in tables.failures["traceback"][0]


@pytest.mark.parametrize(
    ("name", "source", "words"),
    [
        ("gone.py:Mine", "", "there is no file gone.py"),
        ("gone.away:Mine", "", "No module named 'gone'"),
        ("mine.py:Mien", MINE, "it has Mine"),
        ("power.py:Power", "", "no subclass of spikeslab.Method"),
        ("mine.py:Mine", "def (", "SyntaxError"),
        ("mine.py:Mine", "\nimport nothing_here", 'mine.py", line 2'),
        ("mine.py:Mine", "import spikeslab\nclass Mine(spikeslab.Method): ...", "abstract"),
        ("mine.py:Mine", MINE.replace("#123456", "sky"), "has the colour 'sky'"),
    ],
)
def test_a_name_that_cannot_be_loaded_is_refused_when_planning(write, name, source, words):
    write(mine=source)
    with pytest.raises(ConfigError, match=r"^experiments\.mine\.methods") as refusal:
        small([name])
    assert words in str(refusal.value)


def test_a_slab_s_fields_and_sd_are_swept(write, tmp_path):
    grid = {"slab": {"slab": "power.py:Power", "power": [2, 4]}, "slab_sd": [1, 3]}
    built = small(["prior", {"method": "gibbs", "assumed_slab": "wrong"}, "ssvs"], grid, draws=4000)
    table = run(built, tmp_path).coverage.set_index(["method", "slab", "slab_sd"]).sort_index()
    slabs = [f"power.py:Power(power={power})" for power in (2, 4)]
    # With q = ½, the ends of the prior's interval are the slab's 5% and 95% quantiles.
    assert table.loc[("prior", slabs[0]), "width"].tolist() == pytest.approx([3.29, 9.87], rel=0.03)
    assert set(table.loc["gibbs", "assumed_slab"]) == {"gaussian"}
    assert table.loc["ssvs", "note"].str.startswith("ssvs cannot take the slab").all()
    assert set(table.loc["ssvs", "status"]) == {"not run"}
    with names.knowing(built.looks):
        assert names.setting("slab", slabs[1]) == "Power law (power=4) slab"

    both = {"slab": ["power.py:Power", "gaussian"]}
    before = keys(small(grid=both))
    write(power=POWER.replace("4.0", "6.0"))
    assert [a != b for a, b in zip(before, keys(small(grid=both)), strict=True)] == [True, False]


def test_a_bad_slab_is_refused_or_fails_its_own_rows(write, tmp_path):
    with pytest.raises(ConfigError, match="cannot be normalised"):
        small(grid={"slab": {"slab": "power.py:Power", "power": 0}})
    with pytest.raises(ConfigError, match="pwoer"):
        small(grid={"slab": {"slab": "power.py:Power", "pwoer": 2}})
    write(bad="import spikeslab\nclass Bad(spikeslab.Gaussian):\n    draw = lambda *_: 1 / 0")
    table = run(small(grid={"slab": ["bad.py:Bad", "gaussian"]}), tmp_path).coverage
    assert table["status"].tolist() == ["failed", "ok"]


def test_it_is_in_the_papers_figures_and_reading_results_loads_nothing(
    write, tmp_path, monkeypatch
):
    changes = {"setting_1": {"rho": 0, "methods": ["mine.py:Mine", "mala"]}}
    built = study(replicates=2, draws=50, burn_in=10, run=["setting_1"], experiments=changes)
    tables, drawn = run(built, tmp_path)._asdict(), []
    monkeypatch.setattr(style, "save", lambda figure, *paths: drawn.append(figure))
    write(mine="open('ran', 'w')")
    for name in ("overview", "04_coverage"):
        catalog(built)[name].save(tables, tmp_path / name)
        assert r"\$My own\$" in {text.get_text() for text in drawn[-1].findobj(Text)}
    assert "#123456" in {line.get_color() for line in drawn[0].axes[0].lines}

    for module in (overview, coverage):  # without the config, under its plain name
        figure, _ = module.draw(tables, {"setting_1": ""})
        assert "mine.py:Mine" in {text.get_text() for text in figure.findobj(Text)}
    evaluate(tables)
    assert "mine.py:Mine" in set(against_reference(*[tables["coverage"]] * 2)["method"])
    assert not (tmp_path / "ran").exists()


def test_a_path_is_not_a_spreadsheet_s_formula(write):
    write(**{"=mine": MINE})
    assert small(["=mine.py:Mine"]).rows[0].describe()["method"] == "./=mine.py:Mine"


def test_an_option_s_text_stays_text(write, tmp_path):
    write(mine=MINE.replace("stretch: float = 1.0", 'stretch: float = 1.0\n    tag: str = ""'))
    tags = ["$HOME_$USER", "=1+1", "007", "true"]
    built = small([{"method": "mine.py:Mine", "tag": tags, "stretch": "1e0"}], replicates=1)
    write_table(run(built, tmp_path).coverage, "coverage.csv")
    assert ",'=1+1," in Path("coverage.csv").read_text("utf-8")
    table = read_table("coverage.csv")
    assert table["option_tag"].tolist() == tags
    assert set(table["option_stretch"]) == {1}
    table = table.assign(wasserstein=1.0)
    plot = catalog(built)["sweep_mine"]
    plot.arguments["scores"] = ["wasserstein"]
    plot.save({"coverage": table}, tmp_path / "sweep")


CHILD = """
import subprocess, sys
import spikeslab as ss
WORK = "import time\\nfor _ in open(0):\\n t = time.process_time()\\n"
WORK += " while time.process_time() < t + 0.1: pass\\n print(flush=True)"
COMMAND, PIPES = [sys.executable, "-S", "-c", WORK], {"stdin": -1, "stdout": -1, "bufsize": 0}
class Ended(ss.PriorDraws):
    def run(self, problem, plan):
        subprocess.run(COMMAND, input=b"\\n", stdout=-1, check=True)
        return super().run(problem, plan)
class Living(ss.PriorDraws):
    def run(self, problem, plan):
        WORKER.stdin.write(b"\\n"), WORKER.stdout.readline()
        theta = super().run(problem, plan).theta
        return ss.Draws(theta, stats={"coverage": [2]}, concerns="=it is only the prior")
WORKER = subprocess.Popen(COMMAND, **PIPES)
"""


def test_a_child_s_time_counts_and_a_method_s_own_words_reach_the_table(write, tmp_path):
    write(child=CHILD)
    built = small(["child.py:Ended", "child.py:Living"], replicates=1)
    with sys.modules[type(built.rows[0].sampling.trial.method).__module__].WORKER:
        ended, living = run(built, tmp_path).coverage.itertuples()
    assert min(ended.seconds, living.seconds) > 0.07  # the system counts in hundredths
    assert (living.stat_coverage, living.concerned, ended.concerned) == (2, 1, 0)
    assert living.coverage <= 1
    assert living.concerns == "=it is only the prior"


DESIGN = """
from dataclasses import dataclass
import spikeslab as ss

@dataclass(frozen=True, kw_only=True)
class Wide(ss.DesignFamily):
    sd: float = 1.0

    def draw(self, rng):
        return rng.choice([-self.sd, self.sd], (self.n, self.d))
"""


def test_a_design_s_fields_are_swept_and_an_edit_redoes_its_rows(write, tmp_path):
    write(wide=DESIGN)
    grid = {"design": {"design": "wide.py:Wide", "sd": [1, 3]}, "sigma": None, "r_squared": 0.5}
    built = small(grid=grid, replicates=1)
    table = run(pickle.loads(pickle.dumps(built)), tmp_path).coverage
    assert table["design"].tolist() == ["wide.py:Wide(sd=1)", "wide.py:Wide(sd=3)"]
    assert table["sigma"].tolist() == pytest.approx([2**0.5, 18**0.5])
    before = keys(built)
    write(wide=DESIGN.replace("-self.sd, self.sd", "self.sd, -self.sd"))
    assert set(before).isdisjoint(keys(small(grid=grid)))
    write(wide=DESIGN.replace("(self.n, self.d)", "(self.d, self.n)"))
    with pytest.raises(ConfigError, match=r"mine\.design: its draw has the shape \(4, 8\)"):
        small(grid={"design": "wide.py:Wide"})


def test_the_config_of_the_example_loads(monkeypatch):
    """Its tutorial checks the sampler itself."""
    monkeypatch.chdir(ROOT)
    assert len(study(read("examples/overrelaxed.yaml")).rows) == 6


def test_the_same_files_give_the_same_keys_in_another_process(write):
    script = (
        "from experiments.studies import small; print(small(['mine.py:Mine']).rows[0].sampling.key)"
    )
    path = f"import sys; sys.path.insert(0, {str(ROOT / 'tests')!r})\n"
    printed = subprocess.check_output([sys.executable, "-c", path + script], text=True)
    assert printed.split() == keys(small(["mine.py:Mine"]))


@pytest.mark.parametrize("installed", [False, True])
def test_a_library_that_pip_put_on_the_path_is_no_part_of_the_key(tmp_path, monkeypatch, installed):
    library, plugin = tmp_path / "target/some_library.py", tmp_path / "user.py"
    library.parent.mkdir()
    library.write_text("VALUE = 1")
    if installed:
        record = library.parent / "some_library-1.dist-info"
        record.mkdir()
        (record / "METADATA").write_text("Name: some_library\nVersion: 1\n")
        (record / "RECORD").write_text("some_library.py,,\n")
    monkeypatch.syspath_prepend(library.parent)
    plugin.write_text("import some_library, spikeslab\nclass User(spikeslab.Gibbs): pass")
    before = plugin_fingerprint(f"{plugin}:User", Method)
    library.write_text("VALUE = 2")
    assert (plugin_fingerprint(f"{plugin}:User", Method) == before) == installed
