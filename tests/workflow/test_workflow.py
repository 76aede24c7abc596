"""Snakemake itself, run as a user would, in a copy of the checkout that the tests can edit."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest
from workflow.same_tables import assert_same_tables

from spikeslab.experiments.running.locks import clear_stale_locks
from spikeslab.experiments.running.store import read_records
from spikeslab.experiments.table_files import read_table

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
SWEEP = """
name: sweep
seed: 1
replicates: 40
draws: 2000
run: [mine]
experiments:
  mine:
    {n: [30, 60], d: 10, q: 0.3, slab: laplace, sigma0: 2, rho: [0, 0.5], methods: [mala, gibbs]}
"""
TINY = """
name: sweep
replicates: 12
draws: 100
run: [mine]
experiments:
  mine: {n: 8, d: 4, q: 0.5, slab: gaussian, sigma: 1, mixing: false, plot: false, methods: [prior]}
"""
TABLE = "results/sweep/coverage.csv"
scratch_files = shutil.ignore_patterns(".*")  # which another test may be writing


class Checkout:
    def __init__(self, folder, config):
        self.root, self.results = folder, folder / "results/sweep"
        self.source = ROOT / "src"
        for name in ("workflow", "profiles", "envs"):
            shutil.copytree(ROOT / name, folder / name)
        for name in ("Snakefile", "config.yaml"):
            shutil.copy2(ROOT / name, folder)
        (folder / "sweep.yaml").write_text(config)

    def start(self, *arguments, cores=2, python=sys.executable, **variables):
        command = ["-m", "snakemake", "--configfile", "sweep.yaml", "--cores", str(cores)]
        return subprocess.Popen(
            [python, *command, *arguments],
            cwd=self.root,
            env=os.environ
            | {"PYTHONPATH": str(self.source), "SPIKESLAB_UNAVAILABLE": "{}"}
            | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def run(self, *arguments, status=0, **keywords):
        process = self.start(*arguments, **keywords)
        output = process.communicate()[0]
        logs = [path.read_text() for path in self.root.glob("logs/**/*.log")]
        assert process.returncode == status, "\n".join([output, *logs])
        return output

    def pending(self, *arguments, **variables):
        """The rules that would run, and the methods whose batches would."""
        output = self.run("--dry-run", *arguments, **variables)
        rules = set(re.findall(r"^(?:local)?rule (\w+):", output, re.MULTILINE))
        return rules, set(re.findall(r"output: \S+/batches/(\w+)-", output))

    def editable(self, name):
        """The source is copied at its first edit. Until then, all tests share its kernels."""
        if name.startswith("src/") and self.source != self.root / "src":
            self.source = shutil.copytree(self.source, self.root / "src", ignore=scratch_files)
        return self.root / name

    def edit(self, name, old, new):
        text = self.editable(name).read_text(encoding="utf-8")
        assert old in text
        (self.root / name).write_text(text.replace(old, new, 1), encoding="utf-8")

    def append(self, name, text):
        with self.editable(name).open("a", encoding="utf-8") as file:
            file.write(text)

    def stored(self):
        return {path: path.stat().st_mtime_ns for path in self.results.glob("store/*/[0-9]*")}

    def sampled_since(self, before):
        """Replicates sampled per method. Whatever was stored before must be untouched."""
        now = self.stored()
        assert before.items() <= now.items()
        counts = Counter()
        for path in now.keys() - before.keys():
            counts[path.parent.name.partition("-")[0]] += len(read_records(path))
        del counts["data"], counts["reference"]
        return counts

    def scores(self):
        cells = read_table(self.results / "coverage.csv")[["n", "rho", "method"]]
        scores = read_table(self.results / "replicates.parquet").join(cells, on="row")
        return scores.set_index([*cells, "replicate"]).drop(columns="row")


def test_lint_and_a_misspelt_key(tmp_path):
    checkout = Checkout(tmp_path, SWEEP)
    subprocess.run([sys.executable, ROOT / "tests/workflow/lint.py"], cwd=tmp_path, check=True)
    assert "unknown key 'replicats'" in checkout.run("--config", "replicats=5", status=1)


def test_the_uncapped_config_plans_jobs_for_the_r_package(tmp_path):
    checkout = Checkout(tmp_path, (ROOT / "workflow/configs/uncapped.yaml").read_text("utf-8"))
    in_r = {"r_ssvs", "r_wbb", "r_bbssl", "r_susie"}
    installed = json.dumps(dict.fromkeys(in_r))  # planned as on a cluster that has them
    rules, methods = checkout.pending(SPIKESLAB_UNAVAILABLE=installed)
    assert in_r < methods
    assert "report" in rules


def test_a_sweep_runs_then_grows_and_is_edited(tmp_path):
    checkout = Checkout(tmp_path, SWEEP)
    closing = "so it judges no claim.\nReport: results/sweep/report.html\n"
    assert checkout.run().endswith(closing)
    assert checkout.run().endswith(closing)  # with nothing to do, too
    table = read_table(tmp_path / TABLE)
    assert len(table) == 8
    assert (table["replicates"] == 40).all()
    assert (abs(table["coverage"] - 0.95) < 4 * table["se"]).all()
    assert (tmp_path / "figures/sweep/sweep_mine.pdf").exists()
    assert (checkout.results / "report.html").read_text("utf-8").count("data:image/png") == 3

    # Edits that cannot change a number sample nothing.
    checkout.edit("src/spikeslab/plots/sweeps.py", "This cell", "Here")
    checkout.append("src/spikeslab/plots/report.html.jinja", "\n")
    checkout.edit("src/spikeslab/samplers/mala.py", '"""', '"""Reworded. ')
    checkout.edit("workflow/rules/sampling.smk", "rule sample:", "# A comment.\nrule sample:")
    checkout.append("Snakefile", "# A comment.\n")
    assert checkout.pending() == ({"figure", "report", "all"}, set())
    mala = "src/spikeslab/samplers/mala.py"
    shutil.copy2(ROOT / mala, tmp_path / mala)  # or its kernel would be compiled again

    # More replicates, one more grid value and one more method.
    before, scores = checkout.stored(), checkout.scores()
    checkout.edit("sweep.yaml", "[30, 60]", "[20, 30, 60]")
    checkout.edit("sweep.yaml", "[mala, gibbs]", "[prior, mala, gibbs]")
    grown = (TABLE, "--config", "replicates=50")
    checkout.run(*grown)
    new = 4 * 10 + 2 * 50
    assert checkout.sampled_since(before) == {"mala": new, "gibbs": new, "prior": 6 * 50}
    pd.testing.assert_frame_equal(checkout.scores().loc[scores.index], scores, check_exact=True)

    # An edited sampler redoes its own replicates, and no other's.
    before = checkout.stored()
    checkout.append(
        "src/spikeslab/samplers/prior_draws.py",
        "PriorDraws.run = lambda self, problem, plan: Draws(np.zeros((1, plan.draws, problem.d)))\n"
        "import numpy as np\n",
    )
    checkout.run(*grown)
    assert checkout.sampled_since(before) == {"prior": 6 * 50}
    assert (read_table(tmp_path / TABLE).query("method == 'prior'")["width"] == 0).all()


OWN = """
import numpy as np, spikeslab as ss
from settings import VALUE
class Own(ss.Method):
    label = "My <own>"
    def run(self, problem, plan):
        return ss.Draws(np.full((plan.chains, plan.draws, problem.d), 1 / VALUE))
"""


def test_a_user_s_method_fails_alone_is_mended_and_is_redone(tmp_path):
    checkout = Checkout(tmp_path, TINY.replace("[prior]", '[prior, "my code/own.py:Own"]'))
    assert "there is no file my code/own.py" in checkout.run(status=1)
    assert not checkout.results.exists()
    (tmp_path / "my code").mkdir()
    (tmp_path / "my code/own.py").write_text(OWN)
    (tmp_path / "my code/settings.py").write_text("VALUE = 0")
    output = checkout.run(TABLE, SPIKESLAB_BRIEF="1")
    assert 'own.py", line 7, in run' in output
    assert "100% of the work" in output
    assert "rule sample" not in output
    assert "rule sample" in max(tmp_path.glob(".snakemake/log/*")).read_text()
    assert read_table(tmp_path / TABLE)["status"].tolist() == ["ok", "failed"]

    before = checkout.stored()
    (tmp_path / "my code/settings.py").write_text("VALUE = 10")
    checkout.run()
    assert list(checkout.sampled_since(before).values()) == [12]
    assert read_table(tmp_path / TABLE)["status"].tolist() == ["ok", "ok"]
    assert "My &lt;own&gt;" in (checkout.results / "report.html").read_text("utf-8")


def test_swapping_two_values_redoes_the_rule(tmp_path):
    config = "name: sweep\nrun: [outside]\nskip: [r_*]\nseed: 2\ndesigns: {d: [5], replicates: 3}"
    checkout, table = Checkout(tmp_path, config), "results/sweep/designs.csv"
    checkout.run(table)
    assert checkout.pending(table)[0] == set()
    checkout.edit("sweep.yaml", "seed: 2", "seed: 3")
    checkout.edit("sweep.yaml", "replicates: 3", "replicates: 2")
    assert checkout.pending(table)[0] == {"designs"}
    # Every other rule is stamped likewise, but for batches, whose names are their stamps.
    rules = "".join(path.read_text("utf-8") for path in ROOT.glob("workflow/rules/*.smk"))
    assert set(re.findall(r"params:\s+([*\w]+)", rules)) == {"**stamped", "batch"}


def test_a_killed_run_resumes_and_equals_one_on_two_cores(tmp_path):
    # Prior draws take no burn-in, but it counts toward their estimated cost: three batches.
    config = TINY + "burn_in: 1000000\nbatch_seconds: 0.9\n"
    killed, whole = (Checkout(tmp_path / name, config) for name in ("killed", "whole"))
    process = killed.start(TABLE, cores=1)
    # Kill it while its second sampling job runs.
    while len(list(killed.root.glob("logs/sweep/sample/*"))) < 2:
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.01)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    assert list(killed.root.glob(".snakemake/locks/*"))
    before = killed.stored()
    done = killed.sampled_since({})["prior"]
    assert 0 < done < 12

    killed.run(TABLE, cores=1)
    assert killed.sampled_since(before) == {"prior": 12 - done}
    whole.run(TABLE, "--config", "batch_seconds=1.3", cores=2)
    assert_same_tables(killed.results, whole.results)


def test_not_run_and_failed_do_not_stick(tmp_path):
    checkout = Checkout(tmp_path, TINY)
    checkout.append(
        "src/spikeslab/samplers/prior_draws.py",
        "import os\n"
        "PriorDraws.unavailable = classmethod(lambda cls: os.environ.get('ABSENT'))\n"
        "if 'BROKEN' in os.environ:\n"
        "    PriorDraws.run = lambda *arguments: 1 / 0\n",
    )
    assert "prior was not run: install it" in checkout.run(TABLE, ABSENT="install it")
    assert read_table(tmp_path / TABLE).loc[0, ["status", "note"]].tolist() == [
        "not run",
        "install it",
    ]
    assert "12 replicates failed" in checkout.run(TABLE, BROKEN="yes")
    assert read_table(tmp_path / TABLE).loc[0, "status"] == "failed"
    rules, methods = checkout.pending()
    assert methods == {"prior"}
    assert "aggregate" in rules


def test_a_python_whose_path_has_a_space_runs_the_jobs_and_a_retry_asks_for_more(tmp_path):
    checkout = Checkout(tmp_path / "Mes projets d'été", TINY)
    (checkout.root / "my env").symlink_to(sys.prefix)
    python = checkout.root / "my env" / Path(sys.executable).relative_to(sys.prefix)
    checkout.append(
        "workflow/scripts/aggregate.py",
        "import os\nif not os.path.exists('tried'):\n    os.mkdir('tried'), 1 / 0\n",
    )
    output = checkout.run(TABLE, "--retries", "1", python=python)
    assert read_table(checkout.root / TABLE).loc[0, "replicates"] == 12
    asked = re.findall(r"rule aggregate:.*?mem_mb=(\d+)", output.replace("in rule", ""), re.DOTALL)
    assert int(asked[-1]) == 2 * int(asked[0])


@pytest.mark.parametrize("flock_works", [True, False])
def test_locks_are_kept_when_their_run_cannot_be_seen(tmp_path, monkeypatch, flock_works):
    def no_locks(*arguments):
        raise OSError("No locks available")

    lock = tmp_path / "locks/0.output.lock"
    lock.parent.mkdir()
    # As from a second login node, where every flock succeeds; or where none does.
    monkeypatch.setattr("fcntl.flock", (lambda *arguments: None) if flock_works else no_locks)
    with clear_stale_locks(tmp_path):
        lock.touch()
        if flock_works:
            monkeypatch.setattr("socket.gethostname", lambda: "another-node")
        clear_stale_locks(tmp_path).close()
        assert lock.exists()


def test_the_locks_of_a_live_run_are_kept(tmp_path):
    lock = tmp_path / "locks/0.output.lock"
    lock.parent.mkdir()
    with clear_stale_locks(tmp_path):
        lock.touch()
        clear_stale_locks(tmp_path).close()
        assert lock.exists()
    clear_stale_locks(tmp_path).close()
    assert not lock.exists()
