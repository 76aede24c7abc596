"""The scores of any experiment, against whatever it sweeps."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from spikeslab.experiments.scores.catalog import SCORES, score_named
from spikeslab.plots import names, style

_COLUMNS = 4
_DASHES = ("-", "--", ":", "-.")
_MARKERS = "osD^vP*X<>h"
_OPTION = "option_"


def _abscissa(rows: pd.DataFrame, grid: Sequence[str]) -> str | None:
    """The swept number with the most values. Among equals, an option comes before the grid."""
    options = [key for key in rows if key.startswith(_OPTION)]
    numbers = [key for key in (*options, *grid) if pd.api.types.is_numeric_dtype(rows[key])]
    swept = [key for key in numbers if rows[key].nunique() > 1 and rows[key].dtype != bool]
    return max(swept, key=lambda key: rows[key].nunique(), default=None)


def _labels(rows: pd.DataFrame, x: str | None) -> list[str]:
    """A name per row, which leaves out the option that runs along the axis."""
    along = f"{(x or '').removeprefix(_OPTION)}="
    labels = []
    for row in rows.itertuples():
        others = [option for option in row.variant.split(", ") if not option.startswith(along)]
        labels.append(names.of(row._replace(variant=", ".join(others))))
    return labels


def _looks(rows: pd.DataFrame) -> dict[str, dict]:
    """Colour tells methods apart; dashes and markers tell apart the uses of one method."""
    looks = {}
    for method, labels in rows.groupby("method", sort=False)["label"]:
        shapes = zip(itertools.cycle(_DASHES), itertools.cycle(_MARKERS))
        for name, (dashes, marker) in zip(labels.unique(), shapes, strict=False):
            colour = names.colour(method)
            looks[name] = {"color": colour, "linestyle": dashes, "marker": marker, "markersize": 4}
    return looks


def _panel(axes: Axes, rows: pd.DataFrame, x: str | None, score: str, looks: dict) -> None:
    se = score_named(score).error_column
    lines = rows.assign(**{se: rows.get(se, np.nan)}).groupby("label", sort=False)
    curves = [name for name, line in lines if x and line[x].notna().any()]
    for name, line in lines:
        if x is None:
            axes.errorbar(list(looks).index(name), line[score], line[se], **looks[name])
            continue
        for level in line.loc[line[x].isna(), score].dropna():  # a method without the swept option
            axes.axhline(level, **looks[name] | {"marker": None})
        if name in curves:
            line = line.dropna(subset=x).sort_values(x)
            drawn = axes.errorbar(line[x], line[score], line[se], **looks[name])
            style.dodge(axes, drawn, curves.index(name), len(curves))
    axes.margins(x=0.05 + 0.015 * len(curves))
    if (nominal := score_named(score).nominal) is not None:
        axes.axhline(nominal, **style.GUIDE)
    if score_named(score).logarithmic and (rows[score] > 0).any():
        axes.set_yscale("log")
    axes.set_ylabel(names.score_label(score))
    if x is None:
        axes.set(xlabel="Method", xticks=[], xlim=(-1, len(looks)))
    else:
        _label_abscissa(axes, rows, x)


def _label_abscissa(axes: Axes, rows: pd.DataFrame, x: str) -> None:
    values = sorted(rows[x].dropna().unique())
    if values and values[0] > 0 and values[-1] / values[0] > 15:
        axes.set_xscale("log")
        axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    if len(values) <= 10:
        axes.set_xticks(values, [f"{value:g}" for value in values])
        places = axes.xaxis.get_transform().transform(values)
        if len(values) > 1 and np.diff(places).min() < np.ptp(places) / 9:
            axes.tick_params(axis="x", rotation=90)  # the labels would touch
    key = x.removeprefix(_OPTION)
    axes.set_xlabel(names.SYMBOLS.get(key, key))


def _feasibility(axes: Axes, rows: pd.DataFrame, x: str | None) -> None:
    """The share of designs that the guarantee covers, which no method changes."""
    own = rows[rows["assumed_slab"] == rows["slab"]]
    if x is None or x.startswith(_OPTION):
        axes.bar("This cell", own["feasible_share"].max(), 0.3, color="0.5")
        axes.set_xlim(-1, 1)
    else:
        axes.plot(own.groupby(x)["feasible_share"].first(), "o-", color="0.3", markersize=4)
        _label_abscissa(axes, own, x)
    axes.set(ylabel="Share of designs that are feasible", ylim=(-0.04, 1.04))


def draw(
    tables: style.Tables, experiment: str, title: str, grid: Sequence[str], scores: Sequence[str]
) -> style.Drawn:
    """Without `scores`, draw all that the experiment has, and its feasibility."""
    table = tables["coverage"][tables["coverage"]["experiment"] == experiment]
    x = _abscissa(table, grid)
    rows = table.assign(label=_labels(table, x))
    looks = _looks(rows[rows["replicates"] > 0])
    measured = [name for name, score in SCORES.items() if score.label and rows[name].notna().any()]
    scores = scores or [*measured, "feasible_share"]
    rows = rows.assign(**{score: np.nan for score in scores if score not in rows})
    others = [key for key in grid if key != x and rows[key].nunique(dropna=False) > 1]
    facets = rows.groupby(others or ["experiment"], dropna=False)
    count = len(facets) * len(scores)
    size = (3.1 if count > 2 else 4.8, 2.9)
    figure, panels = style.panel_grid(count, _COLUMNS, size)
    for axes, ((key, lines), score) in zip(panels, itertools.product(facets, scores), strict=True):
        if score == "feasible_share":
            _feasibility(axes, lines, x)
        else:
            _panel(axes, lines[lines["replicates"] > 0], x, score, looks)
        axes.set_title(names.literal(", ".join(map(names.setting, others, key))))
    legend = figure.legend(
        handles=style.handles(looks), ncols=4, handlelength=3, **style.LEGEND_ABOVE
    )
    legend.set_title(names.literal(title))
    legend.get_title().set_fontweight("bold")
    style.footnote(
        figure,
        f"{style.counts(rows['replicates'])} a point. Bars: ± one standard error. {style.DODGED} "
        + style.remarks(rows),
    )
    return figure, table
