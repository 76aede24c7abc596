"""Pack replicates into jobs of about equal cost, and run one such job."""

import gc
import logging
import time
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

from spikeslab.experiments.cell import digest
from spikeslab.experiments.config import check_size
from spikeslab.experiments.plugins import users_traceback
from spikeslab.experiments.running import store
from spikeslab.experiments.running.tasks import (
    Sampling,
    Scores,
    Simulation,
    Task,
    compute,
    engine_of,
    is_race,
    may_fail,
    shared_work,
)

_SETUP_SHARE = 0.05  # a job that compiles a model is made long enough to pay for it
# On a cluster a job is two Snakemake processes and the script, whose compiler may run. PyMC and R
# add their own. These are well above the peaks that tests/workflow/slurm_loopback.sh prints.
JOB_MB = 1200
_ENGINE_MB = 600
MOST_JOBS = 100_000  # the paper has under 1,000
_SAVE_SECONDS = 20.0  # the most work that a kill can lose, beside the replicate in hand

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Batch:
    """The same range of replicates, for several tasks of one group."""

    pieces: tuple[tuple[Task, range], ...]

    @property
    def name(self) -> str:
        """A file name that changes exactly when the content would."""
        task, first = self.pieces[0]
        content = sorted((task.key, span.start, span.stop) for task, span in self.pieces)
        return f"{task.group}-{first.start}-{digest(content)[:12]}"

    @property
    def rule(self) -> str:
        """The workflow's rule for this batch."""
        task = self.pieces[0][0]
        if isinstance(task, Sampling):
            return "sample"
        return "simulate" if isinstance(task, Simulation) else "reference"

    @property
    def engine(self) -> str | None:
        return engine_of(self.pieces[0][0])

    @property
    def together(self) -> list[dict[Task, range]]:
        """The pieces, gathered by the work that they share."""
        gathered: dict[Hashable, dict[Task, range]] = defaultdict(dict)
        for task, span in self.pieces:
            gathered[shared_work(task)][task] = span
        return list(gathered.values())

    def references(self, others: Iterable["Batch"]) -> list["Batch"]:
        """Those of `others` that run the reference chains against which this batch is scored."""
        needed = defaultdict(list)
        for task, span in self.pieces:
            if isinstance(task, Sampling):
                needed[task.referencing.key].append(span)
        return [
            other
            for other in others
            if any(
                theirs.start < span.stop and span.start < theirs.stop
                for task, theirs in other.pieces
                for span in needed.get(task.key, ())
            )
        ]

    @property
    def seconds(self) -> float:
        """A rough cost of the job."""
        return self._cost(len(span) for _, span in self.pieces)

    def seconds_left(self, folder: Path) -> float:
        """The same, without the replicates that the store in `folder` has."""
        return self._cost(
            len(span) - store.rough_count(folder, task.key, span) for task, span in self.pieces
        )

    def _cost(self, counts: Iterable[int]) -> float:
        work = sum(task.seconds * n for (task, _), n in zip(self.pieces, counts, strict=True))
        return work + self.pieces[0][0].setup_seconds if work else 0.0

    @property
    def priority(self) -> int:
        """Higher for methods whose replicates are quicker."""
        mean = sum(task.seconds for task, _ in self.pieces) / len(self.pieces)
        return max(1, round(100 / mean))

    @property
    def memory_mb(self) -> int:
        """All the job's processes, plus a few copies of the draws and of the design."""
        numbers = max(
            sum(t.cell.d * (t.draws + t.cell.n + t.cell.d) for t in held)
            for tasks in map(list, self.together)
            for held in [tasks[-1:] if is_race(tasks[0]) else tasks]  # a race keeps one run
        )
        return JOB_MB + (_ENGINE_MB if self.engine else 0) + 4 * 8 * numbers // 10**6


def _bundles(tasks: list[Task], seconds: float) -> Iterator[list[Task]]:
    """Split tasks so that one replicate of each in a bundle fits in `seconds`, if it can.

    Those that share their work stay together.
    """
    sharing = defaultdict(list)
    for task in tasks:
        sharing[shared_work(task)].append(task)
    bundle: list[Task] = []
    total = 0.0
    for some in sharing.values():
        cost = sum(task.seconds for task in some)
        if bundle and total + cost > seconds:
            yield bundle
            bundle, total = [], 0.0
        bundle += some
        total += cost
    yield bundle


def pack(replicates: Mapping[Task, int], batch_seconds: float) -> dict[str, Batch]:
    """Batches by name, which between them hold each replicate of each task once.

    Ranges are cut from replicate 0 upward, so that more replicates leave full batches as they are.
    """
    groups = defaultdict(list)
    for task in replicates:
        groups[task.group].append(task)
    batches: list[Batch] = []
    lengths = {
        g: max(batch_seconds, of[0].setup_seconds / _SETUP_SHARE) for g, of in groups.items()
    }
    jobs = sum(count * min(1, t.seconds / lengths[t.group]) for t, count in replicates.items())
    check_size("replicates and batch_seconds", round(jobs), MOST_JOBS, "jobs or more")
    for group, tasks in groups.items():
        seconds = lengths[group]
        for bundle in _bundles(tasks, seconds):
            start = 0
            while active := [task for task in bundle if replicates[task] > start]:
                stop = start + max(1, int(seconds / sum(task.seconds for task in active)))
                pieces = [(task, range(start, min(stop, replicates[task]))) for task in active]
                batches.append(Batch(tuple(pieces)))
                start = stop
    return {batch.name: batch for batch in batches}


def _run_pieces(pieces: Mapping[Task, range], folder: Path) -> Iterator[Scores]:
    """The records of tasks that share their work."""
    records = {task: store.load(folder, task.key, span) for task, span in pieces.items()}
    wanted = defaultdict(list)
    for task, span in pieces.items():
        stored = len(records[task])
        _log.info("%s: %d stored, %d to compute", task.key, stored, len(span) - stored)
        for replicate in set(span) - records[task].keys():
            wanted[replicate].append(task)
    unsaved: dict[Task, list[Scores]] = defaultdict(list)
    saved_at, last = time.monotonic(), max(wanted, default=None)
    for replicate, tasks in sorted(wanted.items()):
        if is_race(tasks[0]):  # whether a run starts depends on those before it
            tasks = list(pieces)
        try:
            results = compute(tasks, replicate, folder)
        except (Exception, SystemExit) as error:
            if not may_fail(tasks[0]):
                raise
            _log.exception("%s: replicate %d failed", tasks[0], replicate)
            failure = {"error": f"{type(error).__name__}: {error}"}
            results = [failure | {"traceback": users_traceback(error)}] * len(tasks)
        for task, result in zip(tasks, results, strict=True):
            records[task][replicate] = record = {"replicate": replicate, **result}
            unsaved[task] += [] if "error" in result else [record]
        gc.collect(0)
        if replicate == last or time.monotonic() - saved_at > _SAVE_SECONDS:
            for task in list(unsaved):
                store.save(folder, task.key, unsaved.pop(task))
            saved_at = time.monotonic()
    for task, span in pieces.items():
        yield from ({"task": task.key, **records[task][replicate]} for replicate in span)


def run_batch(batch: Batch, folder: str | Path, output: str | Path) -> None:
    """Write a batch's records, computing those that the store in `folder` lacks.

    A replicate that fails is recorded with its error. It is not stored, so it is tried again.
    """
    for task, _ in batch.pieces:
        if replace(task).key != task.key:  # the first is computed now, the second when planning
            raise RuntimeError(f"the code of {task.group} changed after this run began; run again")
    if batch.engine == "pymc":
        # PyMC loads ArviZ, which renames a file in its cache on its first import of each day. Of
        # two jobs that do so at once, one fails. Let that happen here, and not in a replicate.
        with suppress(FileNotFoundError):
            import_module("arviz")
    records = [record for pieces in batch.together for record in _run_pieces(pieces, Path(folder))]
    store.write_records(output, records)
