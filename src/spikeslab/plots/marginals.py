"""Figure 1."""

from spikeslab.plots import names, style


def draw(tables: style.Tables) -> style.Drawn:
    table = tables["marginals"].query("not retry")
    figure = style.new_figure(12, 5.2)
    panels = figure.subplots(2, 5, sharex=True, sharey=True)
    for axes, (j, lines) in zip(panels.flat, table.groupby("coordinate"), strict=True):
        mala, hmc = (lines[lines["method"] == method] for method in ("mala", "hmc"))
        theta, width = mala["theta"], mala["theta"].diff().iloc[1]
        axes.bar(theta, mala["sampled"], width, color=names.colour("mala"), lw=0.2, label="MALA")
        axes.plot(theta, mala["exact"], color="black", label="Exact")
        axes.plot(theta, hmc["sampled"], ".", color=names.colour("hmc"), markersize=4, label="HMC")
        zero = (
            mala["exact_zero"].iloc[0],
            mala["sampled_zero"].iloc[0],
            hmc["sampled_zero"].iloc[0],
        )
        text = "P(θ = 0)\nExact {:.3f}\nMALA {:.3f}\nHMC {:.3f}".format(*zero)
        axes.text(0.03, 0.98, text, transform=axes.transAxes, va="top", fontsize="x-small")
        axes.set(title=f"Coordinate {j}", ylim=(0, 1.4 * table["exact"].max()))
    for axes in panels[-1]:
        axes.set_xlabel("θ")
    for axes in panels[:, 0]:
        axes.set_ylabel("Density of the nonzero part")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    style.footnote(
        figure, f"One data set, n = 20, d = 10; {table['draws'].max():,} draws a sampler."
    )
    return figure, table
