"""Replace several files of a folder as one, whatever kills the writer or races with it.

The folder may be a mount point, so it cannot itself be renamed. New files are written in a hidden
folder inside it. One rename then makes that the *pending* folder, and from that instant its files
are the current ones. They are moved out one by one, and until then a reader takes them from there.
The next writer finishes what a killed one began.
"""

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

SCRATCH, _PENDING = ".spikeslab-saving-", ".spikeslab-pending"


def current(folder: Path, name: str) -> Path:
    """Where the present version of a file is."""
    pending = folder / _PENDING / name
    return pending if pending.exists() else folder / name


@contextmanager
def locked(folder: Path, exclusive: bool) -> Iterator[bool]:
    """Wait for others. Yields False where there are no locks, as on Windows and some shares."""
    with ExitStack() as stack:
        held = False
        with suppress(ImportError, OSError):
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH)
            held = os.path.samestat(os.fstat(descriptor), folder.stat())
        yield held


@contextmanager
def writing(folder: Path) -> Iterator[bool]:
    """Make the folder and lock it. Afterwards, remove whatever was made and is still empty."""
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        while True:
            folder.mkdir(parents=True, exist_ok=True)
            with locked(folder, exclusive=True) as held:
                if not folder.exists():  # the writer before us made it too, and left it empty
                    continue
                try:
                    yield held
                finally:
                    _remove_if_empty(made[:1])  # while the lock is held
                return
    finally:
        _remove_if_empty(made[1:])


def _remove_if_empty(folders: list[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()


@contextmanager
def scratch(folder: Path) -> Iterator[Path]:
    """A hidden folder for new files, which is gone afterwards."""
    path = Path(tempfile.mkdtemp(prefix=SCRATCH, dir=folder))
    try:
        path.chmod(folder.stat().st_mode)  # others may have to read it, if it is left pending
        yield path
    finally:
        shutil.rmtree(path, ignore_errors=True)


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _finish(folder: Path, names: Sequence[str]) -> None:
    """Move any pending files into place. One that is empty stands for a file that is to go."""
    pending = folder / _PENDING
    try:
        if pending.exists():
            waiting = [name for name in names if (pending / name).exists()]
            for name in waiting:  # first, so that not even a kill leaves old files beside new ones
                (folder / name).unlink(missing_ok=True)
            for name in waiting:
                if (pending / name).stat().st_size:
                    (pending / name).replace(folder / name)
            shutil.rmtree(pending)
    except (KeyboardInterrupt, SystemExit):  # the rest takes an instant, so Ctrl-C can wait
        _finish(folder, names)
        raise


@contextmanager
def replacing(folder: Path, names: Sequence[str], alone: bool) -> Iterator[Path]:
    """Yield a place for some of `names`, which then replace all of them in `folder`.

    `alone` says that no other writer is at work, so that any other scratch is a dead one's.
    """
    _finish(folder, names)
    for litter in folder.glob(f"{SCRATCH}*") if alone else ():
        shutil.rmtree(litter, ignore_errors=True)
    try:
        with scratch(folder) as new:
            yield new
            for name in names:
                (new / name).touch()
                _flush(new / name)
            new.rename(folder / _PENDING)
    finally:
        _finish(folder, names)
