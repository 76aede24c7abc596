"""Coverage and mixing over the δ–σ₀ plane, across the boundary of the feasible region."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize

from spikeslab.plots import names, style


def _plane(rows: pd.DataFrame, score: str) -> pd.DataFrame:
    plane = rows.pivot(index="sigma0", columns="delta", values=score).sort_index(ascending=False)
    return plane.rename(index="{:g}".format, columns="{:g}".format)


def _outline(axes: Axes, inside: np.ndarray) -> None:
    """Draw the edges that part cells inside from cells outside."""
    rows, columns = np.nonzero(inside[1:] != inside[:-1])
    axes.hlines(rows + 1, columns, columns + 1, color="black", linewidth=2.5)
    rows, columns = np.nonzero(inside[:, 1:] != inside[:, :-1])
    axes.vlines(columns + 1, rows, rows + 1, color="black", linewidth=2.5)


def draw(tables: style.Tables, experiment: str, title: str, grid: Sequence[str]) -> style.Drawn:
    table = tables["coverage"][tables["coverage"]["experiment"] == experiment]
    others = [key for key in grid if key not in ("delta", "sigma0") and table[key].nunique() > 1]
    facets = table.groupby(["method", "variant", "assumed_slab", *others], sort=False)
    scores = {
        "feasible_share": ("feasible share", ".2f", "Greens", Normalize(0, 1.6)),
        "coverage": ("coverage", ".2f", "RdBu", Normalize(0.75, 1.15)),
    }
    if table["ess_least"].notna().any():
        scale = LogNorm(1, 30 * table["draws"].max())
        scores["ess_least"] = ("least ESS", ".0f", "Purples", scale)
    width, height = 0.9 + 0.42 * table["delta"].nunique(), 0.9 + 0.3 * table["sigma0"].nunique()
    figure = style.new_figure(max(width, 3.4) * len(scores), height * len(facets) + 0.8)
    panels = figure.subplots(len(facets), len(scores), squeeze=False)
    for strip, ((method, variant, slab, *key), rows) in zip(panels, facets, strict=True):
        name = names.label(method, variant, slab != rows["slab"].iloc[0])
        name = ", ".join([name, *map(names.setting, others, key)])
        for axes, (score, (words, digits, colours, norm)) in zip(
            strip, scores.items(), strict=True
        ):
            text = {"annot": True, "fmt": digits, "annot_kws": {"fontsize": "x-small"}}
            plane = _plane(rows, score)
            if plane.notna().any(axis=None):
                sns.heatmap(plane, ax=axes, cmap=colours, norm=norm, cbar=False, **text)
                _outline(axes, _plane(rows, "feasible_share").to_numpy() >= 0.5)
            else:
                style.leave_empty(axes, "no replicates")
            axes.set(title=f"{name}: {words}", xlabel="δ = n/d", ylabel="σ₀")
            axes.tick_params(axis="y", rotation=0)
    figure.suptitle(style.literal(title), fontweight="bold")
    style.footnote(
        figure,
        f"{style.counts(table['replicates'])} × {table['draws'].max():,} draws a cell. The "
        f"standard error of a coverage is at most {table['se'].max():.3f}. Most designs are "
        f"feasible above the black line. {style.gaps(table)}",
    )
    return figure, table
