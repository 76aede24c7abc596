"""The saved folder: JSON, CSV, netCDF and HTML, written whole or not at all."""

import csv
import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from spikeslab import __version__
from spikeslab.regression.output import page, stored
from spikeslab.regression.output.digest import Digest
from spikeslab.tables.messages import named

if TYPE_CHECKING:
    from spikeslab.regression.result import Fit

MANIFEST, SUMMARY, DRAWS, REPORT = "fit.json", "summary.csv", "draws.nc", "report.html"
SETS = "credible_sets.csv"
# File browsers leave these in any folder they show, and a new volume has the last.
_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini", "lost+found")
_SCRATCH = ".spikeslab-saving-"
# A folder is a fit only while it has its manifest, so that goes out first and comes in last.
_FILES = (MANIFEST, SUMMARY, DRAWS, REPORT, SETS)


def check_destination(folder: str | Path) -> Path:
    """The real path of `folder`, if it can be written and holds nothing but an earlier fit."""
    target = Path(folder).resolve()
    if target == Path.cwd():
        raise FileExistsError(f"{folder} is the current folder; a fit needs a folder of its own")
    if not (nearest := next(p for p in (target, *target.parents) if p.exists())).is_dir():
        raise FileExistsError(f"{nearest} is a file; a fit is saved as a folder")
    present = {path.name for path in target.glob("*") if not path.name.startswith(_SCRATCH)}
    ours = set(_FILES) if _holds_a_fit(target) else set()
    if others := sorted(present.difference(ours, _LITTER)):
        raise FileExistsError(
            f"{folder} holds {named(others, 3)}, which is no part of a fit; choose another folder"
        )
    try:
        with _scratch(target):
            return target
    except OSError as error:
        raise type(error)(
            f"{folder} cannot be written ({error.strerror}); choose another folder"
        ) from None


@contextmanager
def _scratch(target: Path) -> Iterator[Path]:
    """A new folder inside `target`, which may be a mount point or have a read-only parent.

    Afterwards it is gone, and so is any folder that was made for it and is still empty.
    """
    made = [path for path in (target, *target.parents) if not path.exists()]
    try:
        target.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=_SCRATCH, dir=target) as scratch:
            yield Path(scratch)
    finally:
        for path in made:
            with suppress(OSError):
                path.rmdir()


def _exchange(new: Path, target: Path) -> None:
    """Replace the fit in `target` by that in `new`. If a step fails, undo those before it."""
    moves = [(target / name, new / f"{name}.old") for name in _FILES if (target / name).exists()]
    moves += [(new / name, target / name) for name in _FILES[::-1] if (new / name).exists()]
    begun = []
    try:
        for source, destination in moves:
            begun.append((source, destination))
            source.rename(destination)
    except BaseException:
        for source, destination in begun[::-1]:
            if not source.exists():
                destination.replace(source)
        raise


def _holds_a_fit(folder: Path) -> bool:
    manifest = folder / MANIFEST
    return manifest.is_file() and f'"{stored.FORMAT_NAME}"'.encode() in manifest.read_bytes()


def save_fit(fit: "Fit", folder: str | Path) -> Digest:
    """Write every file, then move them all into place. Returns the fit's tables."""
    target, digest = check_destination(folder), Digest.of(fit)
    with _scratch(target) as new:
        _write_table(digest.summary.reset_index(), new / SUMMARY)
        if digest.sets is not None:
            _write_table(_by_term(digest.sets, digest.summary["pip"]), new / SETS)
        stored.write_draws(fit, new / DRAWS)
        (new / REPORT).write_text(page.render(fit, digest), encoding="utf-8")
        (new / MANIFEST).write_text(stored.manifest(fit), encoding="utf-8")
        _exchange(new, check_destination(folder))
    return digest


def read_fields(folder: str | Path) -> dict[str, Any]:
    """The fields of the `Fit` in a folder."""
    folder = Path(folder)
    if not (folder / MANIFEST).is_file():
        cause = f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"
        raise FileNotFoundError(f"{folder} is not a saved fit: {cause}")
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        version = manifest["format_version"]
        if version in range(1, stored.FORMAT_VERSION + 1):
            return stored.restore(manifest, folder / DRAWS)
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise ValueError(f"the fit in {folder} is damaged: {error!r}") from None
    raise ValueError(
        f"{folder} is in format {version}, and spikeslab {__version__} reads formats up to "
        f"{stored.FORMAT_VERSION}; upgrade spikeslab"
    )


def _by_term(sets: pd.DataFrame, pip: pd.Series) -> pd.DataFrame:
    """A row for each term of each set, so that no name has to be split out of a cell."""
    rows = [
        (number, term, pip[term], probability, purity)
        for number, (terms, probability, purity) in enumerate(sets.itertuples(index=False), 1)
        for term in terms
    ]
    return pd.DataFrame(rows, columns=["set", "term", "pip", "probability", "purity"])


def _write_table(table: pd.DataFrame, path: Path) -> None:
    # A spreadsheet would run a name that starts like a formula; an apostrophe keeps it text.
    terms = ["'" + t if t.startswith(("=", "+", "-", "@")) else t for t in table["term"].tolist()]
    # Excel needs a byte-order mark to read anything but ASCII.
    encoding = "ascii" if all(map(str.isascii, terms)) else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as file:
        file.write(",".join(table.columns) + "\n")
        table.assign(term=terms).to_csv(
            file, header=False, index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n"
        )
