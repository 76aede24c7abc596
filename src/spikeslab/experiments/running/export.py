"""A run's data sets, truths and references as CSV files, for software in another language."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spikeslab.experiments.cell import digest
from spikeslab.experiments.running.rows import Row
from spikeslab.experiments.running.tasks import Referencing
from spikeslab.experiments.scores.ordered import LEVEL
from spikeslab.experiments.table_files import write_table

_DIGITS = 17  # which give back every double


def _write(task: Referencing, replicate: int, store: Path, folder: Path) -> dict[str, Any]:
    X, theta, y = task.cell.simulate(task.reference.seed, replicate)
    terms = [f"x{j}" for j in range(task.cell.d)]
    tables = {"X": pd.DataFrame(X, columns=terms), "y": pd.DataFrame({"y": y})}
    if theta is not None:
        tables["truth"] = pd.DataFrame({"term": terms, "theta": theta})
    if found := task.marginals(replicate, store):
        ends = {"lower": found.quantile((1 - LEVEL) / 2), "upper": found.quantile((1 + LEVEL) / 2)}
        moments = {"term": terms, "pip": found.pip, "mean": found.mean, "sd": found.sd}
        tables["reference"] = pd.DataFrame(moments | ends)
    for name, table in tables.items():
        write_table(table, folder / f"{name}.csv", _DIGITS)
    return {"trusted": bool(found), "reference_error": float(found.error) if found else np.nan}


def export(rows: Sequence[Row], most: int, store: Path, folder: Path) -> None:
    """Write a folder for each of a cell's first `most` replicates, and `index.csv` to list them."""
    index, written = {}, {}
    for row in rows:
        task = row.sampling.referencing
        for replicate in range(min(most, row.replicates)):
            place = f"{digest(task.cell.identity)[:8]}/{replicate}"
            if place not in written:
                written[place] = _write(task, replicate, store, folder / place)
            which = {"experiment": row.experiment, "replicate": replicate, "folder": place}
            index[row.experiment, place] = which | written[place] | task.cell.columns()
    write_table(pd.DataFrame(index.values()), folder / "index.csv")
