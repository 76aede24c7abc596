"""A task computes one record per replicate, and has a key that names all it depends on."""

from collections.abc import Hashable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, cast

from spikeslab.experiments.cell import Cell, digest
from spikeslab.experiments.judging.reference_scores import Marginals
from spikeslab.experiments.running.design_feasibility import Survey
from spikeslab.experiments.running.reference import BURN_IN, CHAINS, DRAWS, Reference
from spikeslab.experiments.running.trial import Trial, run_trials
from spikeslab.fingerprint import fingerprint

Record = dict[str, Any]

_MIXING = "spikeslab.experiments.judging.mixing"  # loaded on demand: ArviZ is slow to import
# Rough seconds for one step at d = 50. They size the batches and change no result.
_STEP_SECONDS = {
    "prior": 4e-7,
    "mala": 6e-7,
    "gibbs": 1e-6,
    "wbb": 1e-6,
    "hmc": 2.5e-6,
    "adaptive": 2.5e-6,
    "r_susie": 2e-6,
    "bbssl": 3e-6,
    "ssvs": 4e-6,
    "auto": 1e-5,
    "pymc": 4e-5,
    "r_wbb": 7e-4,
    "r_bbssl": 7e-4,
    "r_ssvs": 1.7e-3,
    "pymc_compound": 2e-3,
}
_UNKNOWN_STEP_SECONDS = 1e-5
# Seconds that a process spends compiling models before it can sample.
_COMPILE_SECONDS = {"pymc": 20.0, "pymc_compound": 10.0}


def _chain_seconds(method: str, steps: int, draws: int, d: int, mixing: bool) -> float:
    sampling = steps * _STEP_SECONDS.get(method, _UNKNOWN_STEP_SECONDS)
    scoring = draws * (4e-6 if mixing else 4e-7)
    return 2e-3 + sampling * (1 + (d / 50) ** 2) / 2 + scoring * d / 50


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
        code = fingerprint(Reference.__module__, "spikeslab.samplers.diagnostics")
        return f"reference-{digest(self.reference.seed, self.cell.identity, code)}"

    @property
    def seconds(self) -> float:
        """A rough cost of one replicate."""
        steps = CHAINS * (BURN_IN + DRAWS)
        return _chain_seconds("gibbs", steps, self.draws, self.cell.d, mixing=False)

    def marginals(self, replicate: int, store: Path) -> Marginals | None:
        return self.reference.stored(replicate, store / self.key)


@dataclass(frozen=True)
class Sampling:
    """Score a trial, with effective sample sizes if `mixing`."""

    trial: Trial
    mixing: bool

    @property
    def cell(self) -> Cell:
        return self.trial.cell

    @property
    def draws(self) -> int:
        return self.trial.draws

    @cached_property
    def referencing(self) -> Referencing:
        return Referencing(Reference(self.trial.seed, self.cell))

    @cached_property
    def key(self) -> str:
        trial, method = self.trial, self.trial.method
        # A time limit decides whether a replicate finishes, never what it returns.
        options = {
            name: float(value) if type(value) is int else value
            for name, value in asdict(method).items()
            if name != "timeout"
        }
        modules = [Trial.__module__, type(method).__module__] + [_MIXING] * self.mixing
        data = (self.referencing.key, trial.assumed_slab)  # the first names the seed and the cell
        sizes = (trial.draws, trial.burn_in, trial.thin)
        return f"{method.name}-{digest(data, options, sizes, fingerprint(*modules))}"

    @property
    def group(self) -> str:
        """Tasks of one group share what a process compiles, so they can share a job."""
        return self.trial.method.name

    @property
    def setup_seconds(self) -> float:
        return _COMPILE_SECONDS.get(self.trial.method.name, 0.0)

    @property
    def seconds(self) -> float:
        """A rough cost of one replicate."""
        trial = self.trial
        steps = trial.burn_in + trial.draws * trial.thin
        return _chain_seconds(trial.method.name, steps, trial.draws, trial.cell.d, self.mixing)


@dataclass(frozen=True)
class Simulation:
    """Survey the data sets of a cell."""

    survey: Survey
    group = "data"
    setup_seconds = 0.0
    draws = 0

    @property
    def cell(self) -> Cell:
        return self.survey.cell

    @cached_property
    def key(self) -> str:
        data = (self.survey.seed, self.cell.identity, self.survey.assumed_slab)
        return f"data-{digest(data, fingerprint(Survey.__module__))}"

    @property
    def seconds(self) -> float:
        """A rough cost of one replicate."""
        return 5e-3 + 2e-9 * self.cell.n * self.cell.d**2


Task = Sampling | Referencing | Simulation


def shared_work(task: Task) -> Hashable:
    """Equal for tasks that are cheaper to compute together."""
    return task.trial.chain if isinstance(task, Sampling) else task


def compute(tasks: Sequence[Task], replicate: int, store: Path) -> list[Record]:
    """A record for each of some tasks that have the same `shared_work`."""
    match tasks[0]:
        case Simulation(survey):
            return [survey.run(replicate)]
        case Referencing() as task:
            return [{"mixed": task.marginals(replicate, store) is not None}]
    samplings = cast(Sequence[Sampling], tasks)
    reference = samplings[0].referencing.marginals(replicate, store)
    results = run_trials([each.trial for each in samplings], replicate, reference)
    return [
        scores | (import_module(_MIXING).mixing_scores(draws) if each.mixing else {})
        for each, (scores, draws) in zip(samplings, results, strict=True)
    ]
