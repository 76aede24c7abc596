"""Figure 6."""

from typing import Any

from spikeslab.plots import names, style

_PANEL = ["n", "d", "q", "sigma", "slab", "rho", "design", "slab_sd", "spike_sd"]
_COLUMNS = 4
_MEASURES: tuple[tuple[str, str, str, dict[str, Any]], ...] = (
    ("coverage", "se", "counted", {"fmt": "o", "markersize": 4, "mfc": "white", "alpha": 0.7}),
    ("expected_coverage", "expected_coverage_se", "expected", {"fmt": "o-", "markersize": 4}),
)


def draw(tables: style.Tables) -> style.Drawn:
    table = tables["coverage"].query("experiment == 'thinning'")
    varied = [key for key in _PANEL if table[key].nunique() > 1 or key == "rho"]
    cells = table.groupby(varied)
    figure, panels = style.panel_grid(len(cells), _COLUMNS, (3, 3), sharex=True, sharey=True)
    handles: dict[str, Any] = {}
    for axes, (key, lines) in zip(panels, cells, strict=True):
        curves = lines.groupby(["method", "variant", "assumed_slab"])
        for (method, _, _), line in curves:
            name, colour = names.of(line.iloc[0]), names.colour(method)
            line = line.sort_values("thin")
            if len(line) > 1:
                for index, (score, se, words, look) in enumerate(_MEASURES):
                    drawn = axes.errorbar(line["thin"], line[score], line[se], color=colour, **look)
                    style.dodge(axes, drawn, index, len(_MEASURES))
                    handles[f"{name}, {words}"] = drawn
            else:
                level, se, thin = line[[*_MEASURES[1][:2], "thin"]].iloc[0]
                axes.axhspan(level - se, level + se, color=colour, alpha=0.2, linewidth=0)
                handles[f"{name}, g = {thin:g}, expected"] = axes.axhline(level, color=colour)
        handles["0.95"] = axes.axhline(style.NOMINAL, **style.GUIDE)
        axes.set_title(names.literal(", ".join(map(names.setting, varied, key))))
        axes.set(xlabel="Thinning interval g", xticks=sorted(table["thin"].unique()))
    for axes in panels[::_COLUMNS]:
        axes.set_ylabel("Coverage")
    figure.legend(handles.values(), handles, ncols=5, **style.LEGEND_ABOVE)
    style.footnote(
        figure,
        f"{style.counts(table['replicates'])} × {table['draws'].max():,} draws; the burn-in grows "
        f"with g. Bars and bands: ± one standard error. {style.remarks(table)}",
    )
    return figure, table
