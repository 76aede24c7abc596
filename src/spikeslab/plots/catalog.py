"""Which figures a run has, with their captions. Loading this does not load Matplotlib."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from importlib import import_module
from pathlib import Path
from typing import Any

from spikeslab.experiments.config import as_list
from spikeslab.experiments.definitions import shown_keys
from spikeslab.experiments.problems.designs import STUDENT_DF
from spikeslab.experiments.running.rows import PAPER_EXPERIMENTS, Study
from spikeslab.experiments.table_files import write_table
from spikeslab.fingerprint import fingerprint
from spikeslab.plots.names import Looks, knowing, label


@dataclass(frozen=True)
class Plot:
    function: str  # "module.function" in this package
    tables: tuple[str, ...]
    heading: str
    caption: str
    arguments: dict[str, Any] = field(default_factory=dict)
    plugins: Looks = field(default_factory=dict)
    section: str = "more"  # of the report; the others are "finding", "paper", "map" and "race"

    @property
    def _module(self) -> str:
        return f"{__package__}.{self.function.partition('.')[0]}"

    @property
    def stamp(self) -> str:
        """Text that changes when the figure must be drawn again."""
        return f"{fingerprint(self._module)} {self.function} {self.arguments} {self.plugins}"

    def save(self, tables: Mapping[str, Any], stem: Path) -> None:
        """Draw from `tables`. Write the figure as PNG and PDF, and its numbers as CSV."""
        from spikeslab.plots.style import save

        draw = getattr(import_module(self._module), self.function.partition(".")[2])
        with knowing(self.plugins, drawing=True):
            figure, numbers = draw({name: tables[name] for name in self.tables}, **self.arguments)
        save(figure, f"{stem}.png", f"{stem}.pdf")
        write_table(numbers, f"{stem}.csv")


_REGIONS = (
    "The asymptotically feasible region for the {} slab of variance one lies above each solid "
    "line. Left: the δ–σ₀ plane for five values of q. Right: the q–σ₀ plane, a panel per δ."
)
WITHOUT_EXPERIMENTS = {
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
        "theorems.draw_designs",
        ("designs",),
        "Feasibility of finite designs",
        "Designs with independent entries, under the priors of Settings I and II. Left: as n/d "
        "grows (Theorem 2). Middle and right: around the asymptotic boundary (Theorem 3). Student "
        f"entries have {STUDENT_DF} degrees of freedom.",
    ),
    "lemma_curvature": Plot(
        "theorems.draw_curvature",
        ("curvature",),
        "The lemma's bound on V″",
        "−inf V″ over (γ⁻¹ + γ⁻²)(1 + log(γ + 1))^(2 − 1/k). Lemma 3.2 says that each curve is "
        "bounded; its highest point is the least C₀.",
    ),
    "map": Plot(
        "mixing_map.draw",
        ("mixing_region", "mixing_limits"),
        "Where sampling is guaranteed",
        "The plane of the paper's Figure 2, down to the strongest signals. Its theorem is a proof "
        "for every y. A simulated bound is a mean over data from the model, for one design with "
        "independent entries. In the hard phase the posterior finds the true coefficients, and no "
        "efficient method is known that does.",
        section="map",
    ),
    "proof": Plot(
        "proof.draw",
        ("proved_steps", "column_scales"),
        "Proved beside measured",
        "The steps that the alternating sampler needs. The proof stops at the edge of the feasible "
        "region, and the sampler does not. Right: a γ for each coordinate extends the proof to "
        "lower noise where columns differ in scale.",
        section="map",
    ),
    "polynomial_time": Plot(
        "proof.draw_scaling",
        ("scaling",),
        "The paper's samplers as d grows",
        "Inside the feasible region. Step sizes shrink from the paper's as d^(−1/2) for MALA and "
        "d^(−1/4) for HMC. The effective draws are the least among 20 coordinates of φ. At "
        "the paper's own step size, HMC's trajectories last about one orbit, and so end near their "
        "start.",
    ),
}
_COVERAGE = (
    "The paper's methods, by its measure: the share of coordinates whose central 95% interval "
    "holds the true value. All methods see the same data. The baselines have λ₀ = 100 unless the "
    "config says otherwise."
)
_COMPANION = (
    "On the same data: our additions, our quicker-mixing forms of the baselines, and the R "
    "packages themselves. Draws from the prior ignore the data and cover too, so read this with "
    "the calibration figure and W₁."
)
_ATOM = (
    " Where the data make a coefficient almost surely zero, a closed interval holds more than 95%, "
    "so compare with Gibbs as well as with 0.95."
)
_STUCK = (
    " An effective sample size cannot see a chain that is stuck: while φ stays put, the draws of θ "
    "are independent. Read it with the acceptance rate and the coverage."
)
_SIGNAL = {
    "signal": Plot(
        "signal.draw",
        ("coverage",),
        "Which sampler, when? Accuracy as the signal grows",
        "Setting I's design and prior, with the noise lowered. The paper's own Setting I has an R² "
        "of 0.02. MALA and HMC keep its tuning.",
    ),
    "signal_time": Plot(
        "signal.draw_time",
        ("coverage",),
        "Accuracy against CPU time",
        "The same runs, at a weak, a moderate and a strong signal.",
    ),
}
# The figure's number, and its band of acceptance rates. The paper reports a rate only once.
_DIAGNOSTICS = {
    ("setting_1", "mala"): (7, ("Rates that the paper reports", 0.2, 0.5)),
    ("setting_1", "hmc"): (8, ("Aim of the paper's tuning", 0.8, 0.99)),
    ("setting_2", "mala"): (9, ("Aim of the paper's tuning", 0.3, 0.5)),
    ("setting_2", "hmc"): (10, ("Aim of the paper's tuning", 0.8, 0.99)),
}


def _paper_plots(study: Study, titles: dict[str, str]) -> dict[str, Plot]:
    plots = dict(WITHOUT_EXPERIMENTS)
    for number, name, where, experiments in (
        (4, "coverage", "in Settings I and II", ("setting_1", "setting_2")),
        (5, "coverage_outside", "outside the feasible region", ("outside",)),
    ):
        if shown := {key: titles[key] for key in experiments if key in titles}:
            heading = f"Figure {number}. Coverage {where}"
            bars = Plot("coverage.draw", ("coverage",), heading, _COVERAGE, {"titles": shown})
            plots[f"{number:02}_{name}"] = bars
            plots[f"companion_{name}"] = replace(
                bars,
                heading=f"Companion to Figure {number}. Further methods {where}",
                caption=_COMPANION,
                arguments={"titles": shown, "companion": True},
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
        number, band = _DIAGNOSTICS[experiment, method]
        title = titles[experiment]
        plots[f"{number:02}_{experiment}_{method}"] = Plot(
            "trace_plots.draw",
            ("traces", "coverage"),
            f"Figure {number}. Diagnostics of {label(method)}, {title}",
            "Left: a random coordinate of φ in the first replicate. Middle: the acceptance rate, "
            "averaged over replicates. Right: the autocorrelation of that coordinate.",
            {"experiment": experiment, "method": method, "title": title, "band": band},
        )
    return {
        name: replace(plot, section="paper") if name[0].isdigit() else plot
        for name, plot in sorted(plots.items())
    }


def _has_signal(study: Study) -> bool:
    """Whether the run has `signal`, with only the noise and ρ swept. Otherwise it is any sweep."""
    spec = study.experiments.get("signal")
    if spec is None or "race" in spec or "response" in spec:
        return False
    fixed = set(shown_keys(spec)) - {"sigma", "sigma0", "r_squared", "rho"}
    return all(len(spec[key]) == 1 for key in fixed)


def catalog(study: Study) -> dict[str, Plot]:
    """All the figures that a run can draw, by file name."""
    titles = {name: spec["title"] for name, spec in study.experiments.items()}
    main = {name: titles[name] for name in ("setting_1", "setting_2", "outside") if name in titles}
    plots = {}
    if {"setting_1", "outside"} <= main.keys():
        plots["headline"] = Plot(
            "headline.draw",
            ("coverage",),
            "The main finding",
            "The first cell of Setting I, and that of the paper's example outside its guarantee. "
            "Left: the posterior's mass inside a method's 95% intervals, which should be 0.95. "
            "Right: the Wasserstein distance W₁ between its draws of a coefficient and the "
            "posterior, which should be as low as that of Gibbs.",
            {"experiments": ["setting_1", "outside"]},
            section="finding",
        )
    if main:
        plots["overview"] = Plot(
            "overview.draw",
            ("coverage",),
            "Coverage and accuracy at a glance",
            "The main methods of Figures 4 and 5, under the right slab. MALA and HMC are the "
            "paper's sampler. Alternating and Adaptive use the same decomposition, with nothing to "
            "tune. Gibbs is exact, and runs apart from the reference chains, so its W₁ is Monte "
            "Carlo error.",
            {"titles": main},
        )
    if any("race" in spec for spec in study.experiments.values()):
        plots["race"] = Plot(
            "race.draw",
            ("leaderboard", "coverage", "replicates"),
            "Error against CPU time",
            "Each method runs afresh at twice the length, until a run would pass the time limit. "
            "Times include its set-up and burn-in, but no compiling. Below each panel is the "
            "leaderboard: the median seconds from which the worst inclusion error stays under the "
            "level.",
            section="race",
        )
    if signal := _has_signal(study):
        plots |= _SIGNAL
    if study.draws_paper:
        plots |= _paper_plots(study, titles)
    if all("race" in spec for spec in study.experiments.values()):
        return _with_looks(plots, study)
    plots["measures"] = Plot(
        "measures.draw",
        ("measures",),
        "Counted against expected coverage",
        "The paper counts the intervals that hold the true θ. Expected coverage is the posterior's "
        "mass inside them. If the reference chains are right, the two differ by chance alone.",
    )
    plots["calibration"] = Plot(
        "calibration.draw",
        ("calibration",),
        "Calibration",
        "For draws from the posterior, the rank of the true θ's log-likelihood among them is "
        "uniform. Shown is Kolmogorov's distance from that law. An experiment's cells are pooled, "
        "under the right slab.",
        {"titles": main or titles},
    )
    for name, spec in study.experiments.items():
        has_own = name in PAPER_EXPERIMENTS or "race" in spec or (signal and name == "signal")
        if spec["plot"] and not has_own:
            grid = shown_keys(spec)
            plane = all(len(as_list(spec.get(key))) > 1 for key in ("delta", "sigma0"))
            scores = [] if spec["plot"] is True else spec["plot"]
            plots[f"sweep_{name}"] = Plot(
                "plane.draw" if plane else "sweeps.draw",
                ("coverage",),
                titles[name],
                f"The scores of the experiment {name}, over what it sweeps."
                + _ATOM * plane
                + _STUCK * (bool(spec["mixing"]) and (not scores or "ess" in "".join(scores))),
                {"experiment": name, "title": titles[name], "grid": grid, "scores": scores},
                section="more" if study.draws_paper else "finding",
            )
    return _with_looks(plots, study)


def reported(study: Study) -> dict[str, Plot]:
    """Those that it draws unasked. `on_request` thins only the report of the paper's figures."""
    patterns = as_list(study.config["on_request"]) if study.draws_paper else []
    return {
        name: plot
        for name, plot in catalog(study).items()
        if not any(fnmatchcase(name, pattern) for pattern in patterns)
    }


def _with_looks(plots: dict[str, Plot], study: Study) -> dict[str, Plot]:
    return {name: replace(plot, plugins=study.looks) for name, plot in plots.items()}
