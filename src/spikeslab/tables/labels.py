"""Rows are paired by position. Say so when their labels suggest another pairing."""

import warnings

from spikeslab.tables.messages import DataWarning, quoted


def reordered(X: object, y: object, name: str = "y") -> str | None:
    """A note if X and y have the same pandas row labels in different orders."""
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
