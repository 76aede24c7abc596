"""The calibration figure: a panel per setting, with each method's departure from uniform ranks."""

import pandas as pd
from matplotlib.axes import Axes

from spikeslab.plots import names, style

_COLUMNS = 3


def _panel(axes: Axes, rows: pd.DataFrame, order: list[str]) -> None:
    for row in rows.itertuples():
        y = order.index(row.label)
        if pd.isna(row.p):
            why = "under ten replicates" if row.replicates else "no replicates"
            where = axes.get_yaxis_transform()
            axes.text(0.02, y, why, transform=where, color="0.4", **style.SMALL_TEXT)
            continue
        colour, size = names.colour(row.method), abs(row.departure) / row.band
        axes.plot(size, y, "v" if row.departure < 0 else "^", color=colour, markersize=6)
        p = "p < 0.001" if row.p < 0.001 else f"p = {row.p:.2g}"
        style.beside(axes, y, f"{p} ({row.replicates:,})", style.WARNING if size > 1 else "black")
    axes.axvspan(0.1, 1, color="0.92", linewidth=0, zorder=0)
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_xlim(0.1, max(20, 1.5 * (rows["departure"].abs() / rows["band"]).fillna(0).max()))
    axes.set_yticks(range(len(order)), order)
    axes.grid(axis="y", color="0.9", linewidth=0.5)
    axes.set(ylim=(len(order) - 0.4, -0.6), xlabel="Greatest departure, over its 95% limit")


def draw(tables: style.Tables, titles: dict[str, str]) -> style.Drawn:
    table = tables["calibration"][tables["calibration"]["experiment"].isin(titles)]
    if table.empty:
        figure = style.new_figure(6, 1)
        figure.text(0.5, 0.5, "No method ran under the right slab.", ha="center")
        return figure, table
    rows = table.drop_duplicates(["experiment", "method", "variant"])
    rows = rows.assign(
        label=list(map(names.label, rows["method"], rows["variant"], rows["options"]))
    )
    order, experiments = list(rows["label"].unique()), rows.groupby("experiment", sort=False)
    size = (4.2, 0.7 + 0.21 * len(order))
    figure, panels = style.panel_grid(len(experiments), _COLUMNS, size, 7.5, sharey=True)
    for axes, (name, lines) in zip(panels, experiments, strict=True):
        _panel(axes, lines, order)
        axes.set_title(names.literal(titles[name]), fontweight="bold")
    style.footnote(
        figure,
        "A calibrated sampler falls in the grey 19 times in 20. ▲ The draws fit the data better "
        "than the truth does; ▼ worse. In brackets: the data sets pooled. " + names.dagger(order),
    )
    return figure, table
