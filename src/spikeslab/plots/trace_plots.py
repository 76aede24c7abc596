"""Figures 7 to 10: trace, acceptance rate and autocorrelation."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from spikeslab.plots import names, style

_SAME_SETTING = [*style.SETTING[1:], "assumed_slab", "method", "options"]


def _traces(strip: SubFigure, lines: pd.DataFrame) -> None:
    chains = lines.groupby("rho")
    panels = strip.subplots(len(chains), 1, sharex=True, squeeze=False)[:, 0]
    colours = style.ordered_colours(len(chains))
    for axes, colour, (rho, chain) in zip(panels, colours, chains, strict=True):
        axes.axvspan(0, chain["burn_in"].iloc[0], color="0.9", linewidth=0)
        axes.plot(chain["x"], chain["y"], color=colour, linewidth=0.4)
        axes.set(ylabel=f"ρ = {rho:g}", xlim=(0, lines["x"].max()))
    coordinate, block = lines["coordinate"].iloc[0], lines["block"].max()
    drawn = f"lowest and highest of every {block:g} steps or fewer" if block > 2 else "every step"
    panels[0].set_title(f"Coordinate {coordinate} of φ; burn-in shaded\nDrawn: {drawn}")
    panels[-1].set_xlabel("Step")
    strip.align_ylabels()


def _autocorrelation(axes: Axes, lines: pd.DataFrame) -> None:
    chains = lines.groupby("rho")
    for colour, (rho, chain) in zip(style.ordered_colours(len(chains)), chains, strict=True):
        axes.plot(chain["x"], chain["y"], color=colour, label=f"ρ = {rho:g}")
    axes.axhline(0, **style.GUIDE)
    axes.set(title="The same coordinate, after burn-in", xlabel="Lag", ylabel="Autocorrelation")
    axes.legend(frameon=False)


def _acceptance_rows(coverage: pd.DataFrame, experiment: str, method: str) -> pd.DataFrame:
    """The setting's row at each ρ, from whichever experiment has the most replicates of it."""
    own = coverage[(coverage["experiment"] == experiment) & (coverage["method"] == method)]
    first = own.loc[own["assumed_slab"] == own["slab"], _SAME_SETTING].head(1)
    rows = coverage.merge(first).sort_values(["rho", "replicates"])
    return rows.drop_duplicates("rho", keep="last")


def draw(
    tables: style.Tables, experiment: str, method: str, title: str, band: tuple[str, float, float]
) -> style.Drawn:
    lines = tables["traces"]
    lines = lines[(lines["experiment"] == experiment) & (lines["method"] == method)]
    rates = _acceptance_rows(tables["coverage"], experiment, method)
    figure = style.new_figure(12, 4.4)
    left, middle, right = figure.subfigures(1, 3, width_ratios=(1.35, 1, 1.1), squeeze=False)[0]
    _traces(left, lines[lines["panel"] == "trace"])
    axes = middle.subplots()
    axes.axhspan(*band[1:], color="0.9", linewidth=0, label=band[0])
    points = (rates["rho"], rates["acceptance"], rates["acceptance_se"])
    axes.errorbar(*points, color=names.colour(method), marker="o", markersize=4, label="Mean ± se")
    axes.set(title=style.counts(rates["replicates"]), xlabel="ρ", ylabel="Acceptance rate")
    axes.set_ylim(0, 1)
    axes.legend(frameon=False)
    _autocorrelation(right.subplots(), lines[lines["panel"] == "autocorrelation"])
    figure.suptitle(f"{names.literal(title)}: {names.label(method)}", fontweight="bold")
    if remarks := style.remarks(rates):
        style.footnote(figure, remarks)
    accepted = rates[["experiment", "method", "rho", "replicates"]].assign(
        panel="acceptance", x=rates["rho"], y=rates["acceptance"], se=rates["acceptance_se"]
    )
    return figure, pd.concat([lines, accepted], ignore_index=True).convert_dtypes()
