import atexit
import csv
import os
import re
import sys
from importlib.resources import files
from pathlib import Path

import psutil
import yaml
from snakemake.exceptions import WorkflowError

from spikeslab.experiments.running.batches import JOB_MB, pack
from spikeslab.experiments.cell import digest
from spikeslab.experiments.config import ConfigError, check_config, names_as_typed
from spikeslab.experiments.running.interpreter import shell_safe_python
from spikeslab.experiments.running.status_line import RunProgress
from spikeslab.experiments.running.provenance import seed_of
from spikeslab.experiments.running.locks import clear_stale_locks
from spikeslab.experiments.running.rows import Study
from spikeslab.experiments.running.tasks import Sampling
from spikeslab.fingerprint import fingerprint
from spikeslab.machine import collect_garbage_seldom
from spikeslab.plots.catalog import WITHOUT_EXPERIMENTS, catalog, reported

collect_garbage_seldom()
ROOT = Path(workflow.basedir)
sys.executable = shell_safe_python(Path(".snakemake"))

# glibc would hand each replicate's draws back to the system and fault them in again, which can
# cost as much as sampling them.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**27))


def read_yaml(path):
    return yaml.safe_load((ROOT / path).read_text(encoding="utf-8"))


try:
    SCHEMA = read_yaml("workflow/schemas/config.schema.yaml")
    PAPER = read_yaml("config.yaml")
    NAMES = names_as_typed(workflow.overwrite_configfiles, workflow.config_settings.config_args or ())
    CONFIG = check_config(config | NAMES, PAPER, SCHEMA)
    # A cluster's nodes may have more memory than the one that plans the run.
    HERE = workflow.is_main_process and workflow.local_exec
    STUDY = Study(CONFIG, PAPER, psutil.virtual_memory().total if HERE else 4e12)
    BATCHES = pack(STUDY.tasks, CONFIG["batch_seconds"])
except ConfigError as error:
    raise WorkflowError(f"The config is not valid (see docs/reference/config.md).\n{error}") from None

RESULTS = f"results/{CONFIG['name']}"
FIGURES = f"figures/{CONFIG['name']}"
LOGS = f"logs/{CONFIG['name']}"

FOLDERS = {"simulate": "data", "reference": "references", "sample": "batches"}


def batch_file(batch):
    return f"{RESULTS}/{FOLDERS[batch.rule]}/{batch.name}.json.gz"


BATCH_FILES = [batch_file(batch) for batch in BATCHES.values()]
REFERENCES = [batch for batch in BATCHES.values() if batch.rule == "reference"]
PLOTS = reported(STUDY)
ON_REQUEST = {name: plot for name, plot in catalog(STUDY).items() if name not in PLOTS}
# Two jobs draw them all, since loading the libraries takes longer than drawing a figure.
THEORY_PLOTS = {name: plot for name, plot in PLOTS.items() if name in WITHOUT_EXPERIMENTS}
SAMPLED_PLOTS = {name: plot for name, plot in PLOTS.items() if name not in WITHOUT_EXPERIMENTS}
THEORY = ["marginal_errors", "regions", "curvature", "designs", "scaling"] * STUDY.draws_paper
REPORTED = ["coverage", "failures", "claims", "claim_checks", "claim_choices"]
REPORTED += ["leaderboard", "r_package", "measures", "against_reference"]
START_SECONDS, OTHER_SECONDS = 6, 15  # roughly: to begin a batch, and for any other job
CLOSING_WORDS = Path(LOGS, "all.log")
TEMPLATE = str(files("spikeslab.plots") / "report.html.jinja")
REFERENCE = Path(CONFIG["reference"], "coverage.csv")
if REFERENCE.resolve() == Path(RESULTS, "coverage.csv").resolve():
    raise WorkflowError("reference: a run cannot be its own reference")

# After a kill, the same command goes on without --unlock.
if workflow.is_main_process:
    ALIVE = clear_stale_locks(Path(".snakemake"))


def table(name):
    return f"{RESULTS}/{name}.{'parquet' if name == 'replicates' else 'csv'}"


def tables_of(plots):
    return {name: table(name) for plot in plots.values() for name in plot.tables}


def files_of(plots):
    return [f"{FIGURES}/{name}.{kind}" for name in plots for kind in ("png", "pdf", "csv")]


def code(*modules):
    """As a rule's parameter, this reruns the rule when those modules' code changes."""
    return fingerprint(*(f"spikeslab.{module}" for module in modules))


def stamped(**params):
    """A rule's parameters, with a hash that ties each value to its name.

    Snakemake compares parameters as a set of values, and would miss two that change places.
    """
    return params | {"stamp": digest(params)}


def batch_of(wildcards):
    return BATCHES[wildcards.batch]


def growing(request):
    """A request that doubles on each retry, since a job that was killed may have outgrown it."""
    return lambda wildcards, attempt: request(wildcards) * 2 ** (attempt - 1)


FIXED_RESOURCES = {"mem_mb": growing(lambda _: JOB_MB + 600), "runtime": growing(lambda _: 30)}
BATCH_RESOURCES = {
    "mem_mb": growing(lambda wildcards: batch_of(wildcards).memory_mb),
    # Generous, as the estimate is rough and a cold start compiles.
    "runtime": growing(lambda wildcards: 20 + round(5 * batch_of(wildcards).seconds / 60)),
}


def rows_stamp():
    rows = [(row.describe(), row.sampling.key, row.replicates, row.not_run) for row in STUDY.rows]
    return digest(rows)


def traces_stamp():
    return digest([(name, Sampling(trial).key) for name, trial in STUDY.traced])


def logs_by_rule():
    """The logs of this config's jobs, by rule."""
    rules = ["aggregate", "calibration", "claims", "compare", "figure"]
    rules += ["marginals", "regions", "curvature", "designs", "proof", "map", "theory_figure"] * STUDY.draws_paper
    rules += ["traces"] * bool(STUDY.traced)
    found = {}
    for name, batch in BATCHES.items():
        step = f"sample: {batch.pieces[0][0].group}" if batch.rule == "sample" else batch.rule
        found.setdefault(step, []).append(f"{LOGS}/{batch.rule}/{name}.log")
    return found | {name: [f"{LOGS}/{name}.log"] for name in rules}


def read_rows(name):
    if not Path(table(name)).exists():
        return []
    with open(table(name), encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def report_gaps():
    """Say what is missing, and remove batches with failures so that the next run tries them."""
    for method, reason in {r.sampling.trial.name: r.not_run for r in STUDY.rows if r.not_run}.items():
        logger.warning(f"{method} was not run: {reason}")
    failures = read_rows("failures")
    for name in {failure["batch"] for failure in failures}:
        Path(RESULTS, "batches", name).unlink(missing_ok=True)
    for method, failure in {failure["method"]: failure for failure in failures[::-1]}.items():
        logger.warning(f"{method} failed:\n{failure.get('traceback', failure['error'])}")
    if failures:
        logger.warning(
            f"{len(failures)} replicates failed: see {table('failures')}. "
            "The next run tries them again."
        )
    if flagged := sum(row.get("unmixed_references", "0") != "0" for row in read_rows("coverage")):
        logger.warning(
            f"In {flagged} rows, some data sets have no trusted reference. The scores that need "
            f"one leave them out: see unmixed_references in {table('coverage')}."
        )


def show_progress():
    """Replace Snakemake's account of each job, on the console alone."""
    store = Path(RESULTS, "store")
    costs = {
        job.jobid: START_SECONDS + batch_of(job.wildcards).seconds_left(store)
        if "batch" in job.wildcards_dict
        else OTHER_SECONDS
        for job in workflow.dag.needrun_jobs()
    }
    for handler in logger.handlers:
        if handler.name == "DefaultStreamHandler":
            handler.addFilter(RunProgress(costs, LOGS))


onstart:
    CLOSING_WORDS.unlink(missing_ok=True)
    if os.environ.get("SPIKESLAB_BRIEF"):
        show_progress()


onsuccess:
    report_gaps()
    if CLOSING_WORDS.exists():  # printed at exit, to come after Snakemake's own last lines
        atexit.register(print, CLOSING_WORDS.read_text(encoding="utf-8"), end="")


onerror:
    report_gaps()
