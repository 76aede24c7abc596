"""Who gets there first: the CPU seconds until the worst inclusion error is under a race's level."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from spikeslab.experiments.running.trial import Race
from spikeslab.experiments.table_files import CELL, SETTING

# The columns that are the same in all runs of one method on one problem.
ENTRANT = ["experiment", *(key for key in SETTING if key != "thin")]
ENTRANT += ["method", "assumed_slab", "variant"]
COLUMNS = ["problem", "method", "variant", "place", "seconds", "seconds_low", "seconds_high"]
COLUMNS += ["status", "arrived", "data_sets", "no_reference", "last_error", "error", "time_limit"]
COLUMNS += ["experiment", "row", "note"]
# Draws whose `joint_error` is this large stray by twice or half what they should.
_WRONG_JOINT_LAW = math.log(2)


def runs_by_entrant(coverage: pd.DataFrame, replicates: pd.DataFrame) -> dict[int, pd.DataFrame]:
    """Each entrant's runs, shortest first, by the first of its rows in `coverage`."""
    groups = coverage.groupby(ENTRANT, sort=False, dropna=False)
    return {
        rows.index[0]: replicates[replicates["row"].isin(rows.index)].sort_values("row")
        for _, rows in groups
    }


def _arrival(runs: pd.DataFrame, race: Race) -> float:
    """On one data set: the time of the first run from which all in time are under the level."""
    runs = runs[runs["seconds"] <= race.seconds]
    stays_under = (runs["pip_error_max"] < race.error)[::-1].cummin()[::-1]
    return runs["seconds"][stays_under].iloc[0] if stays_under.any() else math.inf


def _line(first: pd.Series, runs: pd.DataFrame, race: Race) -> dict[str, Any]:
    """`first` is the entrant's shortest run, in coverage.csv. A failure counts as not arriving."""
    scored = runs.dropna(subset="pip_error_max").groupby("replicate")
    times = [_arrival(each, race) for _, each in scored] + [math.inf] * first["failed"]
    line = {"data_sets": len(times), "arrived": np.isfinite(times).sum(), "note": first["note"]}
    line |= {"no_reference": first["unmixed_references"], "status": first["status"]}
    if not len(scored):
        return line | ({"status": "no reference"} if first["replicates"] else {})
    longest = scored.tail(1)
    # A time can be infinite, so nothing is interpolated: the quartiles are rounded outwards.
    low = np.quantile(times, 0.25, method="lower")
    median, high = np.quantile(times, [0.5, 0.75], method="higher")
    if math.isinf(median):
        line["status"] = "never"
    elif longest["joint_error"].dropna().median() > _WRONG_JOINT_LAW:
        line["status"] = "wrong joint law"
    else:
        line["status"] = "arrived"
    line |= {"seconds": median, "seconds_low": low, "seconds_high": high}
    return line | {"last_error": longest["pip_error_max"].median()}


def _problem(row: pd.Series, experiment: pd.DataFrame) -> str:
    """The experiment's name, with the values that tell its cells apart."""
    swept = [key for key in ENTRANT[1:-3] if experiment[key].nunique() > 1]
    swept = [key for key in swept if key != CELL[-1]]
    words = (f"{k}={row[k]}" if isinstance(row[k], str) else f"{k}={row[k]:.6g}" for k in swept)
    return ", ".join([row["experiment"], *words])


def leaderboard(
    coverage: pd.DataFrame, replicates: pd.DataFrame, races: Mapping[str, Race]
) -> pd.DataFrame:
    """A line per problem and method, the quickest first. `seconds` is a median over data sets."""
    coverage, lines = coverage[coverage["experiment"].isin(races)], []
    for number, runs in runs_by_entrant(coverage, replicates).items():
        first = coverage.loc[number]
        race = races[first["experiment"]]
        line = first[["experiment", "method", "variant"]].to_dict() | _line(first, runs, race)
        line["problem"] = _problem(first, coverage[coverage["experiment"] == first["experiment"]])
        lines.append(line | {"row": number, "error": race.error, "time_limit": race.seconds})
    table = pd.DataFrame(lines, columns=COLUMNS)
    arrived = table["seconds"].where(table["status"] == "arrived").astype(float)
    table["place"] = arrived.groupby(table["problem"]).rank(method="min")
    order = table.assign(first=table.groupby("problem")["row"].transform("min"))
    return table.loc[order.sort_values(["first", "place", "last_error"]).index].reset_index(
        drop=True
    )
