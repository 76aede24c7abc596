"""What is proved of `Alternating` beside what is measured, and how the paper's samplers scale."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from spikeslab.plots import names, style

_ONE_GAMMA = "0.45"


def _plain_numbers(axes: Axes) -> None:
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.yaxis.set_major_formatter("{x:,g}")
    axes.tick_params(axis="y", which="minor", labelleft=False)


def _log_axis(axes: Axes, ticks: pd.Series) -> None:
    axes.set(xscale="log", yscale="log")
    axes.set_xticks(sorted(set(ticks)), [f"{tick:g}" for tick in sorted(set(ticks))])
    axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    _plain_numbers(axes)


def _steps(axes: Axes, lines: pd.DataFrame, x: str) -> None:
    colour, lines = names.colour("alternating"), lines.replace(np.inf, np.nan)
    axes.plot(lines[x], lines["proved"], "o-", color=colour, markersize=4, label="Proved")
    bars = (lines[["low", "high"]].T - lines["estimated"]).abs()
    axes.errorbar(
        lines[x], lines["estimated"], bars, fmt="ks:", ms=3.5, label="Estimated by coupling"
    )
    axes.set(ylabel=f"Steps to a total variation of {lines['tolerance'].iloc[0]:g}")


def _plane(axes: Axes, table: pd.DataFrame) -> None:
    """Above a line there is a proof. The band between the two lines of one n is the gain."""
    colour = names.colour("alternating")
    for (n, lines), dashes in zip(table.groupby("n"), (":", "-"), strict=True):
        edges = lines.groupby("spread")[["one_gamma", "gamma_each"]].median()
        axes.plot(edges["one_gamma"], dashes, color=_ONE_GAMMA)
        axes.plot(edges["gamma_each"], dashes, color=colour)
        axes.fill_between(edges.index, *edges.T.to_numpy(), color=colour, alpha=0.15, linewidth=0)
        style.beside(axes, edges["one_gamma"].iloc[-1], f"n = {n:,}")
    axes.plot([], color=_ONE_GAMMA, label="One γ")
    axes.plot([], color=colour, label="A γ for each coordinate")
    axes.set(xlabel="sd of the columns' log scales", ylabel="Least σ with a proof", yscale="log")
    axes.set(title=f"Unequal columns, d = {table['d'].iloc[0]}", xlim=(0, table["spread"].max()))
    _plain_numbers(axes)
    axes.set_ylim(bottom=axes.get_ylim()[0] / 1.5)
    axes.legend(frameon=False, loc="lower left")


def draw(tables: style.Tables) -> style.Drawn:
    steps, scales = tables["proved_steps"], tables["column_scales"]
    figure = style.new_figure(12, 4)
    left, middle, right = figure.subplots(1, 3)
    middle.sharey(left)
    growing, falling = (steps[steps["along"] == along] for along in ("d", "sigma"))
    _steps(left, growing, "d")
    _log_axis(left, growing["d"])
    left.set(title="As d grows, with n = 2d", xlabel="d")
    left.legend(frameon=False, loc="upper left")
    _steps(middle, falling, "sigma")
    _log_axis(middle, pd.Series([5, 10, 20, 40]))
    ends = falling["sigma"].max() * 1.1, falling["sigma"].min() / 1.1
    middle.axvspan(falling["edge"].iloc[0], ends[1], label="No proof", **style.INFEASIBLE)
    middle.set(title=f"As the noise falls, d = {falling['d'].iloc[0]}", xlabel="σ", xlim=ends)
    middle.legend(handles=middle.patches[:1], frameon=False, loc="lower right")
    _plane(right, scales)
    missing = bool(np.isinf(steps["estimated"]).any())
    unmet = " A missing estimate means that some pair had not met." * missing
    style.footnote(
        figure,
        f"Setting I's prior. Left and middle: one design a point, {steps['pairs'].iloc[0]:,} pairs "
        f"of chains, and bootstrap 95% intervals.{unmet} Right: medians of "
        f"{scales['replicate'].nunique()} designs; the shaded bands are what is gained.",
    )
    return figure, pd.concat([steps, scales.assign(along="spread")], ignore_index=True)


def draw_scaling(tables: style.Tables) -> style.Drawn:
    table = tables["scaling"].replace(np.inf, np.nan)
    figure = style.new_figure(9, 3.6)
    left, right = figure.subplots(1, 2)
    for method, lines in table.groupby("method", sort=False):
        curve = lines.groupby("d")["gradients"]
        look = {"color": names.colour(method), "marker": "o", "label": names.label(method)}
        right.errorbar(curve.mean().index, curve.mean(), curve.sem(), markersize=4, **look)
    curve = table.drop_duplicates(["d", "replicate"]).groupby("d")["condition"]
    left.errorbar(curve.mean().index, curve.mean(), curve.sem(), color="0.3", marker="o")
    labels = "Condition number of H, at most", "Gradients per effective draw of φ"
    for axes, label, score in zip((left, right), labels, ("condition", "gradients"), strict=True):
        means = table.query("method == 'mala'").groupby("d")[score].mean()
        linear = means.iloc[0] * means.index / means.index[0]
        axes.plot(means.index, linear, label="In proportion to d", **style.GUIDE)
        _log_axis(axes, table["d"])
        axes.set(xlabel="d", ylabel=label)
    right.legend(frameon=False)
    style.footnote(
        figure,
        f"Setting I with n = 2d, and the paper's γ. {table['replicate'].nunique()} data sets a "
        "point. Bars: ± one standard error.",
    )
    return figure, tables["scaling"]
