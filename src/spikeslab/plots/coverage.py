"""Figures 4 and 5: a bar per method, a column per ρ and a row of panels per setting."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from spikeslab.plots import names, style

_TICKS = (0, 0.4, 0.8, 0.9, 1)


def _label(row: Any) -> str:
    return names.label(row.method, row.variant, row.assumed_slab != row.slab)


def _size(rows: pd.DataFrame, usual: pd.Series) -> str:
    """How a method's run fell short of the usual size; empty if it did not."""
    ran = rows[rows["status"] != "not run"]
    asked, draws = (ran["replicates"] + ran["failed"]).min(), ran["draws"].min()
    if asked < usual["replicates"] or draws < usual["draws"]:
        return f" ({asked:,} × {draws:,})"
    return ""


def _bars(axes: Axes, rows: pd.DataFrame, order: list[str]) -> None:
    left, text = 0.05, style.SMALL_TEXT
    for row in rows.itertuples():
        y = order.index(row.label)
        if row.replicates:
            hatch = "////" if row.assumed_slab != row.slab else None
            axes.barh(y, row.coverage, 0.78, color=names.colour(row.method), hatch=hatch, lw=0)
            axes.errorbar(row.coverage, y, xerr=row.se, color="black", linewidth=1, capsize=1.5)
            axes.annotate(
                f"{row.coverage:.3f}", (1.01, y), xycoords=("axes fraction", "data"), **text
            )
        if row.status == "not run":
            axes.text(left, y, "not run", color="0.4", style="italic", **text)
        elif row.failed:
            words = f"{row.failed} of {row.failed + row.replicates} failed"
            backing = {"facecolor": "white", "pad": 1, "linewidth": 0}
            axes.text(left, y, words, color=style.WARNING, bbox=backing, **text)
    axes.axvline(style.NOMINAL, **style.GUIDE)
    axes.set_xscale("function", functions=style.STRETCH)
    axes.set_xticks(_TICKS, [f"{tick:g}" for tick in _TICKS])
    axes.tick_params(axis="y", left=False)
    axes.set(xlim=(0, 1), ylim=(len(order) - 0.4, -0.6), xlabel="Coverage")


def draw(tables: style.Tables, titles: dict[str, str]) -> style.Drawn:
    table = tables["coverage"][tables["coverage"]["experiment"].isin(titles)]
    rows = table.assign(label=[_label(row) for row in table.itertuples()])
    usual = pd.Series(
        {"replicates": (rows["replicates"] + rows["failed"]).max(), "draws": rows["draws"].max()}
    )
    settings = rows.groupby(style.SETTING, sort=False)
    heights: Sequence[float] = 1.1 + 0.19 * settings["label"].nunique().to_numpy()
    figure = style.new_figure(3 + 2.3 * max(2, rows["rho"].nunique()), sum(heights) + 0.4)
    strips = figure.subfigures(len(settings), 1, height_ratios=heights, squeeze=False)
    for strip, (key, lines) in zip(strips.flat, settings, strict=True):
        order = list(lines["label"].unique())
        columns = lines.groupby("rho")
        panels = strip.subplots(
            1, len(columns), sharey=True, squeeze=False, gridspec_kw={"wspace": 0.1}
        )[0]
        for axes, (rho, bars) in zip(panels, columns, strict=True):
            _bars(axes, bars, order)
            share = bars.loc[bars["assumed_slab"] == bars["slab"], "feasible_share"].head(1)
            feasible = "".join(f"  ({value:.0%} feasible)" for value in share)
            axes.set_title(f"ρ = {rho:g}{feasible}")
        ticks = [name + _size(lines[lines["label"] == name], usual) for name in order]
        panels[0].set_yticks(range(len(order)), ticks)
        pairs = zip(style.SETTING[1:], key[1:], strict=True)
        parameters = ", ".join(names.setting(*pair) for pair in pairs if pair != ("thin", 1))
        strip.suptitle(f"{style.literal(titles[key[0]])}: {parameters}", fontweight="bold")
    style.footnote(
        figure,
        f"{usual['replicates']:,} replicates × {usual['draws']:,} draws, unless a label gives "
        "fewer. Errors: ± one standard error. Dashed line: 0.95. The axis is stretched above 0.8.",
    )
    return figure, table
