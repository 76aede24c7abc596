"""Figures 2 and 3, and the feasible share of finite designs."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from scipy import stats

from spikeslab.plots import names, style

_SIGMA0_AXIS = {"gaussian": ("linear", 0.0, 4.5), "laplace": ("log", 0.1, 100.0)}


def _curves(axes: Axes, lines: pd.DataFrame, along: str, fixed: str) -> None:
    scale, bottom, top = _SIGMA0_AXIS[lines["slab"].iloc[0]]
    beyond = 100 * top  # where an infinite boundary is drawn
    curves = lines.groupby(fixed)
    layers = list(zip(style.ordered_colours(len(curves)), curves, strict=True))
    # The smaller regions go on top of the larger.
    for colour, (_, curve) in sorted(layers, key=lambda layer: layer[1][1]["sigma0"].median()):
        strict = curve["sigma0"].clip(upper=beyond)
        pale = 1 - 0.3 * (1 - np.array(colour))
        axes.fill_between(curve[along], strict, beyond, color=pale, linewidth=0)
        axes.plot(curve[along], strict, color=colour, linewidth=1.5)
    nearly = lines.pivot(index=along, columns=fixed, values="sigma0_nearly").clip(upper=beyond)
    for colour, (value, curve) in layers:
        edge, strict = nearly[value], curve["sigma0"].clip(upper=beyond).to_numpy()
        if (edge < 0.9 * strict).any():
            # Hatch up to the next curve, whose own hatching goes on from there.
            following = nearly.where(nearly.gt(edge, axis=0)).min(axis=1)
            hatching = {"facecolor": "none", "edgecolor": colour, "linewidth": 0, "hatch": "////"}
            axes.fill_between(edge.index, edge, np.fmin(strict, following), **hatching)
            axes.plot(edge, color=colour, linestyle="--")
    handles = [Patch(color=colour, label=names.setting(fixed, at)) for colour, (at, _) in layers]
    if nearly.notna().any(axis=None):
        words = "fails by\nunder 0.001"
        handles.append(Patch(label=words, facecolor="none", edgecolor="0.3", hatch="////"))
    axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    axes.set(yscale=scale, ylim=(bottom, top), ylabel="σ₀")
    axes.set_xlim(lines[along].min(), lines[along].max())
    axes.yaxis.set_major_formatter("{x:g}")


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
    axes.legend(frameon=False, loc="lower right")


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
