"""The saved folder: JSON, CSV, netCDF and HTML, written whole or not at all."""

import csv
import fnmatch
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from spikeslab import __version__
from spikeslab.regression.output import page, stored, transaction
from spikeslab.regression.output.digest import Digest
from spikeslab.regression.record import Record
from spikeslab.tables.messages import named

MANIFEST, SUMMARY, DRAWS, REPORT = "fit.json", "summary.csv", "draws.nc", "report.html"
SETS, EFFECTS = "credible_sets.csv", "random_effects.csv"
_FILES = (SUMMARY, DRAWS, REPORT, SETS, EFFECTS, MANIFEST)
_MARKS = {
    MANIFEST: f'"{stored.FORMAT_NAME}"'.encode(),
    REPORT: b"spike-and-slab fit</title>",
    DRAWS: b"spikeslab",
}
# What file browsers, editors and spreadsheets leave in a folder, and what a new volume has.
_LITTER = (".*", "~*", "*~", "Thumbs.db", "desktop.ini", "lost+found", "Icon\r")


@contextmanager
def _destination(folder: str | Path) -> Iterator[tuple[Path, bool]]:
    """The real path of `folder`, locked if it can be, once it is seen to hold only a fit."""
    target = Path(folder).resolve()
    if target == Path.cwd():
        raise FileExistsError(f"{folder} is the current folder; a fit needs a folder of its own")
    if not (nearest := next(p for p in (target, *target.parents) if p.exists())).is_dir():
        raise FileExistsError(f"{nearest} is a file; a fit is saved as a folder")
    try:
        with transaction.writing(target) as alone:
            present = {path.name for path in target.iterdir()}
            present -= {name for litter in _LITTER for name in fnmatch.filter(present, litter)}
            if others := sorted(present.difference(_FILES if _holds_a_fit(target) else ())):
                raise FileExistsError(
                    f"{folder} holds {named(others, 3)}, which is no part of a fit; choose another "
                    "folder"
                )
            yield target, alone
    except OSError as error:
        if error.strerror is None:
            raise
        words = f"{folder} cannot be written ({error.strerror}); choose another folder"
        raise type(error)(words) from None


def check_destination(folder: str | Path) -> Path:
    """The real path of `folder`, if it can be written and holds nothing but an earlier fit."""
    with _destination(folder) as (target, _), transaction.scratch(target):
        return target


def _holds_a_fit(folder: Path) -> bool:
    """Or the remains of one: all its usual files, however damaged, or any that has its mark."""
    if all((folder / name).is_file() for name in (SUMMARY, *_MARKS)):
        return True
    files = [transaction.current(folder, name) for name in _MARKS]
    files += folder.glob(f"{transaction.SCRATCH}*/{MANIFEST}")  # a killed writer's, in format 2
    return any(path.is_file() and _MARKS[path.name] in path.read_bytes() for path in files)


def save_fit(fit: Record, folder: str | Path, digest: Digest | None = None) -> None:
    """Replace any fit in `folder`, as one step. `digest` has the fit's tables, if they are made."""
    digest = digest or Digest.of(fit)
    draws, report = stored.draws_file(fit), page.render(fit, digest)
    with (
        _destination(folder) as (target, alone),
        transaction.replacing(target, _FILES, alone) as new,
    ):
        _write_table(digest.summary.reset_index(), new / SUMMARY)
        if digest.sets is not None:
            _write_table(_by_term(digest.sets, digest.summary["pip"]), new / SETS)
        if digest.effects is not None:
            _write_table(digest.effects.reset_index(), new / EFFECTS)
        (new / DRAWS).write_bytes(draws)
        (new / REPORT).write_text(report, encoding="utf-8")
        (new / MANIFEST).write_text(stored.manifest(fit, draws), encoding="utf-8")


def read_fields(folder: str | Path) -> dict[str, Any]:
    """The fields of the `Fit` in a folder."""
    folder = Path(folder)
    with transaction.locked(folder, exclusive=False):
        if not transaction.current(folder, MANIFEST).is_file():
            cause = f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"
            raise FileNotFoundError(f"{folder} is not a saved fit: {cause}")
        try:
            manifest = json.loads(transaction.current(folder, MANIFEST).read_bytes())
            version = manifest["format_version"]
            if version in range(1, stored.FORMAT_VERSION + 1):
                with transaction.current(folder, DRAWS).open("rb") as draws:
                    stored.verify(manifest, draws)
                    return stored.restore(manifest, draws)
        except (OSError, KeyError, TypeError, ValueError) as error:
            cause = str(error) if type(error) is ValueError else f"{type(error).__name__}: {error}"
            remedy = "fit it again" if _holds_a_fit(folder) else "fit it again, to another folder"
            raise ValueError(f"the fit in {folder} is damaged ({cause}); {remedy}") from None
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
    names = {
        column: [
            "'" + t if t.startswith(("=", "+", "-", "@")) else t for t in table[column].tolist()
        ]
        for column in table.columns.intersection(["term", "group", "level"])
    }
    # Excel needs a byte-order mark to read anything but ASCII.
    plain = all(text.isascii() for texts in names.values() for text in texts)
    encoding = "ascii" if plain else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as file:
        file.write(",".join(table.columns) + "\n")
        table.assign(**names).to_csv(
            file, header=False, index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n"
        )
