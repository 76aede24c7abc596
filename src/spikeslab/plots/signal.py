"""Which sampler, when? Accuracy as the signal grows, and against the time that it takes."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from spikeslab.plots import names, style

_ACCURACY = ("wasserstein", "pip_error")
_R_SQUARED_TICKS = (0.01, 0.03, 0.1, 0.3, 0.5, 0.7, 0.9)
_FEASIBLE: dict[str, Any] = {"color": "#DDEFE0", "linewidth": 0, "zorder": -1}


def _rows(tables: style.Tables) -> tuple[pd.DataFrame, pd.DataFrame]:
    table = tables["coverage"].query("experiment == 'signal'")
    return table, table.assign(label=list(map(names.of, table.itertuples())))


def _shade_feasible(axes: Axes, rows: pd.DataFrame, left: float) -> None:
    """Up to where half the designs are feasible, interpolated between cells."""
    shares = rows.groupby("r_squared")["feasible_share"].max()
    if shares.max() >= 0.5:
        last = np.flatnonzero(shares >= 0.5)[-1]
        near = shares.iloc[last : last + 2][::-1]
        axes.axvspan(left, np.exp(np.interp(0.5, near, np.log(near.index))), **_FEASIBLE)


def _reference_note(rows: pd.DataFrame) -> str:
    return f"The reference chains' greatest R-hat is {rows['reference_r_hat'].max():.3f}."


def draw(tables: style.Tables) -> style.Drawn:
    table, rows = _rows(tables)
    looks, columns = style.method_looks(rows), rows.groupby("rho")
    figure = style.new_figure(max(9, 5.5 * len(columns)), 7.4)
    panels = figure.subplots(2, len(columns), sharex=True, sharey="row", squeeze=False)
    odds = rows["r_squared"] / (1 - rows["r_squared"])
    ends = [end / (1 + end) for end in (odds.min() / 1.5, odds.max() * 1.5)]
    for (j, (rho, lines)), (i, score) in itertools.product(
        enumerate(columns), enumerate(_ACCURACY)
    ):
        axes = panels[i, j]
        for name, look in looks.items():
            line = lines[lines["label"] == name].sort_values("r_squared")
            axes.errorbar(line["r_squared"], line[score], line[f"{score}_se"], lw=1.2, **look)
        _shade_feasible(axes, lines, ends[0])
        axes.set(xscale="logit", yscale="log", title=f"ρ = {rho:g}" * (i == 0))
        axes.set_xticks(_R_SQUARED_TICKS, [f"{tick:g}" for tick in _R_SQUARED_TICKS])
        axes.set(xlim=ends, xlabel="R²" * i, ylabel=names.score_label(score) * (j == 0))
        axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
        axes.yaxis.set_major_formatter("{x:g}")
    feasible = Patch(label="Feasible: the guarantee holds", **_FEASIBLE)
    figure.legend(handles=[*style.handles(looks), feasible], ncols=5, **style.LEGEND_ABOVE)
    style.footnote(
        figure,
        f"Lower is better; an exact sampler still has Monte Carlo error. "
        f"{style.counts(rows['replicates'])} a point. Bars: ± one standard error. "
        f"{_reference_note(rows)} {style.remarks(rows)}",
    )
    return figure, table


def draw_time(tables: style.Tables) -> style.Drawn:
    """A panel for each ρ and three strengths of signal."""
    table, rows = _rows(tables)
    levels = np.unique(rows["r_squared"])
    shown = {levels[np.abs(levels - aim).argmin()] for aim in (0.02, 0.5, 1)}
    looks, cells = style.method_looks(rows), rows[rows["r_squared"].isin(shown)]
    groups = cells.groupby(["rho", "r_squared"])
    figure, panels = style.panel_grid(
        len(groups), len(shown), (3.8, 3.1), 9, sharex=True, sharey=True
    )
    for index, (axes, ((rho, r_squared), lines)) in enumerate(zip(panels, groups, strict=True)):
        for row in lines[lines["replicates"] > 0].itertuples():
            look: dict[str, Any] = looks[row.label] | {"markersize": 7}
            axes.errorbar(1000 * row.seconds, row.wasserstein, row.wasserstein_se, **look)
        axes.set(xscale="log", yscale="log", title=f"ρ = {rho:g}, R² = {r_squared:.2g}")
        axes.set_xlabel("CPU milliseconds a data set" * (index >= len(panels) - len(shown)))
        axes.set_ylabel(names.score_label("wasserstein") * (index % len(shown) == 0))
        axes.xaxis.set_major_formatter("{x:,g}")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.grid(color="0.92")
    figure.legend(handles=style.handles(looks, linestyle=""), ncols=6, **style.LEGEND_ABOVE)
    style.footnote(
        figure,
        f"The lower left is best. {style.counts(rows['replicates'])} a point, of up to "
        f"{rows['draws'].max():,} draws. Times are medians, without compilation. "
        + style.remarks(rows),
    )
    return figure, table.loc[cells.index]
