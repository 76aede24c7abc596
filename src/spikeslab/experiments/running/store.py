"""Finished replicates on disk, addressed by the key of their task.

The store is what makes a run resumable and incremental: however replicates are regrouped into
jobs, none is computed twice. A file `KEY/START-STOP.json.gz` holds records of that range.
"""

import gzip
import json
import logging
import zlib
from pathlib import Path

from spikeslab.atomic import atomic_path
from spikeslab.experiments.running.tasks import Scores

FORMAT = 1

_log = logging.getLogger(__name__)


class DamagedError(ValueError):
    """A file of records cannot be decoded."""


def write_records(path: str | Path, records: list[Scores]) -> None:
    text = json.dumps({"format": FORMAT, "records": records})
    with atomic_path(path) as scratch:
        scratch.write_bytes(gzip.compress(text.encode(), compresslevel=4, mtime=0))


def read_records(path: str | Path) -> list[Scores]:
    try:
        content = json.loads(gzip.decompress(Path(path).read_bytes()))
    except (gzip.BadGzipFile, EOFError, zlib.error, ValueError) as error:
        raise DamagedError(f"{path} is damaged ({error}); delete it and run again") from None
    if content["format"] != FORMAT:
        raise ValueError(
            f"{path} is in format {content['format']}, and this spikeslab reads format {FORMAT}; "
            "upgrade it, or give the run another name"
        )
    return content["records"]


def load(store: Path, key: str, replicates: range) -> dict[int, Scores]:
    """Those of `replicates` that are stored. A damaged file is dropped, to be recomputed."""
    found: dict[int, Scores] = {}
    for path in sorted((store / key).glob("[0-9]*-[0-9]*.json.gz")):
        start, stop = map(int, path.name.partition(".")[0].split("-"))
        if start < replicates.stop and replicates.start < stop:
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
