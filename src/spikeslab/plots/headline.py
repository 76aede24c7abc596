"""The main finding, in words that need no knowledge of the paper."""

from typing import Any

import numpy as np
import pandas as pd

from spikeslab.experiments.table_files import told_the_truth
from spikeslab.plots import names, style

_ROLES = {
    "mala": "the paper's",
    "hmc": "the paper's",
    "gibbs": "the textbook sampler",
    "prior": "ignoring the data",
}
# For each of the two cells: how far its markers are from their line, and their look.
_LOOKS: dict[float, dict[str, Any]] = {
    -0.2: {"marker": "o"},
    0.2: {"marker": "D", "markerfacecolor": "white"},
}
_PANELS = {
    "expected_coverage": "Coverage of 95% intervals",
    "wasserstein": "Distance from the true posterior, in sds",
}


def _first_cells(table: pd.DataFrame, experiments: list[str]) -> pd.DataFrame:
    """The rows of each experiment's first cell, under the slab that made its data."""
    table = table[table["experiment"].isin(experiments) & told_the_truth(table)]
    cells = table.groupby([*style.SETTING, "rho"], sort=False, dropna=False).ngroup()
    return table[cells == cells.groupby(table["experiment"]).transform("min")]


def draw(tables: style.Tables, experiments: list[str]) -> style.Drawn:
    table = _first_cells(tables["coverage"], experiments)
    shown = table["method"].isin(_ROLES) | table.apply(names.in_paper, axis=1)
    table = table[shown] if shown.any() else table
    labels = [
        f"{names.of(row)} ({_ROLES[row.method]})" if row.method in _ROLES else names.of(row)
        for row in table.itertuples()
    ]
    places = {label: place for place, label in enumerate(dict.fromkeys(labels))}
    rows = table.assign(place=[places[label] for label in labels])
    figure, panels = style.panel_grid(2, 2, (4.6, 0.9 + 0.2 * len(places)), sharey=True)
    looks = {}
    cells = (cell for _, cell in rows.groupby("experiment", sort=False))
    for cell, (shift, look) in zip(cells, _LOOKS.items(), strict=False):
        first = cell.iloc[0]
        side = "inside" if first["feasible_share"] >= 0.5 else "outside"
        looks[f"{first['n']} rows, {first['d']} predictors: {side} the paper's guarantee"] = look
        for row in cell[cell["replicates"] > 0].to_dict("records"):
            for axes, score in zip(panels, _PANELS, strict=True):
                point = row[score], row["place"] + shift, None, row[f"{score}_se"]
                axes.errorbar(*point, color=names.colour(row["method"]), markersize=6, **look)
    for axes, title in zip(panels, _PANELS.values(), strict=True):
        axes.set_xlabel(title)
        for place in np.arange(0, len(places), 2):
            axes.axhspan(place - 0.5, place + 0.5, color="0.93", linewidth=0, zorder=-1)
    panels[0].axvline(style.NOMINAL, zorder=1, **style.GUIDE)
    panels[0].locator_params(axis="x", nbins=6, steps=[1, 5, 10])
    panels[0].set_yticks(list(places.values()), list(places))
    panels[0].set_ylim(len(places) - 0.5, -0.5)
    panels[1].set_xlim(left=0)
    figure.legend(
        handles=style.handles(looks, color="0.3", linestyle=""), ncols=2, **style.LEGEND_ABOVE
    )
    style.footnote(
        figure,
        f"{style.counts(rows['replicates'])} a point, each on a simulated data set. Bars: ± one "
        f"standard error, often smaller than the marker. {style.remarks(rows)}",
    )
    return figure, table
