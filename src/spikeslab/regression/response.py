"""Read the response, and settle the family of its noise."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.tables import cells, frames
from spikeslab.tables.messages import named, quoted
from spikeslab.tables.table import NotNumericError, Table

FAMILIES = ("gaussian", "student", "binomial")


class Response(NamedTuple):
    name: str
    # NaN where missing.
    values: Array
    family: str
    # What 0 and 1 stand for, if the values are a coding of two levels.
    levels: tuple[str, ...] | None = None


def option(family: str) -> str:
    """How to ask for a family, at the command line and in Python."""
    return f'--family {family} (family="{family}")'


def from_column(table: Table, position: int, family: str | None, reference: Any = None) -> Response:
    """With no `family`, two levels that are not numbers are binomial, and numbers are Gaussian.

    The first level counts as 0, unless `reference` names the other.
    """
    name = table.names[position]
    try:
        numbers = table.numbers(position)
    except NotNumericError as error:
        codes, levels = table.levels(position)
        words = not any(map(cells.looks_numeric, levels))
        if family != "binomial" and not (words and len(levels) <= 2):
            found = f"; it has {named(levels, 5)}" if words else ""
            raise NotNumericError(
                f"the response must be numeric, or have two levels: {error}{found}"
            ) from None
    else:
        if family != "binomial":
            if reference is not None:
                raise ValueError(
                    f"reference: the response {quoted(name)} is numeric, so it has levels only "
                    f"with {option('binomial')}"
                )
            return Response(name, numbers, family or "gaussian")
        codes, distinct = pd.factorize(numbers, sort=True)
        levels = [str(cells.label(value)) for value in distinct]
    if len(levels) > 2:
        raise _too_many_levels(table, name, codes, levels)
    y = np.where(codes < 0, np.nan, codes)
    if reference is not None:
        if (level := cells.label(reference)) not in levels:
            raise ValueError(
                f"reference: {quoted(name)} has no level {quoted(reference)}; "
                f"it has {named(levels)}"
            )
        if level != levels[0]:
            y, levels = 1 - y, levels[::-1]
    return Response(name, y, family or "binomial", tuple(levels))


def as_column(values: Any) -> Table:
    """A response that is given as a value for each row, as a table of one column."""
    if np.ndim(values) == 0:
        raise TypeError(f"with a matrix, the response is a value for each row; got {values!r}")
    return frames.from_values(values, "y")


def from_values(column: Table, family: str | None) -> Response:
    """The response in the result of `as_column`."""
    if isinstance(y := column.columns[0], np.ndarray) and np.isinf(y).any():
        raise ValueError(f"y[{column.index[np.isinf(y).argmax()]}] is infinite")
    try:
        return from_column(column, 0, family)
    except NotNumericError as error:
        raise TypeError(str(error)) from None


def _too_many_levels(table: Table, name: str, codes: Indices, levels: list[str]) -> ValueError:
    rarest = int(np.bincount(codes[codes >= 0]).argmin())
    return ValueError(
        f"the binomial family needs a response with two values, and {quoted(name)} has "
        f"{len(levels):,}: {named(levels, 5)}; the rarest, {quoted(levels[rarest])}, is at "
        f"{table.place((codes == rarest).argmax())}"
    )
