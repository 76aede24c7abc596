"""Figures 4 and 5 at a glance: a panel per setting, and a point per method and ρ."""

import itertools

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from spikeslab.plots import names, style

_METHODS = ("mala", "hmc", "adaptive", "gibbs", "pymc", "ssvs", "wbb", "bbssl")
_COLUMNS = 4
_MARKERS = "osD^vP<>X"
_TICKS = (0, 0.4, 0.8, 0.85, 0.9, 0.95, 1)


def _panel(axes: Axes, rows: pd.DataFrame, looks: dict[str, dict]) -> None:
    """Each ρ has a slot of width one, in which the methods stand side by side."""
    rhos = np.unique(rows["rho"])
    offsets = np.linspace(-0.45, 0.45, len(looks) + 2)[1:-1]
    for offset, (name, look) in zip(offsets, looks.items(), strict=True):
        points = rows[(rows["label"] == name) & (rows["replicates"] > 0)]
        x = np.searchsorted(rhos, points["rho"]) + offset
        axes.errorbar(x, points["coverage"], points["se"], **look)
    for slot in range(1, len(rhos), 2):
        axes.axvspan(slot - 0.5, slot + 0.5, color="0.95", linewidth=0, zorder=0)
    axes.axhline(style.NOMINAL, zorder=1, **style.GUIDE)
    axes.set_yscale("function", functions=style.STRETCH)
    axes.set_yticks(_TICKS, [f"{tick:g}" for tick in _TICKS])
    axes.set_xticks(range(len(rhos)), [f"{rho:g}" for rho in rhos])
    axes.set(xlim=(-0.5, len(rhos) - 0.5), ylim=(0, 1), xlabel="ρ")


def draw(tables: style.Tables, titles: dict[str, str]) -> style.Drawn:
    table = tables["coverage"]
    table = table[table["experiment"].isin(titles)]
    shown = table["method"].isin(_METHODS) & (table["assumed_slab"] == table["slab"])
    table = table[shown] if shown.any() else table
    labels = map(names.label, table["method"], table["variant"], table.eval("assumed_slab != slab"))
    rows = table.assign(label=list(labels))
    ran = rows[rows["replicates"] > 0].drop_duplicates("label")
    looks: dict[str, dict] = {
        name: {"color": names.colour(method), "marker": marker, "markersize": 4, "linestyle": ""}
        for name, method, marker in zip(ran["label"], ran["method"], itertools.cycle(_MARKERS))
    }
    settings = rows.groupby(style.SETTING, sort=False)
    count, columns = -(-len(settings) // _COLUMNS), min(len(settings), _COLUMNS)
    figure = style.new_figure(11, 0.8 + 2.5 * count)
    panels = figure.subplots(count, columns, sharey=True, squeeze=False)
    for axes, (key, lines) in zip(panels.flat, settings, strict=False):
        _panel(axes, lines, looks)
        about = dict(zip(style.SETTING, key, strict=True))
        own = rows[rows["experiment"] == about["experiment"]]
        varied = [name for name in ("q", "sigma", "thin") if own[name].nunique() > 1]
        words = ", ".join(names.setting(name, about[name]) for name in ("n", "d", *varied, "slab"))
        axes.set_title(f"{style.literal(titles[about['experiment']])}\n{words}")
    for axes in panels.flat[len(settings) :]:
        axes.remove()
    for axes in panels[:, 0]:
        axes.set_ylabel("Coverage of 95% intervals")
    handles = [Line2D([], [], label=name, **look) for name, look in looks.items()]
    figure.legend(
        handles=handles, loc="outside upper center", ncols=9, frameon=False, handletextpad=0
    )
    style.footnote(
        figure,
        f"{style.counts(rows['replicates'])} a point. Bars: ± one standard error. The axis is "
        f"stretched above 0.8. {style.gaps(rows)}",
    )
    return figure, table
