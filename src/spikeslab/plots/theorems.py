"""The figures that check the paper's theory: finite designs, and the lemma on V″."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from spikeslab.experiments.judging.verdicts import Share
from spikeslab.experiments.scores.catalog import LEAST_REPLICATES
from spikeslab.plots import names, style


def _shares(axes: Axes, lines: pd.DataFrame, x: str, by: str) -> None:
    curves = lines.groupby(by)
    for i, (value, curve) in enumerate(curves):
        share, bars = curve["feasible"] / curve["replicates"], None
        if curve["replicates"].min() >= LEAST_REPLICATES:
            counted = map(Share.of, curve["feasible"], curve["replicates"])
            bars = np.abs(np.array([each.interval(0.05) for each in counted]).T - share.to_numpy())
        look = {"color": style.ordered_colours(len(curves))[i], "marker": "o", "markersize": 3.5}
        drawn = axes.errorbar(curve[x], share, bars, label=names.setting(by, value), **look)
        style.dodge(axes, drawn, i, len(curves))
    axes.set_ylim(-0.04, 1.04)


def draw_designs(tables: style.Tables) -> style.Drawn:
    table = tables["designs"]
    families = table.groupby("design")
    figure = style.new_figure(12, 0.6 + 2.6 * len(families))
    panels = figure.subplots(len(families), 3, sharey=True, squeeze=False)
    for (growing, *around), (family, own) in zip(panels, families, strict=True):
        design = names.setting("design", family)
        lines = own[own["along"] == "delta"]
        growing.set(xscale="log", xlabel="δ = n/d", ylabel="Feasible share")
        _shares(growing, lines, "delta", "slab")
        aside = " (outside Theorem 2)" * (family == "student")
        d, sigma0 = lines[["d", "sigma0"]].iloc[0]
        growing.set_title(f"{design}, d = {d:g}, σ₀ = {sigma0:g}{aside}")
        slabs = own[own["along"] == "sigma0"].groupby(["slab", "q", "delta"])
        for axes, ((slab, q, delta), lines) in zip(around, slabs, strict=True):
            _shares(axes, lines, "ratio", "d")
            axes.axvline(1, **style.GUIDE)
            axes.set_xlabel("σ₀ over the asymptotic boundary")
            axes.set_title(f"{design}, {names.setting('slab', slab)}, q = {q:g}, δ = {delta:g}")
    for axes in panels[0, :2]:
        axes.legend(frameon=False, loc="lower right")
    style.footnote(
        figure,
        f"{style.counts(table['replicates'])} a point, with exact 95% intervals. {style.DODGED}",
    )
    return figure, table


def draw_curvature(tables: style.Tables) -> style.Drawn:
    table = tables["curvature"]
    slabs = table.groupby("slab", sort=False)
    figure, panels = style.panel_grid(len(slabs), 3, (3.8, 3), sharey=True)
    for axes, (slab, lines) in zip(panels, slabs, strict=True):
        curves = lines.groupby("q")
        for colour, (q, curve) in zip(style.ordered_colours(len(curves)), curves, strict=True):
            axes.plot(curve["gamma"], curve["ratio"], color=colour, label=names.setting("q", q))
        title = f"{names.setting('slab', slab)}, k = {lines['k'].iloc[0]}"
        axes.set(xscale="log", xlabel="γ", title=title)
    panels[0].set_ylabel("−inf V″ over the bound")
    panels[0].legend(frameon=False)
    return figure, table
