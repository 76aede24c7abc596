"""Turn batches of records into one row per cell and method."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from spikeslab.experiments.judging.verdicts import LEAST_REPLICATES
from spikeslab.experiments.running import store
from spikeslab.experiments.running.rows import Row

# Scores that are averaged over replicates, with the name of their standard error's column.
_MEANS = {
    "coverage": "se",
    "expected_coverage": "expected_coverage_se",
    "wasserstein": "wasserstein_se",
    "width": "width_se",
    "interval_score": "interval_score_se",
    "rank": "rank_se",
    "acceptance": "acceptance_se",
    "divergences": "divergences_se",
    "retries_exhausted": "retries_exhausted_se",
    "unconverged": "unconverged_se",
    "ess_least": "ess_least_se",
    "ess_median": "ess_median_se",
    "pip_error": "pip_error_se",
}
_SCORES = [*_MEANS, "seconds", "reference_r_hat"]
_FAILURE = ["batch", "error", "traceback"]


class Tables(NamedTuple):
    coverage: pd.DataFrame  # one row per cell and method
    replicates: pd.DataFrame  # one row per finished replicate; `row` indexes `coverage`
    failures: pd.DataFrame  # one row per failed replicate


def _records_by_task(batches: Iterable[str | Path]) -> dict[str, pd.DataFrame]:
    parts = defaultdict(list)
    for path in batches:
        records = pd.DataFrame(store.read_records(path)).assign(batch=Path(path).name)
        for key, part in records.groupby("task"):
            parts[key].append(part.drop(columns="task").set_index("replicate"))
    return {key: pd.concat(found).sort_index() for key, found in parts.items()}


def _summarise(row: Row, done: pd.DataFrame, errors: pd.Series) -> dict[str, Any]:
    summary: dict[str, Any] = {"replicates": len(done)}
    scores = done[list(_MEANS)].astype(float)
    means, errors_of_means = scores.mean(), scores.sem().where(scores.count() >= LEAST_REPLICATES)
    for score, error_column in _MEANS.items():
        summary |= {score: means[score], error_column: errors_of_means[score]}
    if row.not_run:
        status, note = "not run", row.not_run
    elif len(errors):
        status, note = "partly failed" if len(done) else "failed", errors.iloc[0]
    else:
        status, note = "ok", ""
    enough = len(done) >= LEAST_REPLICATES
    return summary | {
        "unmixed_references": int(done["expected_coverage"].isna().sum()),
        "rank_p": stats.ks_1samp(done["rank"], stats.uniform.cdf).pvalue if enough else np.nan,
        "seconds": done["seconds"].median(),
        "ess_per_second": (done["ess_median"] / done["seconds"]).median(),
        "reference_r_hat": done["reference_r_hat"].max(),
        "status": status,
        "failed": len(errors),
        "note": " ".join(note.split()),
    }


def aggregate(rows: Sequence[Row], batches: Iterable[str | Path]) -> Tables:
    """Summarise each row over its replicates. Standard errors are over replicates too."""
    records = _records_by_task(batches)
    summaries, finished, failures = [], [], []
    for number, row in enumerate(rows):
        data = records[row.simulation.key].iloc[: row.replicates]
        own = data.iloc[:0] if row.not_run else records[row.sampling.key].iloc[: row.replicates]
        own = own.reindex(columns=[*_SCORES, "checksum", *_FAILURE])
        data = data.reindex(columns=["checksum", "feasible", "feasible_at_paper_gamma"])
        done, failed = own[own["error"].isna()], own[own["error"].notna()]
        if not np.allclose(done["checksum"], data["checksum"].fillna(done["checksum"])[done.index]):
            raise RuntimeError(
                f"{row.sampling.key} was sampled on other data than is simulated now, as can "
                "happen when NumPy changes; delete this run's results folder and run again"
            )
        summaries.append(
            row.describe()
            | _summarise(row, done, failed["error"])
            | {
                "feasible_share": data["feasible"].mean(),
                "feasible_at_paper_gamma": data["feasible_at_paper_gamma"].mean(),
                "designs": data["feasible"].count(),
            }
        )
        finished.append(done[_SCORES].reset_index().assign(row=number))
        for replicate, failure in failed.iterrows():
            where = {"row": number, "experiment": row.experiment, "replicate": replicate}
            method = {"method": row.sampling.trial.name}
            failures.append(where | method | failure[_FAILURE].to_dict())
    swept = pd.DataFrame([row.variant for row in rows]).add_prefix("option_")
    return Tables(
        pd.DataFrame(summaries).join(swept),
        pd.concat(finished, ignore_index=True),
        pd.DataFrame(failures, columns=["row", "experiment", "method", "replicate", *_FAILURE]),
    )
