"""The calibration figure: a panel per method, with the ranks' departure from uniformity."""

import textwrap

import pandas as pd
from matplotlib.axes import Axes

from spikeslab.plots import names, style

_COLUMNS = 8


def _panel(axes: Axes, curve: pd.DataFrame) -> None:
    first = curve.iloc[0]
    title = textwrap.fill(names.label(first["method"], first["variant"]), 24)
    axes.set(xlim=(0, 1), xticks=(0, 0.5, 1), xticklabels=("0", "0.5", "1"))
    if not first["replicates"]:
        axes.set_title(f"{title}\n", fontsize="small")
        axes.set_yticks([])
        style.leave_empty(axes, "no replicates")
        return
    axes.axhspan(-first["band"], first["band"], color="0.9", linewidth=0)
    axes.plot(curve["rank"], curve["excess"], color=names.colour(first["method"]), linewidth=1.6)
    reach = 1.15 * max(2 * first["band"], curve["excess"].abs().max())
    axes.set_ylim(-reach, reach)
    axes.tick_params(labelsize="x-small")
    p = "p < 0.001" if first["p"] < 0.001 else f"p = {first['p']:.2g}"
    text = f"{title}\ncovers {first['coverage']:.3f}, {p}"
    axes.set_title(text, fontsize="small", color=style.WARNING if first["p"] < 0.05 else "black")
    size = style.counts(curve["replicates"])
    axes.text(0.04, 0.95, size, transform=axes.transAxes, **style.SMALL_TEXT)


def draw(tables: style.Tables, titles: dict[str, str]) -> style.Drawn:
    table = tables["calibration"][tables["calibration"]["experiment"].isin(titles)]
    experiments = [
        (name, lines.groupby(["method", "variant"], sort=False))
        for name, lines in table.groupby("experiment", sort=False)
    ]
    if not experiments:
        figure = style.new_figure(6, 1)
        figure.text(0.5, 0.5, "No method ran under the right slab.", ha="center")
        return figure, table
    columns = min(_COLUMNS, max(len(curves) for _, curves in experiments))
    rows = [-(-len(curves) // columns) for _, curves in experiments]
    heights = [0.6 + 1.6 * count for count in rows]
    figure = style.new_figure(max(7, 1.85 * columns), sum(heights) + 0.5)
    strips = figure.subfigures(len(rows), 1, height_ratios=heights, squeeze=False)
    for strip, count, (name, curves) in zip(strips.flat, rows, experiments, strict=True):
        panels = strip.subplots(count, columns, squeeze=False)
        for axes, (_, curve) in zip(panels.flat, curves, strict=False):
            _panel(axes, curve)
        for axes in panels.flat[len(curves) :]:
            axes.remove()
        strip.suptitle(style.literal(titles[name]), fontweight="bold")
        strip.supxlabel("Rank of the true θ's log-likelihood among the draws", fontsize="medium")
        strip.supylabel("ECDF − uniform", fontsize="medium")
    style.footnote(
        figure,
        "Grey: the simultaneous 95% band of a calibrated sampler. Red titles: outside it, as one "
        "calibrated panel in twenty will be. Each panel has its own scale.",
    )
    return figure, table
