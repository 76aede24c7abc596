"""Coverage and mixing over the δ–σ₀ plane, across the boundary of the feasible region."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize

from spikeslab.experiments.scores.catalog import score_named
from spikeslab.plots import names, style

_COVERAGE = (".2f", "RdBu", Normalize(0.75, 1.15))
# How to write and colour a score. Any other gets two digits and a scale of its own.
_LOOKS = {
    "feasible_share": (".2f", "Greens", Normalize(0, 1.6)),
    "coverage": _COVERAGE,
    "expected_coverage": _COVERAGE,
    "ess_least": (".0f", "Purples", LogNorm(1, 3e5)),
    "ess_per_second": (".1g", "Purples", LogNorm(1, 1e8)),
}
_USUAL = ("coverage", "expected_coverage", "ess_least")
_COLUMNS = 4


def _plane(rows: pd.DataFrame, score: str) -> pd.DataFrame:
    plane = rows.pivot(index="sigma0", columns="delta", values=score).sort_index(ascending=False)
    return plane.rename(index="{:g}".format, columns="{:g}".format)


def _outline(axes: Axes, inside: np.ndarray) -> None:
    """Draw the edges that part cells inside from cells outside."""
    rows, columns = np.nonzero(inside[1:] != inside[:-1])
    axes.hlines(rows + 1, columns, columns + 1, color="black", linewidth=2.5)
    rows, columns = np.nonzero(inside[:, 1:] != inside[:, :-1])
    axes.vlines(columns + 1, rows, rows + 1, color="black", linewidth=2.5)


def draw(
    tables: style.Tables, experiment: str, title: str, grid: Sequence[str], scores: Sequence[str]
) -> style.Drawn:
    table = tables["coverage"][tables["coverage"]["experiment"] == experiment]
    others = [key for key in grid if key not in ("delta", "sigma0") and table[key].nunique() > 1]
    scores = [
        score for score in scores or _USUAL if score in table and table[score].notna().any()
    ] or ["coverage"]
    maps = {}
    for key, rows in table.groupby(
        ["method", "variant", "assumed_slab", *others], sort=False, dropna=False
    ):
        where = list(map(names.setting, others, key[3:]))
        slab = ["wrong slab"] * (key[2] != rows["slab"].iloc[0])
        maps[", ".join(["Feasible share", *slab, *where])] = rows, "feasible_share"
        for score in scores:
            name = ", ".join([names.of(rows.iloc[0]), *where])
            maps[f"{name}\n{names.score_label(score)}"] = rows, score
    size = (max(2.9, 0.8 + 0.42 * table["delta"].nunique()), 1.1 + 0.3 * table["sigma0"].nunique())
    figure, panels = style.panel_grid(len(maps), _COLUMNS - (len(maps) in (5, 6)), size)
    for axes, (name, (rows, score)) in zip(panels, maps.items(), strict=True):
        digits, colours, norm = _LOOKS.get(score, (".2f", "Purples", None))
        text = {"annot": True, "fmt": digits, "annot_kws": {"fontsize": "small"}}
        plane = _plane(rows, score)
        if plane.notna().any(axis=None):
            sns.heatmap(plane, ax=axes, cmap=colours, norm=norm, cbar=False, **text)
            _outline(axes, _plane(rows, "feasible_share").to_numpy() >= 0.5)
        else:
            style.leave_empty(axes, "no replicates")
        axes.set(title=names.literal(name), xlabel="δ = n/d", ylabel="σ₀")
        axes.tick_params(axis="y", rotation=0)
    errors = {
        score: table[score_named(score).error_column].max()
        for score in scores
        if "coverage" in score
    }
    largest = " ".join(
        f"{names.score_label(score)} has a standard error of at most {error:.3f}."
        for score, error in errors.items()
        if np.isfinite(error)
    )
    figure.suptitle(names.literal(title), fontweight="bold")
    style.footnote(
        figure,
        f"{style.counts(table['replicates'])} × {table['draws'].max():,} draws a cell. {largest} "
        f"Most designs are feasible above the black line. {style.remarks(table)}",
    )
    return figure, table
