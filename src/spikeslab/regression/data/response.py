"""The response's column. A family says how to read it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.tables import cells, frames
from spikeslab.tables.messages import named, quoted
from spikeslab.tables.table import NotNumericError, Table


class Response(NamedTuple):
    name: str
    # NaN where missing.
    values: Array
    # What 0 and 1 stand for, if the values are a coding of two levels.
    levels: tuple[str, ...] | None = None


# From a table, the response's position in it, and any reference level.
Reader = Callable[[Table, int, Any], Response]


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


def as_column(values: Any) -> Table:
    """A response that is given as a value for each row, as a table of one column."""
    if np.ndim(values) == 0:
        raise TypeError(f"with a matrix, the response is a value for each row; got {values!r}")
    return frames.from_values(values, "y")


def from_values(column: Table, read: Reader) -> Response:
    """The response in the result of `as_column`."""
    if isinstance(y := column.columns[0], np.ndarray) and np.isinf(y).any():
        raise ValueError(f"y[{column.index[np.isinf(y).argmax()]}] is infinite")
    try:
        return read(column, 0, None)
    except NotNumericError as error:
        raise TypeError(str(error)) from None
