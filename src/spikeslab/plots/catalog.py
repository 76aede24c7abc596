"""Which figures a run has, with their captions. Loading this does not load Matplotlib."""

from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from spikeslab.experiments.running.rows import GRID_KEYS, PAPER_EXPERIMENTS, Study, as_list
from spikeslab.experiments.table_files import read_table, write_table
from spikeslab.fingerprint import fingerprint
from spikeslab.plots.names import label


@dataclass(frozen=True)
class Plot:
    function: str  # "module.function" in this package
    tables: tuple[str, ...]
    heading: str
    caption: str
    arguments: dict[str, Any] = field(default_factory=dict)

    @property
    def _module(self) -> str:
        return f"{__package__}.{self.function.partition('.')[0]}"

    @property
    def stamp(self) -> str:
        """Text that changes when the figure must be drawn again."""
        return f"{fingerprint(self._module)} {self.function} {self.arguments}"

    def save(self, tables: list[str], *, png: str, pdf: str, csv: str) -> None:
        """Draw from the files of `self.tables`, and write the figure and its numbers."""
        from spikeslab.plots.style import save

        draw = getattr(import_module(self._module), self.function.partition(".")[2])
        loaded = dict(zip(self.tables, map(read_table, tables), strict=True))
        figure, numbers = draw(loaded, **self.arguments)
        save(figure, png, pdf)
        write_table(numbers, csv)


_REGIONS = (
    "The asymptotically feasible region for the {} slab of variance one lies above each solid "
    "line. Left: the δ–σ₀ plane for five values of q. Right: the q–σ₀ plane for several δ."
)
_WITHOUT_EXPERIMENTS = {
    "01_marginals": Plot(
        "marginals.draw",
        ("marginals",),
        "Figure 1. Marginals against the exact posterior",
        "The nonzero draws of each coordinate, and the exact density from a sum over all 1,024 "
        "supports. The atom at zero is given as a number. P(nonzero) = 0.7 and σ = 1.",
    ),
    "02_gaussian_region": Plot(
        "regions.draw",
        ("regions",),
        "Figure 2. The feasible region, Gaussian slab",
        _REGIONS.format("Gaussian"),
        {"slab": "gaussian"},
    ),
    "03_laplace_region": Plot(
        "regions.draw",
        ("regions",),
        "Figure 3. The feasible region, Laplace slab",
        _REGIONS.format("Laplace")
        + " In the hatched parts, the condition fails by under 0.001, relative.",
        {"slab": "laplace"},
    ),
    "finite_designs": Plot(
        "regions.draw_designs",
        ("designs",),
        "Feasibility of finite designs",
        "Gaussian designs with independent entries, under the priors of Settings I and II. Left: "
        "as n/d grows (Theorem 2). Middle and right: around the asymptotic boundary (Theorem 3).",
    ),
}
_COVERAGE = (
    "The share of coordinates whose central 95% interval holds the true value. All methods see "
    "the same data. Draws from the prior ignore the data and cover too, so read this with the "
    "calibration figure and the interval scores."
)
_STUCK = (
    " An effective sample size cannot see a chain that is stuck: while φ stays put, the draws of θ "
    "are independent. Read it with the acceptance rate and the coverage."
)
# The figure's number, and the acceptance rates that the paper states.
_DIAGNOSTICS = {
    ("setting_1", "mala"): (7, (0.2, 0.5)),
    ("setting_1", "hmc"): (8, (0.8, 0.99)),
    ("setting_2", "mala"): (9, (0.3, 0.5)),
    ("setting_2", "hmc"): (10, (0.8, 0.99)),
}


def _paper_plots(study: Study, titles: dict[str, str]) -> dict[str, Plot]:
    plots = dict(_WITHOUT_EXPERIMENTS)
    for name, heading, experiments in (
        ("04_coverage", "Figure 4. Coverage in Settings I and II", ("setting_1", "setting_2")),
        ("05_coverage_outside", "Figure 5. Coverage outside the feasible region", ("outside",)),
    ):
        if shown := {key: titles[key] for key in experiments if key in titles}:
            plots[name] = Plot(
                "coverage.draw", ("coverage",), heading, _COVERAGE, {"titles": shown}
            )
    if "thinning" in titles:
        plots["06_thinning"] = Plot(
            "thinning.draw",
            ("coverage",),
            "Figure 6. Thinning outside the feasible region",
            "Coverage when one draw in g is kept and the burn-in is g times as long. A method that "
            "ran at one value of g is a horizontal band.",
        )
    for experiment, method in dict.fromkeys((e, t.method.name) for e, t in study.traced):
        number, stated = _DIAGNOSTICS[experiment, method]
        title = titles[experiment]
        plots[f"{number:02}_{experiment}_{method}"] = Plot(
            "diagnostics.draw",
            ("traces", "coverage"),
            f"Figure {number}. Diagnostics of {label(method)}, {title}",
            "Left: a random coordinate of φ in the first replicate. Middle: the acceptance rate, "
            "averaged over replicates. Right: the autocorrelation of that coordinate.",
            {"experiment": experiment, "method": method, "title": title, "stated": stated},
        )
    return dict(sorted(plots.items()))


def catalog(study: Study) -> dict[str, Plot]:
    """A run's figures by file name, in the order of the report."""
    titles = {name: spec["title"] for name, spec in study.experiments.items()}
    main = {name: titles[name] for name in ("setting_1", "setting_2", "outside") if name in titles}
    plots = {}
    if main:
        plots["overview"] = Plot(
            "overview.draw",
            ("coverage",),
            "Coverage at a glance",
            "The main methods of Figures 4 and 5, under the right slab. MALA and HMC are the "
            "paper's sampler. Adaptive is the same decomposition, tuned automatically. Gibbs is "
            "the reference.",
            {"titles": main},
        )
    if study.draws_paper:
        plots |= _paper_plots(study, titles)
    plots["calibration"] = Plot(
        "calibration.draw",
        ("calibration",),
        "Calibration",
        "For draws from the posterior, the rank of the true θ's log-likelihood among them is "
        "uniform, so the curve stays in the band. A curve below it means that the draws fit the "
        "data worse than the truth does. An experiment's cells are pooled, under the right slab.",
        {"titles": main or titles},
    )
    for name, spec in study.experiments.items():
        if name not in PAPER_EXPERIMENTS and spec["plot"]:
            grid = [key for key in GRID_KEYS if key in spec]
            plane = all(len(as_list(spec.get(key))) > 1 for key in ("delta", "sigma0"))
            plots[f"sweep_{name}"] = Plot(
                "plane.draw" if plane else "sweeps.draw",
                ("coverage",),
                titles[name],
                f"The scores of the experiment {name}, over what it sweeps."
                + _STUCK * spec["mixing"],
                {"experiment": name, "title": titles[name], "grid": grid},
            )
    return plots
