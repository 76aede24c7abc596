"""Turn batches of records into one row per cell and method."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spikeslab.experiments.running import store
from spikeslab.experiments.running.leaderboard import leaderboard
from spikeslab.experiments.running.rows import Row
from spikeslab.experiments.running.trial import OUT_OF_TIME, Race
from spikeslab.experiments.scores.catalog import SCORES, STAT, score_named

_FAILURE = ["batch", "error", "traceback"]
_SHORTEST = next(Race.sizes())[::2]


class Tables(NamedTuple):
    coverage: pd.DataFrame  # one row per cell and method
    replicates: pd.DataFrame  # one row per finished replicate; `row` indexes `coverage`
    failures: pd.DataFrame  # one row per failed replicate
    leaderboard: pd.DataFrame  # one row per problem and method of a race


def _records_by_task(batches: Iterable[str | Path]) -> dict[str, pd.DataFrame]:
    parts = defaultdict(list)
    for path in batches:
        records = pd.DataFrame(store.read_records(path)).assign(batch=Path(path).name)
        for key, part in records.groupby("task"):
            parts[key].append(part.drop(columns="task").set_index("replicate"))
    return {key: pd.concat(found).sort_index() for key, found in parts.items()}


def _summarise(row: Row, scores: pd.DataFrame, concerns: pd.Series, errors: pd.Series) -> Any:
    summary: dict[str, Any] = {"replicates": len(scores)}
    columns = dict(zip(scores, scores.to_numpy().T, strict=True))
    for name in columns:
        summary |= score_named(name).summarise(columns)
    if row.not_run:
        status, note = "not run", row.not_run
    elif len(errors):
        status, note = "partly failed" if len(scores) else "failed", errors.iloc[0]
    else:
        status, note = "ok", ""
    return summary | {
        "concerns": next(iter(concerns.dropna()), ""),
        "status": status,
        "failed": len(errors),
        "note": " ".join(note.split()),
    }


def aggregate(rows: Sequence[Row], batches: Iterable[str | Path]) -> Tables:
    """Summarise each row over its replicates. Standard errors are over replicates too."""
    records = _records_by_task(batches)
    summaries: list[dict[str, Any]] = []
    finished, failures, variants = [], [], []
    for row in rows:
        race = row.sampling.trial.race
        data = records[row.simulation.key].iloc[: row.replicates]
        own = data.iloc[:0] if row.not_run else records[row.sampling.key].iloc[: row.replicates]
        if OUT_OF_TIME in own:
            own = own[own[OUT_OF_TIME].isna()]
        if race and (row.sampling.trial.draws, row.sampling.trial.thin) != _SHORTEST:
            own = own[own["error"].isna()] if "error" in own else own  # a failure counts once
            if own.empty:  # no replicate got this far
                continue
        stats = [name for name in own if name.startswith(STAT) and own[name].notna().any()]
        own = own.reindex(columns=[*SCORES, *stats, "concerns", "checksum", *_FAILURE])
        data = data.reindex(columns=["checksum", "feasible", "feasible_at_paper_gamma"])
        done, failed = own[own["error"].isna()], own[own["error"].notna()]
        if not np.allclose(done["checksum"], data["checksum"].fillna(done["checksum"])[done.index]):
            raise RuntimeError(
                f"{row.sampling.key} was sampled on other data than is simulated now, as can "
                "happen when NumPy changes; delete this run's results folder and run again"
            )
        number, scores = len(summaries), done[[*SCORES, *stats]].astype(float)
        summaries.append(
            row.describe()
            | _summarise(row, scores, done["concerns"], failed["error"])
            | {
                "feasible_share": data["feasible"].mean(),
                "feasible_at_paper_gamma": data["feasible_at_paper_gamma"].mean(),
                "designs": data["feasible"].count(),
            }
        )
        finished.append(scores.reset_index().assign(row=number))
        variants.append(row.variant)
        for replicate, failure in failed.iterrows():
            where = {"row": number, "experiment": row.experiment, "replicate": replicate}
            method = {"method": row.sampling.trial.name}
            failures.append(where | method | failure[_FAILURE].to_dict())
    coverage = pd.DataFrame(summaries).join(pd.DataFrame(variants).add_prefix("option_"))
    replicates = pd.concat(finished, ignore_index=True)
    races = {row.experiment: race for row in rows if (race := row.sampling.trial.race)}
    return Tables(
        coverage,
        replicates,
        pd.DataFrame(failures, columns=["row", "experiment", "method", "replicate", *_FAILURE]),
        leaderboard(coverage, replicates, races),
    )
