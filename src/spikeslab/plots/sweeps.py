"""The scores of any experiment, against whatever it sweeps."""

import itertools
from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from spikeslab.plots import names, style

_SCORES = {
    "coverage": ("Coverage", "se"),
    "width": ("Interval width", "width_se"),
    "interval_score": ("Interval score (lower is better)", "interval_score_se"),
    "acceptance": ("Acceptance rate", "acceptance_se"),
    "ess_least": ("Least effective sample size", "ess_least_se"),
}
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
        labels.append(names.label(row.method, ", ".join(others), row.assumed_slab != row.slab))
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
    title, se = _SCORES[score]
    for name, line in rows.groupby("label", sort=False):
        if x is None:
            axes.errorbar(list(looks).index(name), line[score], line[se], **looks[name])
            continue
        for level in line.loc[line[x].isna(), score]:  # a method without the swept option
            axes.axhline(level, **looks[name] | {"marker": None})
        line = line.dropna(subset=x).sort_values(x)
        axes.errorbar(line[x], line[score], line[se], **looks[name])
    if score == "coverage":
        axes.axhline(style.NOMINAL, **style.GUIDE)
    if score == "ess_least" and (rows[score] > 0).any():
        axes.set_yscale("log")
    axes.set_ylabel(title)
    if x is None:
        axes.set(xlabel="Method", xticks=[], xlim=(-1, len(looks)))
        return
    values = sorted(rows[x].dropna().unique())
    if values and values[0] > 0 and values[-1] / values[0] > 15:
        axes.set_xscale("log")
        axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    if len(values) <= 10:
        axes.set_xticks(values, [f"{value:g}" for value in values])
    key = x.removeprefix(_OPTION)
    axes.set_xlabel(names.SYMBOLS.get(key, key))


def draw(tables: style.Tables, experiment: str, title: str, grid: Sequence[str]) -> style.Drawn:
    table = tables["coverage"][tables["coverage"]["experiment"] == experiment]
    x = _abscissa(table, grid)
    rows = table.assign(label=_labels(table, x))
    looks = _looks(rows[rows["replicates"] > 0])
    scores = [score for score in _SCORES if score == "coverage" or rows[score].notna().any()]
    others = [key for key in grid if key != x and rows[key].nunique() > 1]
    facets = rows.groupby(others or ["experiment"])
    figure = style.new_figure(2.4 + 3.1 * len(scores), 0.9 + 2.6 * len(facets))
    panels = figure.subplots(len(facets), len(scores), squeeze=False)
    for strip, (key, lines) in zip(panels, facets, strict=True):
        for axes, score in zip(strip, scores, strict=True):
            _panel(axes, lines[lines["replicates"] > 0], x, score, looks)
            axes.set_title(", ".join(map(names.setting, others, key)))
    handles = [Line2D([], [], label=name, **look) for name, look in looks.items()]
    figure.legend(handles=handles, loc="outside right center", frameon=False, handlelength=3)
    figure.suptitle(style.literal(title), fontweight="bold")
    size = f"{style.counts(rows['replicates'])} a point"
    style.footnote(figure, f"{size}. Bars: ± one standard error. {style.gaps(rows)}")
    return figure, table
