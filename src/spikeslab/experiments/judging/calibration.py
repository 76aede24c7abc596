"""Simulation-based calibration: is the rank of the true θ's log-likelihood uniform?"""

from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

from spikeslab.experiments.scores.catalog import LEAST_REPLICATES
from spikeslab.experiments.table_files import CELL, told_the_truth

_POINTS = np.linspace(0, 1, 51)
_GROUP = ["experiment", "method", "variant"]
_band = cache(stats.kstwo.ppf)


def calibration(coverage: pd.DataFrame, replicates: pd.DataFrame) -> pd.DataFrame:
    """The ranks' distribution function less the uniform one, per experiment and method.

    Only rows with the right model, and a truth from it, can be calibrated. An experiment's cells
    have independent data and are pooled. `band` is Kolmogorov's exact 95% band, which holds at all
    points at once. `departure` is the greatest excess, with its sign.
    """
    columns = [*_GROUP, "options", "replicates", "coverage", "p", "band", "departure"]
    columns += ["rank", "excess"]
    parts = []
    right = coverage[told_the_truth(coverage)]
    right = right[right["rank"].notna() | (right["replicates"] == 0)]
    for key, rows in right.groupby(_GROUP, sort=False):
        sizes = ["replicates", "thin", "draws", "chains"]  # a cell's rows share their data
        rows = rows.sort_values(sizes, ascending=[False, True, False, False]).drop_duplicates(CELL)
        scores = replicates[replicates["row"].isin(rows.index)]
        part = dict(zip(_GROUP, key, strict=True)) | {"replicates": len(scores), "rank": _POINTS}
        part["options"] = rows["options"].iloc[0]
        if len(scores) >= LEAST_REPLICATES:
            ranks = np.sort(scores["rank"])
            test = stats.ks_1samp(ranks, stats.uniform.cdf)
            part |= {
                "coverage": scores["coverage"].mean(),
                "p": test.pvalue,
                "departure": test.statistic * test.statistic_sign,
                "band": _band(0.95, len(ranks)),
                "excess": np.searchsorted(ranks, _POINTS, side="right") / len(ranks) - _POINTS,
            }
        parts.append(pd.DataFrame(part).reindex(columns=columns))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)
