"""Set a run's rows beside others: the R package's, the reference run's, and each its own count."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from spikeslab.experiments.config import GRID_KEYS
from spikeslab.experiments.judging.verdicts import LEAST_REPLICATES, standard_error
from spikeslab.experiments.table_files import SETTING, with_implied

_CELL = [*SETTING, "assumed_slab"]
_COMPARED = {"coverage": "se", "width": "width_se", "interval_score": "interval_score_se"}
_COMPARED |= {"expected_coverage": "expected_coverage_se"}
_COMPILED_ONLY = r"(, )?(search|indicator_given)=\w+"  # options that the R package lacks
_FALSE_ALARM = 0.01  # the chance that a sound run is flagged anywhere, at most


def beside_r(coverage: pd.DataFrame, replicates: pd.DataFrame) -> pd.DataFrame:
    """Each compiled baseline and its R counterpart, over the replicates that both finished."""
    keys = ["experiment", *_CELL, "draws", "method"]
    shared = coverage["variant"].str.replace(_COMPILED_ONLY, "", regex=True).str.strip(", ")
    rows = coverage.assign(shared=shared).reset_index(names="row")
    in_r = rows[rows["method"].str.startswith("r_")]
    in_r = in_r.assign(method=in_r["method"].str.removeprefix("r_"))
    pairs = rows.merge(in_r, on=[*keys, "shared"], suffixes=("", "_r"))
    table = []
    for pair in pairs.to_dict("records"):
        ours, theirs = (replicates[replicates["row"] == pair[side]] for side in ("row", "row_r"))
        both = ours.merge(theirs, on="replicate", suffixes=("", "_r"))
        line = {key: pair[key] for key in [*keys, "variant", "options"]}
        line |= {"status_r": pair["status_r"], "replicates": len(both)}
        for score in ("coverage", "expected_coverage", "width"):
            compiled, r = both[score], both[f"{score}_r"]
            line |= {score: compiled.mean(), f"{score}_r": r.mean()}
            line[f"{score}_difference_se"] = standard_error(compiled - r)
        line |= {"seconds": both["seconds"].median(), "seconds_r": both["seconds_r"].median()}
        table.append(line)
    return pd.DataFrame(table) if table else pd.DataFrame(columns=keys)


def counted_against_expected(coverage: pd.DataFrame, replicates: pd.DataFrame) -> pd.DataFrame:
    """The two measures of coverage for each distinct row, with their difference's standard error.

    They have one mean if the reference chains are right, so this is the check on those chains.
    """
    keys = [*_CELL, "method", "options", "draws", "burn_in"]
    scores = replicates.dropna(subset="expected_coverage")
    differences = (scores["coverage"] - scores["expected_coverage"]).groupby(scores["row"])
    table = scores.groupby("row")[["coverage", "expected_coverage"]].mean()
    table = table.assign(se=differences.agg(standard_error), replicates=differences.size())
    table = coverage[keys].join(table.dropna(), how="inner").sort_values("replicates")
    table = table.drop_duplicates(keys, keep="last").sort_index()
    return table.assign(z=(table["coverage"] - table["expected_coverage"]) / table["se"])


def _as_printed(table: pd.DataFrame) -> pd.DataFrame:
    """With a cell's numbers to the eight digits that older tables have."""
    numeric = [name for name, key in GRID_KEYS.items() if key.numeric and name in SETTING]
    return table.assign(**{name: [float(f"{x:.8g}") for x in table[name]] for name in numeric})


def against_reference(
    coverage: pd.DataFrame, reference: pd.DataFrame | None, independent: bool = True
) -> pd.DataFrame:
    """One line per score of each cell and method that both runs have.

    A line differs if its z is beyond the Bonferroni limit. Scores depend on the length of the
    chain, so runs of different lengths are listed without a verdict. Runs of one seed share their
    data and random streams: they can differ, but agreeing is no evidence.
    """
    keys = [*_CELL, "method", "options"]
    columns = [*keys, "score", "value", "reference", "se", "z", "verdict"]
    if reference is None:
        return pd.DataFrame(columns=columns)
    reference = with_implied(reference)
    compared = {score: error for score, error in _COMPARED.items() if score in reference}
    ours, theirs = (
        table[table["replicates"] > 0]
        .pipe(_as_printed)
        .sort_values(["draws", "replicates"], kind="stable")
        .drop_duplicates([*keys, "draws", "burn_in"], keep="last")
        for table in (coverage, reference)
    )
    both = ours.merge(theirs, on=keys, suffixes=("", "_ref")).sort_values(keys, kind="stable")
    both["same_size"] = (both["draws"] == both["draws_ref"]) & (
        both["burn_in"] == both["burn_in_ref"]
    )
    both = both[both["same_size"] | ~both.groupby(keys, dropna=False)["same_size"].transform("any")]
    counts = both[["replicates", "replicates_ref"]].to_numpy(dtype=float)
    judged = both["same_size"] & (counts.min(axis=1) >= LEAST_REPLICATES)
    tests = max(1, int(judged.sum()) * len(compared))
    limit = -stdtrit(np.maximum(counts.max(axis=1) - 1, 1), _FALSE_ALARM / 2 / tests)
    lines = []
    for score, error in compared.items():
        # The larger of the two spreads: a small run can miss a heavy tail altogether.
        spread = np.fmax(*(both[[error, f"{error}_ref"]].to_numpy(dtype=float) * counts**0.5).T)
        se = spread * np.sqrt((1 / counts).sum(axis=1))
        difference = both[score] - both[f"{score}_ref"]
        z = (difference / se).mask(difference == 0, 0.0)
        verdict = np.select(
            [~both["same_size"], ~judged | z.isna(), z.abs() > limit],
            ["other chain length", "too few replicates", "differs"],
            "agrees" if independent else "same seed",
        )
        values = {"value": both[score], "reference": both[f"{score}_ref"]}
        lines.append(both[keys].assign(score=score, **values, se=se, z=z, verdict=verdict))
    return pd.concat(lines, ignore_index=True)[columns]
