"""Let a run start after a kill, which leaves Snakemake's locks behind."""

import fcntl
from contextlib import suppress
from pathlib import Path
from typing import IO


def clear_stale_locks(folder: Path) -> IO[str]:
    """Empty `folder`/locks unless another run is alive. Keep the returned file open while running.

    Each live run holds a shared lock on that file, which the system drops however the run ends.
    """
    folder.mkdir(exist_ok=True)
    alive = (folder / "alive").open("a+")
    with suppress(OSError):  # another run is alive, or the file system has no locks
        fcntl.flock(alive, fcntl.LOCK_EX | fcntl.LOCK_NB)
        for lock in folder.glob("locks/*.lock"):
            lock.unlink()
    with suppress(OSError):
        fcntl.flock(alive, fcntl.LOCK_SH)
    return alive
