"""Let a run start after a kill, which leaves Snakemake's locks behind.

Each run keeps a marker named for its host, and holds a lock on it that the system drops however
the run ends. Such a lock may be invisible from another host, so only a host's own are trusted.
"""

import fcntl
import socket
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import IO
from urllib.parse import quote

_LONGEST_START = 86_400  # seconds within which a run has surely taken Snakemake's locks


def _has_ended(marker: Path) -> bool:
    """Of a run on this host. A file system without locks cannot tell, and so says no."""
    with suppress(OSError), marker.open("a") as file:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return True
    return False


def clear_stale_locks(folder: Path) -> IO[bytes]:
    """Empty `folder`/locks if no run can be alive. Keep the returned marker open while running."""
    runs, host = folder / "runs", quote(socket.gethostname(), safe="")
    runs.mkdir(parents=True, exist_ok=True)
    # Listed first: a run makes its marker before its locks, so each of these has its marker below.
    locks = list(folder.glob("locks/*.lock"))
    alive = False
    for marker in runs.glob("*@*"):
        with suppress(FileNotFoundError):  # its run has just ended
            age = time.time() - marker.stat().st_mtime
            local = marker.name.partition("@")[0] == host
            ended = _has_ended(marker) if local else not locks and age > _LONGEST_START
            alive |= not ended
            if ended and age > 60:  # a new marker may be about to get its lock
                marker.unlink()
    for lock in [] if alive else locks:
        lock.unlink(missing_ok=True)
    own = tempfile.NamedTemporaryFile(prefix=f"{host}@", dir=runs)  # noqa: SIM115
    with suppress(OSError):
        fcntl.flock(own, fcntl.LOCK_EX)
    return own
