"""Finished replicates on disk, addressed by the key of their task.

The store is what makes a run resumable and incremental: however replicates are regrouped into
jobs, none is computed twice. A file `KEY/START-STOP.json.gz` holds records of that range.
"""

import gzip
import json
import logging
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from spikeslab.atomic import atomic_path
from spikeslab.experiments.running.tasks import Scores

FORMAT = 1

_log = logging.getLogger(__name__)


class DamagedError(ValueError):
    """A file of records cannot be decoded."""


def write_packed(path: str | Path, version: int, field: str, items: list[Any], level: int) -> None:
    """Write `items` as JSON beside their format's `version`, and gzip them at `level`."""
    text = json.dumps({"format": version, field: items}, separators=(",", ":"))
    with atomic_path(path) as scratch:
        scratch.write_bytes(gzip.compress(text.encode(), compresslevel=level, mtime=0))


def read_packed(path: str | Path, version: int, field: str, remedy: str) -> list[Any]:
    """The items of `write_packed`. `remedy` is what to do about a damaged file."""
    try:
        content = json.loads(gzip.decompress(Path(path).read_bytes()))
        found = content["format"]
        if found == version:
            return content[field]
    except (gzip.BadGzipFile, EOFError, zlib.error, ValueError, KeyError, TypeError) as error:
        raise DamagedError(f"{path} is damaged ({error}); {remedy}") from None
    raise ValueError(
        f"{path} is in format {found}, and this spikeslab reads format {version}; "
        "upgrade it, or give the run another name"
    )


def write_records(path: str | Path, records: list[Scores]) -> None:
    write_packed(path, FORMAT, "records", records, level=4)


def read_records(path: str | Path) -> list[Scores]:
    return read_packed(path, FORMAT, "records", remedy="delete it and run again")


def _files(store: Path, key: str, replicates: range) -> Iterator[tuple[Path, range]]:
    """Each file whose name spans some of `replicates`, with those."""
    for path in sorted((store / key).glob("[0-9]*-[0-9]*.json.gz")):
        start, stop = map(int, path.name.partition(".")[0].split("-"))
        if shared := range(max(start, replicates.start), min(stop, replicates.stop)):
            yield path, shared


def rough_count(store: Path, key: str, replicates: range) -> int:
    """How many of `replicates` are stored, by the files' names alone, which do not show a gap."""
    return len({number for _, shared in _files(store, key, replicates) for number in shared})


def load(store: Path, key: str, replicates: range) -> dict[int, Scores]:
    """Those of `replicates` that are stored. A damaged file is dropped, to be recomputed."""
    found: dict[int, Scores] = {}
    for path, _ in _files(store, key, replicates):
        try:
            records = read_records(path)
        except DamagedError:
            _log.warning("%s cannot be read; its replicates are computed again", path)
            path.unlink(missing_ok=True)
        else:
            found |= {r["replicate"]: r for r in records if r["replicate"] in replicates}
    return found


def save(store: Path, key: str, records: list[Scores]) -> None:
    """Add records, given in order, that the store does not hold yet."""
    if records:
        start, last = records[0]["replicate"], records[-1]["replicate"]
        write_records(store / key / f"{start}-{last + 1}.json.gz", records)
