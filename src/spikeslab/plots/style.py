"""The look that all figures share, and the way that they are saved."""

import itertools
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.container import ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import offset_copy
from PIL import Image

from spikeslab.atomic import atomic_path
from spikeslab.experiments import table_files
from spikeslab.experiments.config import GRID_KEYS
from spikeslab.experiments.scores.catalog import LEAST_REPLICATES
from spikeslab.plots import names
from spikeslab.plots.names import literal

Tables = Mapping[str, pd.DataFrame]
Drawn = tuple[Figure, pd.DataFrame]  # a figure and the numbers in it

NOMINAL = 0.95
GUIDE: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.9}
SMALL_TEXT: dict[str, Any] = {"fontsize": "x-small", "va": "center"}
WARNING = "#B2182B"
LEGEND_ABOVE: dict[str, Any] = {"loc": "outside upper center", "frameon": False}
INFEASIBLE: dict[str, Any] = {"color": "#F6E8DC", "linewidth": 0, "zorder": -1}
# A cell and what its methods are given, but for its ρ.
SETTING = ["experiment", *(key for key in table_files.SETTING if key in GRID_KEYS and key != "rho")]
_MARKERS = "osD^vP<>X*hpd8"
DODGED = "Markers at one value are set side by side."


def new_figure(width: float, height: float) -> Figure:
    sns.set_theme(context="paper", style="ticks", rc={"pdf.fonttype": 42})
    return Figure(figsize=(width, height), layout="constrained")


def panel_grid(
    count: int, most: int, size: tuple[float, float], least_width: float = 7, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels of `size` inches, at most `most` to a row."""
    rows, columns = -(-count // most), min(count, most)
    figure = new_figure(max(least_width, size[0] * columns), 1 + size[1] * rows)
    panels = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for axes in panels[count:]:
        axes.remove()
    return figure, panels[:count]


def dodge(axes: Axes, drawn: ErrorbarContainer, index: int, count: int) -> None:
    """Shift one of `count` curves sideways by whole markers, so that none hides another."""
    step = drawn.lines[0].get_markersize() + 2
    figure = axes.figure.figure  # the whole figure, even from within a subfigure
    shifted = offset_copy(axes.transData, figure, step * (index - (count - 1) / 2), 0, "points")
    for artist in drawn.get_children():
        artist.set_transform(shifted)


def beside(axes: Axes, y: float, text: str, colour: str = "black") -> None:
    """Words to the right of a panel, at the height `y`."""
    axes.annotate(text, (1.02, y), xycoords=("axes fraction", "data"), color=colour, **SMALL_TEXT)


def method_looks(rows: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """A colour and a marker for each `label` of the rows that ran."""
    ran = rows[rows["replicates"] > 0].drop_duplicates("label")
    return {
        name: {"color": names.colour(method), "marker": marker, "markersize": 5}
        for name, method, marker in zip(ran["label"], ran["method"], itertools.cycle(_MARKERS))
    }


def handles(looks: Mapping[str, dict[str, Any]], **changes: Any) -> list[Line2D]:
    """A legend's entries."""
    return [Line2D([], [], label=name, **look | changes) for name, look in looks.items()]


def ordered_colours(count: int) -> list[Any]:
    """Colours for values of a parameter, as opposed to methods."""
    return sns.color_palette("viridis", count)


def counts(replicates: pd.Series) -> str:
    """Words for the replicate counts of the rows that ran."""
    ran = replicates[replicates > 0]
    if ran.empty:
        return "no replicates"
    span = f"{ran.max():,}" if ran.nunique() == 1 else f"{ran.min():,} to {ran.max():,}"
    return f"{span} replicate{'s' * int(ran.max() > 1)}"


def remarks(rows: pd.DataFrame) -> str:
    """What a reader must know of the rows drawn: what did not run, failed, or is too small."""
    absent = rows.loc[rows["status"] == "not run", "method"].map(literal).unique()
    words = [f"Not run: {', '.join(absent)}."] if len(absent) else []
    failed = rows.groupby("method")["failed"].sum()
    words += [f"{literal(name)}: {count} failed." for name, count in failed[failed > 0].items()]
    if rows["replicates"].between(1, LEAST_REPLICATES - 1).any():
        words.append("Under ten replicates give no error bar.")
    if pointlike := sorted(set(rows.loc[rows["width"] == 0, "method"])):
        words.append(
            f"In some cells the intervals of {', '.join(map(names.label, pointlike))} have no "
            "width, and so cover just the zeros: a share 1 − q."
        )
    if flagged := (rows["unmixed_references"] > 0).sum():
        words.append(
            f"In {flagged} of {len(rows)} rows some data sets have no trusted reference, and "
            "the scores that need one leave them out."
        )
    return " ".join([*words, names.dagger(map(names.of, rows.itertuples()))]).strip()


def footnote(figure: Figure, text: str) -> None:
    width = int(16 * figure.get_figwidth())  # characters of this size, with a margin
    lines = [textwrap.fill(line, width) for line in text.replace(" †", "\n†").splitlines()]
    figure.supxlabel("\n".join(lines), fontsize="small", color="0.25")


def leave_empty(axes: Axes, text: str = "not run") -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color="0.4")


def save(figure: Figure, png: str | Path, pdf: str | Path) -> None:
    """Lay the figure out once, which takes longer than drawing it, and write both files."""
    sns.despine(figure)
    figure.set_dpi(130)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    with atomic_path(png) as scratch:  # 256 colours take a third of the space
        picture.quantize(method=Image.Quantize.FASTOCTREE).save(scratch, dpi=(130, 130))
    figure.set_layout_engine(None)
    with atomic_path(pdf) as scratch:
        figure.savefig(scratch, metadata={"CreationDate": None})
