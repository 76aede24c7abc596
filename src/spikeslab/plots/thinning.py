"""Figure 6."""

from spikeslab.plots import names, style

_PANEL = ["n", "d", "q", "sigma", "slab", "rho"]
_COLUMNS = 4


def draw(tables: style.Tables) -> style.Drawn:
    table = tables["coverage"].query("experiment == 'thinning'")
    varied = [key for key in _PANEL if table[key].nunique() > 1 or key == "rho"]
    cells = table.groupby(varied)
    rows, columns = -(-len(cells) // _COLUMNS), min(len(cells), _COLUMNS)
    figure = style.new_figure(max(7, 3 * columns), 0.8 + 3 * rows)
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    handles = {}
    for axes, (key, lines) in zip(panels.flat, cells, strict=False):
        for (method, variant, slab), line in lines.groupby(["method", "variant", "assumed_slab"]):
            name = names.label(method, variant, slab != line["slab"].iloc[0])
            line, colour = line.sort_values("thin"), names.colour(method)
            if len(line) > 1:
                points = (line["thin"], line["coverage"], line["se"])
                handles[name] = axes.errorbar(*points, color=colour, marker="o", markersize=4)
            else:
                level, se, thin = line[["coverage", "se", "thin"]].iloc[0]
                axes.axhspan(level - se, level + se, color=colour, alpha=0.2, linewidth=0)
                handles[f"{name}, g = {thin:g}"] = axes.axhline(level, color=colour)
        handles["0.95"] = axes.axhline(style.NOMINAL, **style.GUIDE)
        axes.set_title(", ".join(map(names.setting, varied, key)))
        axes.set(xlabel="Thinning interval g", xticks=sorted(table["thin"].unique()))
    for axes in panels.flat[len(cells) :]:
        axes.remove()
    for axes in panels[:, 0]:
        axes.set_ylabel("Coverage")
    figure.legend(handles.values(), handles, loc="outside upper center", ncols=4)
    style.footnote(
        figure,
        f"{style.counts(table['replicates'])} × {table['draws'].max():,} draws; the burn-in grows "
        f"with g. Bars and bands: ± one standard error. {style.gaps(table)}",
    )
    return figure, table
