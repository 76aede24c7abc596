"""The response's column. A family says how to read it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.tables import cells, frames
from spikeslab.tables.messages import counted, named, quoted
from spikeslab.tables.table import NotNumericError, Table


class Response(NamedTuple):
    name: str
    # NaN where missing.
    values: Array
    # What 0 and 1 stand for, if the values are a coding of two levels.
    levels: tuple[str, ...] | None = None
    # Whether each value is the mean of as many observations as the row's size.
    averaged: bool = False


# From a table, the response's position in it, any reference level, and any sizes of the rows.
Reader = Callable[[Table, int, Any, Array | None], Response]


def from_levels(name: str, codes: Indices, levels: list[str], reference: Any) -> Response:
    """The first of two levels counts as 0, unless `reference` names the other."""
    y = np.where(codes < 0, np.nan, codes)
    if reference is not None:
        if (level := cells.label(reference)) not in levels:
            raise ValueError(
                f"reference: {quoted(name)} has no level {quoted(reference)}; "
                f"it has {named(levels)}"
            )
        if level != levels[0]:
            y, levels = 1 - y, levels[::-1]
    return Response(name, y, tuple(levels))


def read_counts(table: Table, position: int, reference: Any, what: str) -> Response:
    """Whole numbers from 0 up. An error says `what` needs them."""
    name = table.names[position]
    try:
        y = table.numbers(position)
    except NotNumericError as error:
        raise NotNumericError(f"{what} needs a response of counts: {error}") from None
    if (bad := (y < 0) | (y % 1 > 0) | (y > 2**53)).any():
        raise ValueError(
            f"{what} needs a response of counts, and {quoted(name)} is {y[bad.argmax()]:g} at "
            f"{table.place(bad.argmax())}"
        )
    if reference is not None:
        raise ValueError(f"reference: the response {quoted(name)} is a count, and has no levels")
    return Response(name, y)


def from_values(
    values: Any, count: int, rows: Indices, read: Reader, sizes: Array | None
) -> Response:
    """A response that is given as a value for each of `count` rows, at some of those."""
    if np.ndim(values) == 0:
        raise TypeError(f"with a matrix, the response is a value for each row; got {values!r}")
    if len(column := frames.from_values(values, "y")) != count:
        raise ValueError(f"X has {counted(count, 'row')} and y has {counted(len(column), 'value')}")
    column = column.take(rows)
    if isinstance(y := column.columns[0], np.ndarray) and np.isinf(y).any():
        raise ValueError(f"y[{column.index[np.isinf(y).argmax()]}] is infinite")
    try:
        return read(column, 0, None, sizes)
    except NotNumericError as error:
        raise TypeError(str(error)) from None
