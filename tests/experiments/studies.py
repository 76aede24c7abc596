"""Build a study as the Snakefile does, and run it without Snakemake."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from snakemake.utils import update_config

from spikeslab.experiments.cell import Cell
from spikeslab.experiments.config import check_config
from spikeslab.experiments.running.aggregate import aggregate
from spikeslab.experiments.running.batches import pack, run_batch
from spikeslab.experiments.running.rows import Study
from spikeslab.experiments.scores.outcome import Outcome
from spikeslab.samplers.draw_table import DrawTable

ROOT = Path(__file__).parents[2]


def read(path):
    return yaml.safe_load((ROOT / path).read_text(encoding="utf-8"))


SCHEMA, PAPER = read("workflow/schemas/config.schema.yaml"), read("config.yaml")


def study(*overrides, **keys):
    """The paper's config with others merged into it. R is never asked whether it is installed."""
    merged = {}
    for override in (PAPER, {"skip": ["r_*"]}, *overrides, keys):
        update_config(merged, override)
    return Study(check_config(merged, PAPER, SCHEMA), PAPER, memory=16e9)


def small(methods=("prior",), grid=None, **keys):
    mine = {"n": 8, "d": 4, "q": 0.5, "slab": "gaussian", "sigma": 1, "mixing": False}
    mine |= {"methods": list(methods)} | (grid or {})
    experiments = {"mine": {key: value for key, value in mine.items() if value is not None}}
    sizes = {"replicates": 6, "draws": 200, "burn_in": 50}
    return study(sizes, {"run": ["mine"], "experiments": experiments}, **keys)


def run(study, folder):
    batches = pack(study.tasks, study.config["batch_seconds"])
    for name, batch in batches.items():
        run_batch(batch, folder / "store", folder / name)
    return aggregate(study.rows, [folder / name for name in batches])


def invent(built, coverage, replicates=200, acceptance=lambda row: 0.4):
    """Tables in which each row covers `coverage(row)`, plus noise that all rows share."""
    noise = np.random.default_rng(0).normal(0, 0.04, replicates)
    noise -= noise.mean()
    table = pd.DataFrame([row.describe() for row in built.rows])
    means = np.array([coverage(row) for row in table.itertuples()])
    scores = pd.DataFrame(
        {
            "row": np.repeat(table.index, replicates),
            "replicate": np.tile(range(replicates), len(table)),
            "coverage": np.add.outer(means, noise).ravel(),
            "expected_coverage": np.add.outer(means, noise / 100).ravel(),
            "acceptance": np.repeat([acceptance(row) for row in table.itertuples()], replicates),
        }
    ).assign(width=2.0, seconds=1.0, wasserstein=0.02)
    table = table.assign(coverage=means, width=2.0, interval_score=3.0, status="ok")
    table = table.assign(
        replicates=replicates, unmixed_references=0, pip_error=0.0, pip_error_se=0.0
    )
    table[["se", "width_se", "interval_score_se"]] = 0.04 / math.sqrt(replicates)
    return {"coverage": table, "replicates": scores}


CELL = Cell(8, 3, 0.4, "gaussian", 1.0, 0.5)


def outcome(draws, truth=None, reference=None, problem=None):
    """`draws` as a run on the first data set of `CELL`."""
    problem = problem or CELL.problem(CELL.simulate(0, 0))
    table = DrawTable(draws.theta, len(draws.theta), draws.weights)
    known = {"truth": truth, "prior_truth": truth, "reference": reference}
    run = {"draws": draws, "table": table, "chains": table.resampled, "seconds": 1.0}
    return Outcome(
        problem=problem, target=problem.prior, ties=np.random.default_rng(0), **run, **known
    )
