"""The rows' weights, counts or sizes, read from a column or given as values."""

from typing import NamedTuple

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.data.roles import PerRow
from spikeslab.tables import frames
from spikeslab.tables.messages import counted, quoted
from spikeslab.tables.table import NotNumericError, Table

# Beyond this ratio of two weights, the lighter row is lost in the rounding of sums of squares.
_WIDEST = 1e12
# The roles that count. A row that they count no times is ordinary, and gets no note.
_WHOLE = ("frequency", "trials")


class Weighting(NamedTuple):
    """What a fit remembers of its weights. A row of weight w has noise of scale σ/√w."""

    # None if they were given as values.
    column: str | None
    mean: float


def _noun(role: str) -> str:
    return {"weights": "weight", "sample_weight": "weight", "trials": "count"}.get(role, role)


def read_per_row(table: Table, argument: PerRow, needed: Indices) -> Array:
    """A number for each row of `table`. None is negative, or missing in the `needed` rows."""
    role, given = argument
    if isinstance(given, str):
        source, (position,) = table, table.find([given], role)
    else:
        given = np.asarray(given, dtype=float) if np.asarray(given).dtype == bool else given
        source, position = frames.from_values(given, role), 0
        if len(source) != len(table):
            raise ValueError(
                f"{role}: there are {counted(len(source), 'value')} for "
                f"{counted(len(table), 'row')}"
            )
    try:
        values = source.numbers(position)
    except NotNumericError as error:
        raise ValueError(f"{role} must be numeric: {error}") from None
    bad = (values < 0) | ((values % 1 > 0) & (role in _WHOLE))
    bad[needed] |= np.isnan(values[needed])
    if bad.any():
        noun, value = _noun(role), values[row := bad.argmax()]
        column = f"column {quoted(source.names[position])}, " if source is table else ""
        fault = f"{'negative' if value < 0 else 'no whole number'} ({value:g})"
        remedy = f"; a {noun} of zero leaves a row out" if len(needed) and not value > 0 else ""
        raise ValueError(
            f"{role}: {column}{table.place(row)}: the {noun} is "
            f"{'missing' if np.isnan(value) else fault}{remedy}"
        )
    return values


def without_zeros(table: Table, values: Array, role: str) -> tuple[Indices, list[str]]:
    """The rows whose value is positive, and a note on the others."""
    rows, noun = np.flatnonzero(values), _noun(role)
    if len(rows) == 0:
        raise ValueError(f"{role}: every {noun} is zero")
    light, heavy = rows[values[rows].argmin()], values.argmax()
    if values[heavy] / _WIDEST > values[light]:
        raise ValueError(
            f"{role}: {table.place(heavy)} has over {_WIDEST:.0e} times the {noun} of "
            f"{table.place(light)}, which is beyond the arithmetic's precision; set the smallest "
            "to zero"
        )
    note = f"dropped {len(values) - len(rows):,} of {counted(len(values), 'row')} of {noun} zero"
    return rows, [note] if len(rows) < len(values) and role not in _WHOLE else []
