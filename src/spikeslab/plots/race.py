"""A race: each method's worst inclusion error against its CPU time, a panel per problem."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from spikeslab.experiments.running.leaderboard import runs_by_entrant
from spikeslab.plots import names, style

_COLUMNS = 3
_FLOOR = 1e-3  # a logarithmic axis cannot show an error of zero


def _curve(runs: pd.DataFrame) -> pd.DataFrame:
    """Quartiles over the data sets, at each length of run that most of them had time for.

    One that had no time counts as the slowest, and keeps its last error.
    """
    scored = runs.dropna(subset="pip_error_max").set_index(["row", "replicate"])
    shares = {"error_low": 0.25, "error": 0.5, "error_high": 0.75}
    if scored.empty:
        return pd.DataFrame(columns=[*shares, "seconds"], dtype=float)
    errors, seconds = scored["pip_error_max"].unstack().ffill(), scored["seconds"].unstack()
    curve = pd.DataFrame({name: errors.quantile(share, axis=1) for name, share in shares.items()})
    curve["seconds"] = seconds.fillna(np.inf).median(axis=1).astype(float)
    return curve[np.isfinite(curve["seconds"])]


def _result(line: pd.Series) -> str:
    if line["status"] == "arrived":
        return f"{line['place']:.0f}. {{}}: {line['seconds']:.2g} s"
    if np.isfinite(line["seconds"]):
        return f"{{}}: {line['seconds']:.2g} s, {line['status']}"
    return f"{{}}: {line['status']}"


def _panel(axes: Axes, lines: pd.DataFrame, curves: pd.DataFrame, looks: dict) -> None:
    entries = {}
    for _, line in lines.iterrows():
        absent = {"color": "none"}  # it did not run, and keeps its line in the legend
        look = looks.get(line["label"], absent) | {"markersize": 3}
        curve = curves[curves["row"] == line["row"]]
        errors = np.maximum(curve[["error", "error_low", "error_high"]].to_numpy(float), _FLOOR).T
        seconds = curve["seconds"].to_numpy(float)
        axes.plot(seconds, errors[0], **look)
        axes.fill_between(seconds, *errors[1:], color=look["color"], alpha=0.15, linewidth=0)
        entries[_result(line).format(line["label"])] = look
    first = lines.iloc[0]
    axes.axhline(first["error"], **style.GUIDE)
    axes.axvline(first["time_limit"], color="0.6", linewidth=0.8)
    axes.set(xscale="log", yscale="log", xlabel="CPU seconds", ylim=(_FLOOR, 1.3))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.legend(
        handles=style.handles(entries), loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2,
        fontsize="small", frameon=False, columnspacing=1,
    )  # fmt: skip
    title = f"{first['problem']} (data sets: {lines['data_sets'].max()})"
    axes.set_title(names.literal(title))


def draw(tables: style.Tables) -> style.Drawn:
    board, coverage = tables["leaderboard"], tables["coverage"]
    coverage = coverage[coverage["experiment"].isin(board["experiment"])]
    entrants = coverage.loc[board["row"]]
    entrants = entrants.assign(label=list(map(names.of, entrants.itertuples())))
    board = board.assign(label=entrants["label"].to_numpy())
    parts = [
        _curve(runs).assign(row=row)
        for row, runs in runs_by_entrant(coverage, tables["replicates"]).items()
    ]
    curves = pd.concat(parts, ignore_index=True)
    looks, problems = (
        style.method_looks(entrants.sort_index()),
        board.groupby("problem", sort=False),
    )
    figure, panels = style.panel_grid(len(problems), _COLUMNS, (4.2, 3.7), 6)
    for index, (axes, (_, lines)) in enumerate(zip(panels, problems, strict=True)):
        _panel(axes, lines, curves, looks)
        if index % _COLUMNS == 0:
            axes.set_ylabel(names.score_label("pip_error_max"))
    notes = (
        "Lines: medians over data sets. Bands: quartiles. Dashed: the level. Grey: the time limit."
    )
    if floor := coverage["reference_error"].fillna(0).max():
        notes += f" Curves level off at the reference's own error, whose se is up to {floor:.3f}."
    if left_out := problems["no_reference"].max().sum():
        notes += f" {left_out} data sets have no trusted reference, and are left out."
    if failed := entrants["failed"].sum():
        notes += f" {failed} replicates failed, and count as never arriving."
    style.footnote(figure, notes)
    return figure, board[["problem", "method", "variant", "row"]].merge(curves)
