"""Replicates of the R and PyMC methods, carried from one machine's store to another's.

They take most of the time of `make paper`. A task's key names its code and its data, so a replicate
whose code or data has changed is never used.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from spikeslab.experiments.running import store
from spikeslab.experiments.running.rows import Row
from spikeslab.experiments.running.tasks import engine_of

FORMAT = 1
LOADED = "carried.json.gz"  # in a store: what it was given, and did not compute

Part = dict[str, Any]  # `origin`, where it was computed; and `records`, by their task's key


def slow_tasks(rows: Iterable[Row]) -> dict[str, int]:
    """The number of replicates that `rows` ask of each R or PyMC task, by its key."""
    counts: dict[str, int] = {}
    for row in rows:
        if engine_of(row.sampling):
            counts[row.sampling.key] = max(counts.get(row.sampling.key, 0), row.replicates)
    return counts


def _read(path: Path) -> list[Part]:
    return store.read_packed(path, FORMAT, "parts", remedy="use a file that `carry save` wrote")


def _write(path: Path, parts: list[Part]) -> int:
    store.write_packed(path, FORMAT, "parts", parts, level=9)
    return sum(map(len, _held(parts).values()))


def _loaded(folder: Path) -> list[Part]:
    return _read(folder / LOADED) if (folder / LOADED).exists() else []


def _held(parts: Iterable[Part]) -> dict[str, set[int]]:
    held: dict[str, set[int]] = {}
    for part in parts:
        for key, records in part["records"].items():
            held.setdefault(key, set()).update(record["replicate"] for record in records)
    return held


def _only(parts: Iterable[Part], wanted: Mapping[str, set[int]]) -> Iterator[Part]:
    """`parts`, cut down to the wanted replicates of each task."""
    for part in parts:
        records = {
            key: kept
            for key, numbers in wanted.items()
            if (kept := [r for r in part["records"].get(key, ()) if r["replicate"] in numbers])
        }
        if records:
            yield part | {"records": records}


def _stored(folder: Path, tasks: Mapping[str, int]) -> dict[str, dict[int, Any]]:
    return {key: store.load(folder, key, range(count)) for key, count in tasks.items()}


def save(folder: Path, tasks: Mapping[str, int], origin: Mapping[str, Any], file: Path) -> int:
    """Write what the store in `folder` has of `tasks` to `file`, and return the count.

    Replicates that were carried into the store keep their own origin.
    """
    stored, parts = _stored(folder, tasks), _loaded(folder)
    if not any(stored.values()):
        raise ValueError(f"{folder} has no replicate of R or PyMC from the present code")
    held = _held(parts)
    own = {
        key: [found[number] for number in sorted(found.keys() - held.get(key, set()))]
        for key, found in stored.items()
    }
    parts.append({"origin": dict(origin), "records": own})
    return _write(file, list(_only(parts, {key: set(found) for key, found in stored.items()})))


def load(file: Path, tasks: Mapping[str, int], folder: Path) -> int:
    """Add to the store in `folder` what `file` has of `tasks` and it lacks; return the count."""
    stored = _stored(folder, tasks)
    lacking = {key: set(range(count)) - stored[key].keys() for key, count in tasks.items()}
    before = _only(_loaded(folder), {key: set(found) for key, found in stored.items()})
    new = list(_only(_read(file), lacking))
    _write(folder / LOADED, [*before, *new])  # first, so that none can pass for the store's own
    for part in new:
        for key, records in part["records"].items():
            store.save(folder, key, records)
    return sum(map(len, _held(new).values()))


def describe(folder: Path, rows: Iterable[Row]) -> list[dict[str, Any]]:
    """For each origin, the carried replicates that `rows` use, and their time, by method."""
    tasks = slow_tasks(row for row in rows if not row.not_run)
    described = []
    for part in _only(_loaded(folder), {key: set(range(count)) for key, count in tasks.items()}):
        counts: Counter[str] = Counter()
        seconds: Counter[str] = Counter()
        for key, records in part["records"].items():
            method = key.rpartition("-")[0]
            counts[method] += len(records)
            seconds[method] += round(sum(record["seconds"] for record in records))
        described.append(part["origin"] | {"replicates": counts, "sampling_seconds": seconds})
    return described
