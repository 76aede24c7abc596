"""A task computes one record per replicate, and has a key that names all it depends on."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, cast

from spikeslab.experiments.cell import Cell, digest
from spikeslab.experiments.plugins import is_plugin, plugin_fingerprint
from spikeslab.experiments.problems.models import slab_code
from spikeslab.experiments.running.design_feasibility import DesignCheck
from spikeslab.experiments.running.reference import CHAINS, DRAWS, TOLERANCE, Reference, first_steps
from spikeslab.experiments.running.trial import Race, Trial, run_trials
from spikeslab.experiments.scores.marginals import Marginals
from spikeslab.fingerprint import fingerprint
from spikeslab.samplers.base import Method

Scores = dict[str, Any]


def _chain_seconds(step_seconds: float, steps: int, draws: int, d: int) -> float:
    return 2e-3 + steps * step_seconds * (1 + (d / 50) ** 2) / 2 + draws * 4e-7 * d / 50


def options_of(method: Method) -> dict[str, Any]:
    """Its fields, but for those that no config could set and those implied at their defaults."""
    return {
        field.name: value
        for field in fields(method)
        if isinstance(value := getattr(method, field.name), int | float | str | tuple | None)
        and not (field.metadata.get("implied") and value == field.default)
    }


@dataclass(frozen=True)
class Referencing:
    """Run the reference chains of a cell, and keep their marginals in the store."""

    reference: Reference
    group = "reference"
    setup_seconds = 0.0
    draws = CHAINS * DRAWS

    @property
    def cell(self) -> Cell:
        return self.reference.cell

    @cached_property
    def key(self) -> str:
        data = self.reference.seed, self.cell.identity, self.reference.tolerance
        code = fingerprint(Reference.__module__), self.cell.code
        return f"reference-{digest(data, code)}"

    @property
    def seconds(self) -> float:
        """A rough cost of one replicate."""
        return _chain_seconds(2e-6, CHAINS * first_steps(self.cell.d), self.draws, self.cell.d)

    def marginals(self, replicate: int, store: Path) -> Marginals | None:
        return self.reference.stored(replicate, store / self.key)


@dataclass(frozen=True)
class Sampling:
    """Score a trial."""

    trial: Trial

    @property
    def cell(self) -> Cell:
        return self.trial.cell

    @property
    def draws(self) -> int:
        return self.trial.draws * self.trial.briefing.chains

    @cached_property
    def referencing(self) -> Referencing:
        tolerance = self.trial.race.tolerance if self.trial.race else TOLERANCE
        return Referencing(Reference(self.trial.seed, self.cell, tolerance))

    @cached_property
    def key(self) -> str:
        trial, method = self.trial, self.trial.method
        # A time limit decides whether a replicate finishes, never what it returns.
        options = {
            name: float(value) if type(value) is int else value
            for name, value in options_of(method).items()
            if name != "timeout"
        }
        modules = [Trial.__module__, type(method).__module__]
        data = (self.referencing.key, trial.assumed_slab)  # the first names the seed and the cell
        sizes = (
            trial.draws,
            trial.burn_in,
            trial.thin,
            trial.mixing,
            trial.race,
            trial.briefing.values,
        )
        code = [fingerprint(*modules), slab_code(trial.assumed_slab)]
        code += [trial.plugin, plugin_fingerprint(trial.plugin, Method)] if trial.plugin else []
        return f"{self.group}-{digest(data, options, sizes, code)}"

    @property
    def group(self) -> str:
        """Tasks of one group share what a process compiles, so they can share a job."""
        if self.trial.plugin:  # it goes into the names of files
            return f"own_{digest(self.trial.plugin)[:4]}_{self.trial.plugin.rpartition(':')[2]}"
        return self.trial.method.name

    @property
    def setup_seconds(self) -> float:
        return self.trial.method.setup_seconds

    @property
    def seconds(self) -> float:
        """A rough cost of one replicate."""
        trial = self.trial
        if trial.race:  # all its runs together take about twice its limit
            return 0.02 + 2 * trial.race.seconds / len(list(Race.sizes()))
        steps = trial.briefing.chains * (trial.burn_in + trial.draws * trial.thin)
        return _chain_seconds(trial.method.step_seconds, steps, self.draws, trial.cell.d)


@dataclass(frozen=True)
class Simulation:
    """Check the data sets of a cell."""

    check: DesignCheck
    group = "data"
    setup_seconds = 0.0
    draws = 0

    @property
    def cell(self) -> Cell:
        return self.check.cell

    @cached_property
    def key(self) -> str:
        data = (self.check.seed, self.cell.identity, self.check.assumed_slab)
        code = fingerprint(DesignCheck.__module__), self.cell.code, slab_code(data[-1])
        return f"data-{digest(data, self.check.briefing.values, code)}"

    @property
    def seconds(self) -> float:
        """A rough cost of one replicate."""
        n, d = self.cell.n, self.cell.d
        return 5e-3 + 2e-9 * n * d * min(n, d)


Task = Sampling | Referencing | Simulation


def engine_of(task: Task) -> str | None:
    """The other software that `task` runs in: "pymc", "r" or neither."""
    word = task.group.partition("_")[0]
    return word if word in ("pymc", "r") else None


def may_fail(task: Task) -> bool:
    """Whether an error is recorded and the run goes on: it does for a method or a user's class."""
    assumed = task.check.assumed_slab if isinstance(task, Simulation) else ""
    return isinstance(task, Sampling) or bool(task.cell.code) or is_plugin(assumed)


def shared_work(task: Task) -> Hashable:
    """Equal for tasks that are cheaper to compute together."""
    return task.trial.shared_work if isinstance(task, Sampling) else task


def is_race(task: Task) -> bool:
    return isinstance(task, Sampling) and task.trial.race is not None


def compute(tasks: Sequence[Task], replicate: int, store: Path) -> list[Scores]:
    """A record for each of some tasks that have the same `shared_work`."""
    match tasks[0]:
        case Simulation(check):
            return [check.run(replicate)]
        case Referencing() as task:
            return [{"mixed": task.marginals(replicate, store) is not None}]
    samplings = cast(Sequence[Sampling], tasks)
    reference = samplings[0].referencing.marginals(replicate, store)
    return list(run_trials([each.trial for each in samplings], replicate, reference))
