"""The look that all figures share, and the way that they are saved."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spikeslab.atomic import atomic_path

Tables = Mapping[str, pd.DataFrame]
Drawn = tuple[Figure, pd.DataFrame]  # a figure and the numbers in it

NOMINAL = 0.95
GUIDE: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.9}
SMALL_TEXT: dict[str, Any] = {"fontsize": "x-small", "va": "center"}
WARNING = "#B2182B"
SETTING = ["experiment", "n", "d", "q", "sigma", "slab", "thin"]  # a cell, apart from its ρ
# A coverage axis starts at zero, yet tells 0.93 from 0.95: it is linear below 0.8, and again above.
_KNOTS = ((-1, 0, 0.8, 2), (-1, 0, 0.8, 8))
STRETCH = (lambda x: np.interp(x, *_KNOTS), lambda x: np.interp(x, *_KNOTS[::-1]))


def new_figure(width: float, height: float) -> Figure:
    sns.set_theme(context="paper", style="ticks", rc={"pdf.fonttype": 42})
    return Figure(figsize=(width, height), layout="constrained")


def ordered_colours(count: int) -> list[Any]:
    """Colours for values of a parameter, as opposed to methods."""
    return sns.color_palette("viridis", count)


def literal(text: str) -> str:
    """A user's text, kept from being read as a formula."""
    return text.replace("$", r"\$")


def counts(replicates: pd.Series) -> str:
    """Words for the replicate counts of the rows that ran."""
    ran = replicates[replicates > 0]
    if ran.empty:
        return "no replicates"
    span = f"{ran.max():,}" if ran.nunique() == 1 else f"{ran.min():,} to {ran.max():,}"
    return f"{span} replicate{'s' * int(ran.max() > 1)}"


def gaps(rows: pd.DataFrame) -> str:
    """Words for the methods that did not run and the replicates that failed; empty if none."""
    absent = rows.loc[rows["status"] == "not run", "method"].unique()
    words = [f"Not run: {', '.join(absent)}."] if len(absent) else []
    failed = rows.groupby("method")["failed"].sum()
    words += [f"{name}: {count} failed." for name, count in failed[failed > 0].items()]
    return " ".join(words)


def footnote(figure: Figure, text: str) -> None:
    figure.supxlabel(text, fontsize="small", color="0.25", wrap=True)


def leave_empty(axes: Axes, text: str = "not run") -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color="0.4")


def save(figure: Figure, *paths: str | Path) -> None:
    sns.despine(figure)
    for path in paths:
        undated = {"CreationDate": None} if Path(path).suffix == ".pdf" else None
        with atomic_path(path) as scratch:
            figure.savefig(scratch, dpi=130, metadata=undated)
