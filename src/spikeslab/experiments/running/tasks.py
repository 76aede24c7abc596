"""A task computes one record per replicate, and has a key that names all it depends on."""

from dataclasses import asdict, astuple, dataclass
from functools import cached_property
from typing import Any

from spikeslab.experiments.cell import digest
from spikeslab.experiments.running.design_feasibility import Survey
from spikeslab.experiments.running.trial import Trial
from spikeslab.fingerprint import fingerprint

Record = dict[str, Any]

_MIXING = "spikeslab.experiments.judging.mixing"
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


@dataclass(frozen=True)
class Sampling:
    """Score a trial, with effective sample sizes if `mixing`."""

    trial: Trial
    mixing: bool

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
        data = (trial.seed, astuple(trial.cell), trial.assumed_slab)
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
        step = _STEP_SECONDS.get(trial.method.name, _UNKNOWN_STEP_SECONDS)
        sampling = step * (trial.burn_in + trial.draws * trial.thin)
        scoring = trial.draws * (4e-6 if self.mixing else 4e-7)
        size = trial.cell.d / 50
        return 2e-3 + sampling * (1 + size**2) / 2 + scoring * size

    def compute(self, replicate: int) -> Record:
        scores, draws = self.trial.run(replicate)
        if self.mixing:
            from spikeslab.experiments.judging.mixing import (
                mixing_scores,  # ArviZ is slow to import
            )

            scores |= mixing_scores(draws)
        return scores


@dataclass(frozen=True)
class Simulation:
    """Survey the data sets of a cell."""

    survey: Survey
    group = "data"
    setup_seconds = 0.0

    @cached_property
    def key(self) -> str:
        return f"data-{digest(astuple(self.survey), fingerprint(Survey.__module__))}"

    @property
    def seconds(self) -> float:
        """A rough cost of one replicate."""
        return 5e-3 + 2e-9 * self.survey.cell.n * self.survey.cell.d**2

    def compute(self, replicate: int) -> Record:
        return self.survey.run(replicate)


Task = Sampling | Simulation
