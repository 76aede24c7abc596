"""Figures 4 and 5 and their companions: a bar per method, a column per ρ, a strip per setting."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from spikeslab.experiments.table_files import is_usual
from spikeslab.plots import names, style

# The bars start at zero, as the paper's do. The last quarter, where they differ, is magnified.
_COVERAGES, _PLACES = (-1, 0, 0.75, 1, 2), (-1, 0, 0.18, 1, 2)
_TICKS = (0, 0.75, 0.8, 0.85, 0.9, 0.95, 1)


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
            expected = "–" if pd.isna(row.expected_coverage) else f"{row.expected_coverage:.3f}"
            style.beside(axes, y, f"{row.coverage:.3f} ({expected})")
        if row.status == "not run":
            axes.text(left, y, "not run", color="0.4", style="italic", **text)
        elif row.failed:
            words = f"{row.failed} of {row.failed + row.replicates} failed"
            backing = {"facecolor": "white", "pad": 1, "linewidth": 0}
            axes.text(left, y, words, color=style.WARNING, bbox=backing, **text)
    axes.axvline(style.NOMINAL, **style.GUIDE)
    forward, back = (_COVERAGES, _PLACES), (_PLACES, _COVERAGES)
    axes.set_xscale(
        "function", functions=[partial(np.interp, xp=a, fp=b) for a, b in (forward, back)]
    )
    axes.axvline(_COVERAGES[2], color="white", linewidth=2.5, zorder=1.5)
    axes.set_xticks(_TICKS, [f"{tick:g}" for tick in _TICKS])
    axes.tick_params(axis="y", left=False)
    axes.set(xlim=(0, 1), ylim=(len(order) - 0.4, -0.6), xlabel="Counted coverage")


def draw(tables: style.Tables, titles: dict[str, str], companion: bool = False) -> style.Drawn:
    """The paper's own methods; or, for the companion figure, all the others."""
    table = tables["coverage"][tables["coverage"]["experiment"].isin(titles)]
    table = table[[names.in_paper(row) != companion for row in table.itertuples()]]
    if table.empty:
        figure = style.new_figure(6, 1)
        figure.text(0.5, 0.5, "This run has none of this figure's methods.", ha="center")
        return figure, table
    rows = table.assign(label=list(map(names.of, table.itertuples())))
    usual = pd.Series(
        {"replicates": (rows["replicates"] + rows["failed"]).max(), "draws": rows["draws"].max()}
    )
    settings = rows.groupby(style.SETTING, sort=False, dropna=False)
    heights: Sequence[float] = 1.1 + 0.23 * settings["label"].nunique().to_numpy()
    figure = style.new_figure(
        2.2 + companion + 2.7 * max(2, rows["rho"].nunique()), sum(heights) + 0.6
    )
    strips = figure.subfigures(len(settings), 1, height_ratios=heights, squeeze=False)
    for strip, (key, lines) in zip(strips.flat, settings, strict=True):
        order = list(lines["label"].unique())
        columns = lines.groupby("rho")
        panels = strip.subplots(1, len(columns), sharey=True, squeeze=False)[0]
        for axes, (rho, bars) in zip(panels, columns, strict=True):
            _bars(axes, bars, order)
            share = bars.loc[bars["assumed_slab"] == bars["slab"], "feasible_share"].head(1)
            feasible = "".join(f"  ({value:.0%} feasible)" for value in share)
            axes.set_title(f"ρ = {rho:g}{feasible}")
        ticks = [name + _size(lines[lines["label"] == name], usual) for name in order]
        panels[0].set_yticks(range(len(order)), ticks)
        pairs = zip(style.SETTING[1:], key[1:], strict=True)
        parameters = ", ".join(names.setting(*pair) for pair in pairs if not is_usual(*pair))
        strip.suptitle(names.literal(f"{titles[key[0]]}: {parameters}"), fontweight="bold")
    style.footnote(
        figure,
        f"{usual['replicates']:,} replicates × {usual['draws']:,} draws, unless a label gives "
        "fewer. Errors: ± one standard error. Dashed line: 0.95. The axis is magnified from 0.75, "
        "where the bars are cut. Numbers: counted (expected). " + style.remarks(rows),
    )
    return figure, table
