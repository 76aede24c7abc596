"""Expand a checked config into the rows of its table and the tasks that fill them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any

from spikeslab.experiments.cell import DERIVED_KEYS, Cell
from spikeslab.experiments.config import (
    ENTRY_KEYS,
    Config,
    ConfigError,
    as_list,
    check_size,
)
from spikeslab.experiments.definitions import (
    SIZES,
    blaming,
    cells,
    check_slab,
    check_used,
    complete,
    grid,
    grid_of,
    grid_size,
    matches,
)
from spikeslab.experiments.plugins import as_text, is_plugin, users_traceback
from spikeslab.experiments.problems.models import Briefing, slab_class
from spikeslab.experiments.running import availability
from spikeslab.experiments.running.design_feasibility import DesignCheck
from spikeslab.experiments.running.entries import (
    build_method,
    check_method_name,
    check_room,
    typed_options,
)
from spikeslab.experiments.running.tasks import Sampling, Simulation, Task, options_of
from spikeslab.experiments.running.trial import Race, Trial
from spikeslab.methods import METHODS
from spikeslab.model.hyperpriors import refuse_hyperpriors

PAPER_EXPERIMENTS = ("setting_1", "setting_2", "outside", "thinning")

MOST_ROWS = 100_000  # the paper has under 1,000


@dataclass(frozen=True)
class Row:
    """One method on one cell of one experiment."""

    experiment: str
    point: dict[str, Any]  # the grid's values
    variant: dict[str, Any]  # the options that set this row apart from the plain method
    sampling: Sampling
    replicates: int
    not_run: str | None  # why, with the remedy

    @property
    def simulation(self) -> Simulation:
        trial = self.sampling.trial
        briefing = replace(trial.briefing, chains=1)
        return Simulation(DesignCheck(trial.seed, trial.cell, trial.assumed_slab, briefing))

    def describe(self) -> dict[str, Any]:
        """The columns that identify this row in a table."""
        trial = self.sampling.trial
        return {
            "experiment": self.experiment,
            **trial.cell.columns(),
            **{key: self.point[key] for key in DERIVED_KEYS},
            "method": trial.name,
            "assumed_slab": trial.assumed_slab,
            **trial.briefing.values,
            "variant": _as_text(self.variant),
            "options": _as_text(options_of(trial.method)),
            "draws": trial.draws,
            "burn_in": trial.burn_in,
            "thin": trial.thin,
        }


def _as_text(options: Mapping[str, Any]) -> str:
    """Options as `name=value`, in which 100 and 100.0 read alike."""
    return ", ".join(
        f"{name}={value:.12g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in options.items()
    )


def _most_rows(spec: Config) -> int:
    """An experiment's rows, as if every `when` matched; found without listing them."""
    rows = 0
    for entry in spec["methods"]:
        longest: Config = {}
        for holder in (spec, *spec["cases"]):
            for key, values in holder.get("options", {}).get(entry["method"], {}).items():
                longest[key] = max(longest.get(key, []), as_list(values), key=len)
        rows += grid_size(longest | entry)
    return rows * grid_size(grid_of(spec)) * (len(list(Race.sizes())) if "race" in spec else 1)


class Study:
    """Everything that a checked config asks for.

    `paper` is the config that it was merged into, and `memory` the bytes that a job can have.
    """

    def __init__(self, config: Config, paper: Config, memory: float = math.inf) -> None:
        self.config, self._paper, self._memory = config, paper, memory
        for name in config["limits"].keys() - {"all"}:
            check_method_name("limits", name)
        self.experiments = {name: self._complete(name) for name in as_list(config["run"])}
        named = [entry["method"] for spec in self.experiments.values() for entry in spec["methods"]]
        for pattern in as_list(config["skip"]):
            if not any(fnmatchcase(name, pattern) for name in [*METHODS, *named]):
                check_method_name("skip", pattern)
        check_size("run", sum(map(_most_rows, self.experiments.values())), MOST_ROWS, "rows")
        self.rows = [row for name in self.experiments for row in self._rows(name)]
        availability.release()

    @property
    def draws_paper(self) -> bool:
        """Whether the run has one of the paper's experiments, and so its other figures too."""
        return any(name in self.experiments for name in PAPER_EXPERIMENTS)

    @cached_property
    def tasks(self) -> dict[Task, int]:
        """How many replicates of each task are needed. Rows that share a task share its work."""
        needed: dict[Task, int] = {}
        first: dict[str, Task] = {}
        for row in self.rows:
            tasks: list[Task] = [row.simulation]
            tasks += [] if row.not_run else [row.sampling.referencing, row.sampling]
            for task in tasks:
                same = first.setdefault(task.key, task)
                needed[same] = max(needed.get(same, 0), row.replicates)
        return needed

    @cached_property
    def looks(self) -> dict[str, tuple[str, str]]:
        """The label and colour of each of the user's own methods and slabs, by its name."""
        looks = {}
        for trial in (row.sampling.trial for row in self.rows):
            if trial.plugin:
                looks[trial.plugin] = str(trial.method.label), trial.method.colour
            for slab in filter(is_plugin, (trial.cell.slab, trial.assumed_slab)):
                looks[slab] = str(slab_class(slab).label), ""
        return looks

    @cached_property
    def traced(self) -> list[tuple[str, Trial]]:
        """The chains of Figures 7 to 10: each setting's first use of MALA and HMC, at each ρ."""
        first: dict[tuple[str, str], Trial] = {}
        traced = []
        for row in self.rows:
            trial, name = row.sampling.trial, row.sampling.trial.name
            shown = row.experiment in ("setting_1", "setting_2") and name in ("mala", "hmc")
            plain = trial.assumed_slab == trial.cell.slab and trial.briefing == Briefing()
            if shown and plain and not row.not_run and not trial.race:
                model = first.setdefault((row.experiment, name), trial)
                alike = model.cell.values | {"rho": trial.cell.rho} == trial.cell.values
                if alike and trial == replace(model, cell=trial.cell, burn_in=trial.burn_in):
                    traced.append((row.experiment, trial))
        return traced

    def _complete(self, name: str) -> Config:
        """An experiment's whole definition, with the methods and options that it names checked."""
        where, spec = f"experiments.{name}", complete(self.config, name)
        for method in spec["limits"].keys() - {"all"}:
            check_method_name(f"{where}.limits", method)
        for holder in (spec, *spec["cases"]):
            for method, options in holder.get("options", {}).items():
                check_size(f"{where}.options", grid_size(options), MOST_ROWS, "rows")
                for chosen in grid(options):
                    build_method(f"{where}.options", method, chosen)
        return spec

    def _rows(self, name: str) -> list[Row]:
        spec = self.experiments[name]
        rows: dict[str, Row] = {}
        points = list(cells(name, spec))
        # What the paper's config says may lapse when a user changes its grid.
        own, original = self.config["experiments"][name], self._paper["experiments"].get(name, {})
        written = {key: value for key, value in own.items() if value != original.get(key)}
        check_used(name, written, [point for point, _ in points])
        for point, cell in points:
            for entry in spec["methods"]:
                if matches(entry.get("when", {}), point):
                    for row in self._entry_rows(name, point, cell, entry):
                        rows.setdefault(repr(row.describe()), row)
        if not rows:
            raise ConfigError(f"experiments.{name}.methods: no `when` matches a cell of the grid")
        return list(rows.values())

    def _entry_rows(self, name: str, point: Config, cell: Cell, entry: Config) -> Iterator[Row]:
        spec, method_name = self.experiments[name], entry["method"]
        cases = [case for case in spec["cases"] if matches(case["when"], point)]
        own = {key: value for key, value in entry.items() if key not in ENTRY_KEYS}
        options: Config = {}
        for holder in (spec, *cases):
            options |= holder.get("options", {}).get(method_name, {})
        options |= own
        distinctive = [key for key in options if key in own or isinstance(options[key], list)]

        sizes = {size: spec[size] for size in SIZES} | {"draws": point["draws"]}
        sizes["burn_in"] *= math.prod(case.get("burn_in_factor", 1) for case in cases)
        for limits in (self.config["limits"], spec["limits"]):
            for caps in (limits.get("all", {}), limits.get(method_name, {})):
                sizes |= {size: min(cap, sizes[size]) for size, cap in caps.items()}
        race = Race(**spec["race"]) if "race" in spec else None
        single = sizes["draws"], sizes["burn_in"] * point["thin"], point["thin"]
        lengths = list(Race.sizes()) if race else [single]

        where = f"experiments.{name}.methods"
        slabs = {"right": cell.slab, "wrong": "laplace" if cell.slab == "gaussian" else "gaussian"}
        plugin = as_text(method_name) if is_plugin(method_name) else ""
        mixing = math.inf if spec["mixing"] is True else int(spec["mixing"])
        briefing = Briefing.of(point)
        for chosen in grid(options):
            method = build_method(where, method_name, chosen)
            for assumed in as_list(entry.get("assumed_slab", "right")):
                slab = slabs.get(assumed) or as_text(assumed)
                if assumed not in slabs:
                    check_slab(where, "assumed_slab", cell, slab)
                with blaming(f"experiments.{name}"):
                    cell.told(slab, briefing)
                variant = {key: typed_options(type(method), chosen)[key] for key in distinctive}
                seed = self.config["seed"]
                trials = [
                    Trial(
                        seed,
                        cell,
                        slab,
                        method,
                        draws,
                        burn_in,
                        thin,
                        plugin,
                        briefing,
                        mixing,
                        race,
                    )
                    for draws, burn_in, thin in lengths
                ]
                check_room(f"experiments.{name}", trials[0], self._memory)
                reason = self._not_run(method_name, trials[0])
                for trial in trials[:1] if reason else trials:
                    yield Row(name, point, variant, Sampling(trial), sizes["replicates"], reason)

    def _not_run(self, method: str, trial: Trial) -> str | None:
        if any(fnmatchcase(method, pattern) for pattern in as_list(self.config["skip"])):
            return "the config lists it under skip"
        prior, sigma = trial.cell.told(trial.assumed_slab, trial.briefing)
        try:
            if not trial.method.hyperpriors:
                refuse_hyperpriors(trial.method.name, prior.q, sigma)
            trial.method.check_prior(prior)
            return availability.unavailable(method, type(trial.method))
        except Exception as refusal:
            return str(refusal) if type(refusal) is ValueError else users_traceback(refusal)
