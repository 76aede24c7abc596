"""The rows' weights, read from a column or given as values."""

from typing import Any, NamedTuple

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.tables import frames
from spikeslab.tables.messages import counted, quoted
from spikeslab.tables.table import NotNumericError, Table

# Beyond this ratio of two weights, the lighter row is lost in the rounding of sums of squares.
_WIDEST = 1e12


class Weighting(NamedTuple):
    """What a fit remembers of its weights. A row of weight w has noise of scale σ/√w."""

    # None if they were given as values.
    column: str | None
    mean: float


def column_or_values(weights: Any) -> Any:
    """A column's name as text, whatever its type, or else `weights` as they are."""
    return weights if weights is None or np.ndim(weights) > 0 else str(weights)


def read_weights(table: Table, weights: Any, needed: Indices) -> Array:
    """A weight for each row of `table`: the column that `weights` names, or its values.

    None is negative, and none is missing in the `needed` rows.
    """
    if isinstance(weights, str):
        source, (position,) = table, table.find([weights], "weights")
    else:
        given = np.asarray(weights, dtype=float) if np.asarray(weights).dtype == bool else weights
        source, position = frames.from_values(given, "weights"), 0
        if len(source) != len(table):
            raise ValueError(
                f"weights: there are {counted(len(source), 'value')} for "
                f"{counted(len(table), 'row')}"
            )
    try:
        values = source.numbers(position)
    except NotNumericError as error:
        raise ValueError(f"weights must be numeric: {error}") from None
    bad = values < 0
    bad[needed] |= np.isnan(values[needed])
    if bad.any():
        row = bad.argmax()
        column = f"column {quoted(source.names[position])}, " if source is table else ""
        fault = "missing" if np.isnan(values[row]) else f"negative ({values[row]:g})"
        remedy = "; a weight of zero leaves a row out" if len(needed) else ""
        raise ValueError(f"weights: {column}{table.place(row)}: the weight is {fault}{remedy}")
    return values


def without_zeros(table: Table, weights: Array) -> tuple[Indices, list[str]]:
    """The rows that have weight, and a note on the others."""
    rows = np.flatnonzero(weights)
    if len(rows) == 0:
        raise ValueError("weights: every weight is zero")
    light, heavy = rows[weights[rows].argmin()], weights.argmax()
    if weights[heavy] / _WIDEST > weights[light]:
        raise ValueError(
            f"weights: {table.place(heavy)} has over {_WIDEST:.0e} times the weight of "
            f"{table.place(light)}, which is beyond the arithmetic's precision; set the smallest "
            "weights to zero"
        )
    note = f"dropped {len(weights) - len(rows):,} of {counted(len(weights), 'row')} of weight zero"
    return rows, [note] if len(rows) < len(weights) else []
