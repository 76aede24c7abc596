"""Figures 2 and 3, and the feasible share of finite designs."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from scipy import stats

from spikeslab.plots import names, style

_CEILING = 8.0  # of σ₀


def _curves(axes: Axes, lines: pd.DataFrame, along: str, fixed: str) -> None:
    curves = lines.groupby(fixed)
    handles: list[Patch] = []
    for colour, (value, curve) in zip(style.ordered_colours(len(curves)), curves, strict=True):
        x = curve[along]
        # An infinite boundary is drawn beyond the top of the panel.
        strict, nearly = (
            curve[key].clip(upper=2 * _CEILING) for key in ("sigma0", "sigma0_nearly")
        )
        axes.fill_between(x, strict, 2 * _CEILING, color=colour, alpha=0.25, linewidth=0)
        axes.plot(x, strict, color=colour)
        if (nearly < strict - 0.1).any():
            shade = {"facecolor": "none", "edgecolor": colour, "linewidth": 0, "alpha": 0.6}
            axes.fill_between(x, nearly, strict, hatch="/\\|-x"[len(handles)] * 2, **shade)
            axes.plot(x, nearly, color=colour, linestyle="--")
        handles.append(Patch(color=colour, label=names.setting(fixed, value)))
    if lines["sigma0_nearly"].notna().any():
        words = "fails by\nunder 0.001"
        handles.append(Patch(label=words, facecolor="none", edgecolor="0.3", hatch="///"))
    axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    axes.set(ylim=(0, _CEILING), xlim=(lines[along].min(), lines[along].max()), ylabel="σ₀")


def draw(tables: style.Tables, slab: str) -> style.Drawn:
    table = tables["regions"][tables["regions"]["slab"] == slab]
    figure = style.new_figure(11, 4.2)
    left, right = figure.subplots(1, 2)
    _curves(left, table[table["along"] == "delta"], "delta", "q")
    left.set(xscale="log", xlabel="δ = n/d")
    left.xaxis.set_major_formatter("{x:g}")
    _curves(right, table[table["along"] == "q"], "q", "delta")
    right.set_xlabel("q, the prior probability of a nonzero coefficient")
    figure.suptitle(f"{names.SLAB_NAMES[slab]} slab: asymptotically feasible above each solid line")
    return figure, table


def _shares(axes: Axes, lines: pd.DataFrame, x: str, by: str) -> None:
    curves = lines.groupby(by)
    for colour, (value, curve) in zip(style.ordered_colours(len(curves)), curves, strict=True):
        share = curve["feasible"] / curve["replicates"]
        tests = map(stats.binomtest, curve["feasible"], curve["replicates"])
        bars = np.abs(np.array([test.proportion_ci() for test in tests]).T - share.to_numpy())
        name = names.setting(by, value)
        axes.errorbar(curve[x], share, bars, color=colour, marker="o", markersize=4, label=name)
    axes.legend(frameon=False, loc="upper left")


def draw_designs(tables: style.Tables) -> style.Drawn:
    table = tables["designs"]
    figure = style.new_figure(12, 3.8)
    growing, *around = figure.subplots(1, 3, sharey=True)
    lines = table[table["along"] == "delta"]
    _shares(growing, lines, "delta", "slab")
    growing.set(xscale="log", xlabel="δ = n/d", ylabel="Share of designs that are feasible")
    growing.set_title(f"d = {lines['d'].iloc[0]}, σ₀ = {lines['sigma0'].iloc[0]:g}")
    slabs = table[table["along"] == "sigma0"].groupby(["slab", "q", "delta"])
    for axes, ((slab, q, delta), lines) in zip(around, slabs, strict=True):
        _shares(axes, lines, "ratio", "d")
        axes.axvline(1, **style.GUIDE)
        axes.set_xlabel("σ₀ over the asymptotic boundary")
        axes.set_title(f"{names.SLAB_NAMES[slab]} slab, q = {q:g}, δ = {delta:g}")
    style.footnote(
        figure, f"{style.counts(table['replicates'])} a point, with exact 95% intervals."
    )
    return figure, table
