"""Counted coverage against expected coverage, over every row of a run."""

import numpy as np
from scipy import stats

from spikeslab.plots import style

_EDGES = np.linspace(-5, 5, 26)


def draw(tables: style.Tables) -> style.Drawn:
    table = tables["measures"]
    figure = style.new_figure(10, 4)
    left, right = figure.subplots(1, 2)
    left.set(xlabel="Expected coverage", ylabel="Counted coverage")
    right.set(xlabel="Counted less expected, in standard errors", ylabel="Rows")
    if table.empty:
        style.leave_empty(left, "no row has ten replicates")
        return figure, table
    # Hundreds of rows lie near 0.95, so they are binned where markers would hide one another.
    low = min(0.75, table[["coverage", "expected_coverage"]].min(axis=None) - 0.02)
    bins = {"gridsize": 45, "extent": (low, 1, low, 1), "mincnt": 1, "linewidths": 0}
    cells = left.hexbin(table["expected_coverage"], table["coverage"], cmap="crest", **bins)
    figure.colorbar(cells, ax=left, label="Rows")
    left.axline((1, 1), slope=1, **style.GUIDE)
    right.hist(table["z"].clip(_EDGES[0], _EDGES[-1]), _EDGES, color="0.7", label="This run")
    z = np.linspace(_EDGES[0], _EDGES[-1], 200)
    density = np.mean([stats.t.pdf(z, count - 1) for count in table["replicates"]], axis=0)
    right.plot(z, len(table) * np.diff(_EDGES)[0] * density, "k", label="Chance alone")
    right.legend(frameon=False)
    style.footnote(
        figure,
        f"{len(table):,} rows of {style.counts(table['replicates'])}. Rows of one cell share their "
        "data, and so err together. The outermost bars hold all beyond them.",
    )
    return figure, table
