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


def reordered(X: object, y: object, name: str = "y") -> str | None:
    """A note if X and y have the same pandas row labels in different orders.

    Rows are paired by position all the same.
    """
    ours, theirs = (getattr(data, "index", None) for data in (X, y))
    if ours is None or theirs is None or not all(hasattr(i, "equals") for i in (ours, theirs)):
        return None
    if len(ours) != len(theirs) or ours.equals(theirs) or set(ours) != set(theirs):
        return None
    first, other = next((a, b) for a, b in zip(ours, theirs, strict=True) if a != b)
    return (
        f"X and {name} have the same row labels in different orders, and are paired by position "
        f"(X's {quoted(first)} with {name}'s {quoted(other)}); to pair them by label, pass "
        f"{name}.loc[X.index]"
    )


def warn_if_reordered(X: object, y: object, name: str = "y") -> None:
    """Issue the note of `reordered`, pointing at the call of the function that calls this."""
    if note := reordered(X, y, name):
        warnings.warn(note, DataWarning, stacklevel=3)
