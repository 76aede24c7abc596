"""Figures 4 and 5 at a glance: a panel per setting, and a point per method and ρ."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from spikeslab.plots import names, style

_BESIDE = ("adaptive", "gibbs")  # shown with the paper's methods
_COLUMNS = 2
_MARKERS = "osD^vP<>X"
_INFEASIBLE: dict[str, Any] = {"color": "#F6E8DC", "linewidth": 0}


def _panel(axes: Axes, rows: pd.DataFrame, looks: dict[str, dict]) -> None:
    """Each ρ has a slot of width one, in which the methods stand side by side."""
    feasible = rows.groupby("rho")["feasible_share"].first()
    offsets = np.linspace(-0.5, 0.5, len(looks) + 2)[1:-1]
    for offset, (name, look) in zip(offsets, looks.items(), strict=True):
        points = rows[(rows["label"] == name) & (rows["replicates"] > 0)]
        x = np.searchsorted(feasible.index, points["rho"]) + offset
        axes.errorbar(x, points["expected_coverage"], points["expected_coverage_se"], **look)
    for slot, share in enumerate(feasible):
        axes.axvline(slot + 0.5, color="0.8", linewidth=0.6, zorder=0)
        if share < 0.5:
            axes.axvspan(slot - 0.5, slot + 0.5, zorder=-1, **_INFEASIBLE)
    axes.axhline(style.NOMINAL, zorder=1, **style.GUIDE)
    ticks = [f"ρ = {rho:g}\n{share:.0%} feasible" for rho, share in feasible.items()]
    axes.set_xticks(range(len(feasible)), ticks)
    axes.tick_params(axis="x", bottom=False)
    axes.set(xlim=(-0.5, len(feasible) - 0.5), ylabel="Expected coverage")
    axes.set_ylim(min(axes.get_ylim()[0], 0.75), 1)


def draw(tables: style.Tables, titles: dict[str, str]) -> style.Drawn:
    table = tables["coverage"]
    table = table[table["experiment"].isin(titles)]
    main = table["method"].isin(_BESIDE) | table.apply(names.in_paper, axis=1)
    shown = main & (table["assumed_slab"] == table["slab"])
    table = table[shown] if shown.any() else table
    rows = table.assign(label=list(map(names.of, table.itertuples())))
    ran = rows[rows["replicates"] > 0].drop_duplicates("label")
    looks: dict[str, dict] = {
        name: {"color": names.colour(method), "marker": marker, "markersize": 5, "linestyle": ""}
        for name, method, marker in zip(ran["label"], ran["method"], itertools.cycle(_MARKERS))
    }
    settings = rows.groupby(style.SETTING, sort=False)
    figure, panels = style.panel_grid(len(settings), _COLUMNS, (5.5, 2.9), least_width=9)
    for axes, (key, lines) in zip(panels, settings, strict=True):
        _panel(axes, lines, looks)
        about = dict(zip(style.SETTING, key, strict=True))
        own = rows[rows["experiment"] == about["experiment"]]
        varied = [name for name in ("design", "q", "sigma", "thin") if own[name].nunique() > 1]
        words = ", ".join(names.setting(name, about[name]) for name in ("n", "d", *varied, "slab"))
        axes.set_title(style.literal(f"{titles[about['experiment']]}: {words}"))
    handles = [Line2D([], [], label=name, **look) for name, look in looks.items()]
    infeasible = Patch(label="Most designs infeasible", **_INFEASIBLE)
    figure.legend(handles=[*handles, infeasible], ncols=5, **style.LEGEND_ABOVE)
    style.footnote(
        figure,
        f"{style.counts(rows['replicates'])} a point. Bars: ± one standard error, often smaller "
        f"than the marker. Each panel has its own linear axis. {style.remarks(rows)}",
    )
    return figure, table
