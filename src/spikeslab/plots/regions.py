"""Figures 2 and 3."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from spikeslab.plots import names, style

_SIGMA0_AXIS = {"gaussian": ("linear", 0.0, 4.5), "laplace": ("log", 0.1, 100.0)}
_HATCHED: dict[str, Any] = {"facecolor": "none", "hatch": "////"}


def _regions(axes: Axes, lines: pd.DataFrame, along: str, fixed: str, colours: list[Any]) -> None:
    """A region per value of `fixed`. They must be nested, each inside the next."""
    scale, bottom, top = _SIGMA0_AXIS[lines["slab"].iloc[0]]
    beyond = 100 * top  # where an infinite boundary is drawn
    ceiling = hatched_to = np.full(lines[along].nunique(), beyond)
    for colour, (_, curve) in zip(colours, lines.groupby(fixed), strict=True):
        x, strict = curve[along], curve["sigma0"].clip(upper=beyond).to_numpy()
        axes.fill_between(x, strict, ceiling, color=1 - 0.3 * (1 - np.array(colour)), linewidth=0)
        axes.plot(x, strict, color=colour, linewidth=1.5)
        nearly = curve["sigma0_nearly"].clip(upper=beyond).to_numpy()
        if (nearly < 0.9 * strict).any():
            reach = np.fmin(strict, hatched_to)
            axes.fill_between(x, nearly, reach, edgecolor=colour, linewidth=0, **_HATCHED)
            axes.plot(x, nearly, color=colour, linestyle="--")
        ceiling, hatched_to = strict, nearly
    axes.set(yscale=scale, ylim=(bottom, top), xlim=(lines[along].min(), lines[along].max()))
    axes.yaxis.set_major_formatter("{x:g}")


def draw(tables: style.Tables, slab: str) -> style.Drawn:
    table = tables["regions"][tables["regions"]["slab"] == slab]
    figure = style.new_figure(12, 5)
    left, right = figure.subfigures(1, 2, width_ratios=(1, 1.15), squeeze=False)[0]

    axes, lines = left.subplots(), table[table["along"] == "delta"]
    values = np.unique(lines["q"])
    colours = style.ordered_colours(len(values))
    _regions(axes, lines, "delta", "q", colours)
    axes.set(xscale="log", xlabel="δ = n/d", ylabel="σ₀")
    axes.xaxis.set_major_formatter("{x:g}")
    handles = [Patch(color=c, label=f"q = {q:g}") for c, q in zip(colours, values, strict=True)]
    if lines["sigma0_nearly"].notna().any():
        handles.append(Patch(label="fails by\nunder 0.001", edgecolor="0.3", **_HATCHED))
    axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)

    # These regions cross one another, so each has a panel.
    curves = table[table["along"] == "q"].groupby("delta")
    panels = right.subplots(2, -(-len(curves) // 2), sharey=True)
    for axes, (delta, curve) in zip(panels.flat, curves, strict=False):
        _regions(axes, curve, "q", "delta", [(0.15, 0.3, 0.45)])
        empty = ": none is feasible" * bool(np.isinf(curve["sigma0"]).all())
        axes.set(title=f"δ = {delta:g}{empty}", xlabel="q")
    for axes in panels.flat[len(curves) :]:
        axes.remove()
    for axes in panels[:, 0]:
        axes.set_ylabel("σ₀")
    figure.suptitle(f"{names.slab(slab)} slab: asymptotically feasible above each solid line")
    return figure, table
