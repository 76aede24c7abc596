"""Expand a checked config into the rows of its table and the tasks that fill them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any

from spikeslab.experiments.cell import Cell
from spikeslab.experiments.config import Config, ConfigError, as_list, check_size, unknown
from spikeslab.experiments.definitions import (
    GRID_KEYS,
    SIZES,
    as_text,
    cells,
    check_slab,
    complete,
    grid,
    grid_size,
    rounded,
)
from spikeslab.experiments.plugins import (
    PluginError,
    is_plugin,
    load_class,
    plugin_fingerprint,
    users_traceback,
)
from spikeslab.experiments.running import availability
from spikeslab.experiments.running.design_feasibility import DesignCheck
from spikeslab.experiments.running.tasks import Sampling, Simulation, Task, options_of
from spikeslab.experiments.running.trial import Trial
from spikeslab.experiments.slabs import slab_class
from spikeslab.methods import METHODS, method_class
from spikeslab.samplers.base import Method

PAPER_EXPERIMENTS = ("setting_1", "setting_2", "outside", "thinning")

MOST_ROWS = 100_000  # the paper has under 1,000

_ENTRY_KEYS = ("method", "assumed_slab", "when")


@dataclass(frozen=True)
class Row:
    """One method on one cell of one experiment."""

    experiment: str
    point: dict[str, Any]  # the grid's values, as the config gives them
    variant: dict[str, Any]  # the options that set this row apart from the plain method
    sampling: Sampling
    replicates: int
    not_run: str | None  # why, with the remedy

    @property
    def simulation(self) -> Simulation:
        trial = self.sampling.trial
        return Simulation(DesignCheck(trial.seed, trial.cell, trial.assumed_slab))

    def describe(self) -> dict[str, Any]:
        """The columns that identify this row in a table."""
        trial = self.sampling.trial
        cell = trial.cell
        return {
            "experiment": self.experiment,
            **{key: getattr(cell, key) for key in ("n", "d", "q", "slab", "sigma", "rho")},
            "delta": self.point.get("delta", cell.n / cell.d),
            "sigma0": self.point.get("sigma0", rounded(cell.sigma / math.sqrt(cell.d))),
            "design": cell.design if isinstance(cell.design, str) else cell.design.path,
            "design_digest": "" if isinstance(cell.design, str) else cell.design.digest,
            "method": trial.name,
            "assumed_slab": trial.assumed_slab,
            "variant": _as_text(self.variant),
            "options": _as_text(options_of(trial.method)),
            "draws": trial.draws,
            "burn_in": trial.burn_in,
            "thin": trial.thin,
            **{key: getattr(cell, key) for key in ("slab_sd", "spike_sd", "r_squared")},
        }


def _as_text(options: Mapping[str, Any]) -> str:
    """Options as `name=value`, in which 100 and 100.0 read alike."""
    return ", ".join(
        f"{name}={value:.12g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in options.items()
    )


def _matches(when: Mapping[str, Any], point: Mapping[str, Any]) -> bool:
    return all(point.get(key) in as_list(values) for key, values in when.items())


def _entries(spec: Config) -> list[Config]:
    return [{"method": e} if isinstance(e, str) else e for e in as_list(spec["methods"])]


def _most_rows(spec: Config) -> int:
    """An experiment's rows, as if every `when` matched; found without listing them."""
    rows = 0
    for entry in _entries(spec):
        longest: Config = {}
        for holder in (spec, *spec["cases"]):
            for key, values in holder.get("options", {}).get(entry["method"], {}).items():
                longest[key] = max(longest.get(key, []), as_list(values), key=len)
        rows += grid_size(longest | entry)
    return rows * grid_size({key: spec[key] for key in GRID_KEYS if key in spec})


def _check_method(where: str, name: str) -> type[Method]:
    """The class that a config's name stands for."""
    if name in METHODS:
        return method_class(name)
    if not is_plugin(name):
        raise ConfigError(f"{where}: {unknown('method', name, METHODS)}")
    from matplotlib.colors import is_color_like  # few runs need it

    try:
        cls = load_class(name, Method)  # type: ignore[type-abstract]
        plugin_fingerprint(name, Method)
    except PluginError as error:
        raise ConfigError(f"{where}: {error}") from None
    if not is_color_like(cls.colour):
        raise ConfigError(f"{where}: {name} has the colour {cls.colour!r}; try '#EE3377'")
    return cls


def _method(where: str, name: str, options: Mapping[str, Any]) -> Method:
    cls = _check_method(where, name)
    known = [field.name for field in fields(cls)]
    for option in options.keys() - known:
        raise ConfigError(f"{where}: {name} has an {unknown('option', option, known)}")
    try:
        method = cls(**options)
        hash(method)  # tasks are the keys of tables
    except (TypeError, ValueError) as error:
        raise ConfigError(f"{where}: {name}: {error}") from None
    except Exception as error:
        raise ConfigError(f"{where}: {name}:\n{users_traceback(error)}") from None
    return method


class Study:
    """Everything that a checked config asks for."""

    def __init__(self, config: Config) -> None:
        self.config = config
        for name in config["limits"].keys() - {"all"}:
            _check_method("limits", name)
        self.experiments = {name: self._complete(name) for name in as_list(config["run"])}
        named = [entry["method"] for spec in self.experiments.values() for entry in _entries(spec)]
        for pattern in as_list(config["skip"]):
            if not any(fnmatchcase(name, pattern) for name in [*METHODS, *named]):
                _check_method("skip", pattern)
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
            if shown and not row.not_run and trial.assumed_slab == trial.cell.slab:
                model = first.setdefault((row.experiment, name), trial)
                cell = replace(model.cell, rho=trial.cell.rho)
                if trial == replace(model, cell=cell, burn_in=trial.burn_in):
                    traced.append((row.experiment, trial))
        return traced

    def _complete(self, name: str) -> Config:
        """An experiment's whole definition, with the methods and options that it names checked."""
        where, spec = f"experiments.{name}", complete(self.config, name)
        for method in spec["limits"].keys() - {"all"}:
            _check_method(f"{where}.limits", method)
        for holder in (spec, *spec["cases"]):
            for method, options in holder.get("options", {}).items():
                check_size(f"{where}.options", grid_size(options), MOST_ROWS, "rows")
                for chosen in grid(options):
                    _method(f"{where}.options", method, chosen)
        return spec

    def _rows(self, name: str) -> list[Row]:
        spec = self.experiments[name]
        rows: dict[str, Row] = {}
        for point, cell in cells(self.config, name, spec):
            for entry in _entries(spec):
                if _matches(entry.get("when", {}), point):
                    for row in self._entry_rows(name, point, cell, entry):
                        rows.setdefault(repr(row.describe()), row)
        if not rows:
            raise ConfigError(f"experiments.{name}.methods: no `when` matches a cell of the grid")
        return list(rows.values())

    def _entry_rows(self, name: str, point: Config, cell: Cell, entry: Config) -> Iterator[Row]:
        spec, method_name = self.experiments[name], entry["method"]
        cases = [case for case in spec["cases"] if _matches(case["when"], point)]
        own = {key: value for key, value in entry.items() if key not in _ENTRY_KEYS}
        options: Config = {}
        for holder in (spec, *cases):
            options |= holder.get("options", {}).get(method_name, {})
        options |= own
        distinctive = [key for key in options if key in own or isinstance(options[key], list)]

        sizes = {size: spec[size] for size in SIZES}
        sizes["burn_in"] *= math.prod(case.get("burn_in_factor", 1) for case in cases)
        for limits in (self.config["limits"], spec["limits"]):
            for caps in (limits.get("all", {}), limits.get(method_name, {})):
                sizes |= {size: min(cap, sizes[size]) for size, cap in caps.items()}
        draws, burn_in, thin = sizes["draws"], sizes["burn_in"] * point["thin"], point["thin"]

        where = f"experiments.{name}.methods"
        slabs = {"right": cell.slab, "wrong": "laplace" if cell.slab == "gaussian" else "gaussian"}
        plugin = as_text(method_name) if is_plugin(method_name) else ""
        mixing = math.inf if spec["mixing"] is True else int(spec["mixing"])
        for chosen in grid(options):
            method = _method(where, method_name, chosen)
            for assumed in as_list(entry.get("assumed_slab", "right")):
                slab = slabs.get(assumed) or as_text(assumed)
                if assumed not in slabs:
                    check_slab(f"{where}.assumed_slab", cell, slab)
                trial = Trial(self.config["seed"], cell, slab, method, draws, burn_in, thin, plugin)
                variant = {key: chosen[key] for key in distinctive}
                sampling = Sampling(trial, mixing)
                reason = self._not_run(method_name, trial)
                yield Row(name, point, variant, sampling, sizes["replicates"], reason)

    def _not_run(self, method: str, trial: Trial) -> str | None:
        if any(fnmatchcase(method, pattern) for pattern in as_list(self.config["skip"])):
            return "the config lists it under skip"
        try:
            trial.method.check_prior(trial.cell.prior(trial.assumed_slab))
            return availability.unavailable(method, type(trial.method))
        except Exception as refusal:
            return str(refusal) if type(refusal) is ValueError else users_traceback(refusal)
