"""Figures 4 and 5 at a glance: coverage beside the distance from the posterior."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from spikeslab.plots import names, style

_BESIDE = ("alternating", "adaptive", "gibbs", "prior")  # shown with the paper's methods
_SCORES = ("expected_coverage", "wasserstein")


def _panel(axes: Axes, rows: pd.DataFrame, score: str, looks: dict[str, dict]) -> None:
    """Each ρ has a slot of width one, in which the methods stand side by side."""
    feasible = rows.groupby("rho")["feasible_share"].first()
    offsets = np.linspace(-0.5, 0.5, len(looks) + 2)[1:-1]
    for offset, (name, look) in zip(offsets, looks.items(), strict=True):
        points = rows[(rows["label"] == name) & (rows["replicates"] > 0)]
        x = np.searchsorted(feasible.index, points["rho"]) + offset
        axes.errorbar(x, points[score], points[f"{score}_se"], linestyle="", **look)
    for slot, share in enumerate(feasible):
        axes.axvline(slot + 0.5, color="0.8", linewidth=0.6, zorder=0)
        if share < 0.5:
            axes.axvspan(slot - 0.5, slot + 0.5, **style.INFEASIBLE)
    axes.set_xticks(range(len(feasible)), [f"ρ = {rho:g}" for rho in feasible.index])
    axes.tick_params(axis="x", bottom=False)
    axes.set(xlim=(-0.5, len(feasible) - 0.5), ylabel=names.score_label(score))
    if score == "expected_coverage":
        axes.axhline(style.NOMINAL, zorder=1, **style.GUIDE)
        axes.set_ylim(min(axes.get_ylim()[0], 0.75), 1)
    elif (rows[score] > 0).any():
        axes.set(
            yscale="log", ylim=(min(0.009, rows[score].min()), max(1.1, 1.3 * rows[score].max()))
        )
        axes.yaxis.set_major_formatter("{x:g}")


def draw(tables: style.Tables, titles: dict[str, str]) -> style.Drawn:
    table = tables["coverage"]
    table = table[table["experiment"].isin(titles)]
    main = table["method"].isin(_BESIDE) | table.apply(names.in_paper, axis=1)
    shown = main & (table["assumed_slab"] == table["slab"])
    table = table[shown] if shown.any() else table
    rows = table.assign(label=list(map(names.of, table.itertuples())))
    looks, settings = (
        style.method_looks(rows),
        rows.groupby(style.SETTING, sort=False, dropna=False),
    )
    figure, panels = style.panel_grid(2 * len(settings), 2, (5.5, 1.9))
    for left, right, (key, lines) in zip(panels[::2], panels[1::2], settings, strict=True):
        for axes, score in zip((left, right), _SCORES, strict=True):
            _panel(axes, lines, score, looks)
        about = dict(zip(style.SETTING, key, strict=True))
        own = rows[rows["experiment"] == about["experiment"]]
        others = (name for name in style.SETTING if name not in ("n", "d", "slab"))
        varied = [name for name in others if own[name].nunique() > 1]
        words = ", ".join(names.setting(name, about[name]) for name in ("n", "d", *varied, "slab"))
        left.set_title(names.literal(f"{titles[about['experiment']]}: {words}"), loc="left")
    panels[1].set_title("Distance from the posterior: lower is better", loc="left")
    infeasible = Patch(label="Most designs infeasible", **style.INFEASIBLE)
    handles = [*style.handles(looks, linestyle=""), infeasible]
    figure.legend(handles=handles, ncols=6, **style.LEGEND_ABOVE)
    style.footnote(
        figure,
        f"{style.counts(rows['replicates'])} a point. Bars: ± one standard error, often smaller "
        "than the marker. Prior draws ignore the data: they cover, and only the distance shows it. "
        + style.remarks(rows),
    )
    return figure, table
