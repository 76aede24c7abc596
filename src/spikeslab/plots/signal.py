"""Which sampler, when? Accuracy as the signal grows, and against the time that it takes."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from spikeslab.plots import names, style

# A row of panels for each kind of method. Gibbs is in every row, as the yardstick.
_DECOMPOSED = ("mala", "hmc", "alternating", "adaptive")
_APPROXIMATE = ("ssvs", "wbb", "bbssl", "r_ssvs", "r_wbb", "r_bbssl", "r_susie", "prior")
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


def _kinds(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    method = rows["method"]
    kinds = {
        "The paper's decomposition": method.isin(_DECOMPOSED),
        "Other samplers": ~method.isin([*_DECOMPOSED, *_APPROXIMATE, "gibbs"]),
        "Approximations": method.isin(_APPROXIMATE),
    }
    found = {name: rows[own | (method == "gibbs")] for name, own in kinds.items() if own.any()}
    return found or {"": rows}


def draw(tables: style.Tables) -> style.Drawn:
    table, rows = _rows(tables)
    looks, kinds, rhos = style.method_looks(rows), _kinds(rows), np.unique(rows["rho"])
    figure = style.new_figure(max(8, 2.5 + 4 * len(rhos)), 1.2 + 2.6 * len(kinds))
    panels = figure.subplots(len(kinds), len(rhos), sharex=True, sharey=True, squeeze=False)
    odds = rows["r_squared"] / (1 - rows["r_squared"])
    ends = [end / (1 + end) for end in (odds.min() / 1.5, odds.max() * 1.5)]
    for strip, (kind, own) in zip(panels, kinds.items(), strict=True):
        shown = {name: look for name, look in looks.items() if name in set(own["label"])}
        for axes, rho in zip(strip, rhos, strict=True):
            lines = own[own["rho"] == rho].sort_values("r_squared")
            for name, look in shown.items():
                line = lines.loc[lines["label"] == name]
                axes.errorbar(
                    *line[["r_squared", "wasserstein", "wasserstein_se"]].values.T, **look
                )
            _shade_feasible(axes, rows[rows["rho"] == rho], ends[0])
            axes.set(xscale="logit", yscale="log", xlim=ends)
            axes.set_xticks(_R_SQUARED_TICKS, [f"{tick:g}" for tick in _R_SQUARED_TICKS])
            axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
            axes.yaxis.set_major_formatter("{x:g}")
        strip[0].set_ylabel(names.score_label("wasserstein"))
        beside: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5)}
        strip[-1].legend(handles=style.handles(shown), title=kind, frameon=False, **beside)
    for top, bottom, rho in zip(panels[0], panels[-1], rhos, strict=True):
        top.set_title(f"ρ = {rho:g}")
        bottom.set_xlabel("R²")
    feasible = Patch(label="Feasible: the paper's guarantee holds", **_FEASIBLE)
    figure.legend(handles=[feasible], **style.LEGEND_ABOVE)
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
