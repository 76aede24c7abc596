"""The map of where sampling is guaranteed, on the plane of the paper's Figure 2."""

from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap, to_rgb
from matplotlib.patches import Patch

from spikeslab.checks import Array
from spikeslab.plots import names, style

_HARD: dict[str, Any] = {
    "facecolor": "none",
    "edgecolor": "black",
    "hatch": "xxxx",
    "linewidth": 0.8,
}
_FEASIBLE: dict[str, Any] = {
    "facecolor": "none",
    "edgecolor": "black",
    "hatch": "..",
    "linewidth": 1.2,
}
_LABELS = {
    "alternating": "Alternating has a simulated bound",
    "collapsed": "Only Collapsed has one",
}
_TINT = {"alternating": 0.55, "collapsed": 0.3}  # they differ in lightness too


def _edges(centres: Array) -> Array:
    """Those of cells around `centres`, on a log axis."""
    logs = np.log(centres)
    first, last = np.diff(logs)[[0, -1]] if len(logs) > 1 else (1.0, 1.0)
    padded = np.r_[logs[0] - first, logs, logs[-1] + last]
    return np.exp((padded[1:] + padded[:-1]) / 2)


def draw(tables: style.Tables) -> style.Drawn:
    table, limits = tables["mixing_region"], tables["mixing_limits"]
    steps = {
        method: rows.pivot_table(index="sigma0", columns="delta", values="steps", aggfunc="min")
        for method, rows in table.groupby("method")
    }
    deltas, noises = steps["collapsed"].columns.to_numpy(), steps["collapsed"].index.to_numpy()
    x, y, asked = _edges(deltas), _edges(noises), table.iloc[0]
    figure = style.new_figure(9, 6)
    axes, handles = figure.subplots(), []
    for method in ("collapsed", "alternating"):  # the second is painted over the first
        colour = 1 - _TINT[method] * (1 - np.array(to_rgb(names.colour(method))))
        bounded = np.ma.masked_invalid(steps[method])
        axes.pcolormesh(x, y, bounded, cmap=ListedColormap([colour]))
        handles.append(Patch(color=colour, label=_LABELS[method]))
    for (row, column), collapsed in np.ndenumerate(steps["collapsed"]):
        pair = steps["alternating"].iloc[row, column], collapsed
        if np.isinf(pair).all():
            continue
        words = "\n".join(f"{count:,.0f}" if np.isfinite(count) else "–" for count in pair)
        ground = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1}
        axes.text(deltas[column], noises[row], words, ha="center", bbox=ground, **style.SMALL_TEXT)

    feasible, least, greatest = (
        limits[limits["edge"] == edge] for edge in ("feasible", "hard_from", "hard_to")
    )
    axes.fill_between(feasible["delta"], feasible["sigma0"], 100 * y[-1], **_FEASIBLE)
    axes.fill_betweenx(least["sigma0"], least["delta"], greatest["delta"].to_numpy(), **_HARD)
    handles = [
        Patch(label="The paper's theorem holds", **_FEASIBLE),
        Patch(label="The hard phase", **_HARD),
        *handles[::-1],
    ]
    axes.set(xscale="log", yscale="log", xlim=x[[0, -1]], ylim=y[[0, -1]], xlabel="δ = n/d")
    axes.minorticks_off()
    axes.set_xticks(deltas, [f"{delta:g}" for delta in deltas])
    shares = asked["q"] / (asked["q"] + noises**2)
    digits = np.maximum(2, np.round(-np.log10(1 - shares))).astype(int)
    ticks = [f"{s:g} ({r:.{k}f})" for s, r, k in zip(noises, shares, digits, strict=True)]
    axes.set_yticks(noises, ticks)
    axes.set_ylabel("σ₀ (and R²)")
    figure.legend(handles=handles, ncols=2, **style.LEGEND_ABOVE)
    style.footnote(
        figure,
        "Each cell has the steps that Alternating (above) and Collapsed (below) need after their "
        f"start, for a mean total variation of {asked['tolerance']:g} with "
        f"{asked['confidence']:.0%} confidence. A dash or a blank is no bound within "
        f"{asked['max_steps']:,} steps. The slab is Gaussian, q = {asked['q']:g} and "
        f"d = {asked['d']}. The two hatched regions are limits as d grows.",
    )
    return figure, table
