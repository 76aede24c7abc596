"""Wording shared by the warnings and errors about a user's table."""

import warnings
from collections.abc import Iterable


class DataWarning(UserWarning):
    """Part of a table was left out, or was read in a way that deserves a look."""


def warn(notes: Iterable[str], depth: int = 1) -> None:
    """Issue each note as a `DataWarning` that points at the user's call, `depth` calls up."""
    for note in notes:
        warnings.warn(note, DataWarning, stacklevel=2 + depth)


def quoted(text: object, limit: int = 60) -> str:
    """A user's text in quotes, on one line and of bounded length."""
    text = str(text)
    return repr(text if len(text) <= limit else text[: limit - 1] + "…")


def listed(items: Iterable[str], limit: int = 10) -> str:
    """The first few items, and a count of the rest."""
    items = list(items)
    rest = f" and {len(items) - limit:,} more" if len(items) > limit else ""
    return ", ".join(items[:limit]) + rest


def named(names: Iterable[object], limit: int = 10) -> str:
    """The first few names in quotes, and a count of the rest."""
    return listed(map(quoted, names), limit)


def counted(count: int, noun: str) -> str:
    """For example "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
