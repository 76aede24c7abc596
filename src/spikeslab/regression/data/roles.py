"""What a user has said about the columns, and the weights, counts or sizes of the rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.data.formulas.expressions import Expression
from spikeslab.regression.data.formulas.parsing import Formula
from spikeslab.tables import frames
from spikeslab.tables.messages import counted, quoted
from spikeslab.tables.table import NotNumericError, Table

# Beyond this ratio of two weights, the lighter row is lost in the rounding of sums of squares.
_WIDEST = 1e12
# The roles that count. A row that they count no times is ordinary, and gets no note.
_WHOLE = ("frequency", "trials")


class PerRow(NamedTuple):
    """What gives each row a number: a column's name, an `Expression`, values or None."""

    role: str
    given: Any

    @classmethod
    def of(cls, role: str, given: Any) -> "PerRow":
        """A column's name becomes text, whatever its type."""
        return cls(role, given if given is None or np.ndim(given) > 0 else str(given))

    @property
    def column(self) -> str | None:
        return self.given if isinstance(self.given, str) else None


@dataclass(frozen=True)
class ColumnRoles:
    """`fit` documents each."""

    always: Sequence[Any] = ()
    drop: Sequence[Any] = ()
    factors: Sequence[Any] = ()
    reference: Mapping[Any, Any] = field(default_factory=dict)
    impute: bool = False
    # "weights" divide the noise's variance. "frequency" and "sample_weight" count repeats.
    weights: PerRow = PerRow("weights", None)  # noqa: RUF009
    # How much each row observed, in the family's own terms, such as "trials".
    size: PerRow = PerRow("", None)  # noqa: RUF009
    random: Sequence[Any] = ()
    missing_values: tuple[str, ...] = ()
    # A formula's random intercepts, each as the columns whose combinations are its groups.
    crossed: tuple[tuple[str, ...], ...] = ()

    def with_those_of(self, formula: Formula) -> "ColumnRoles":
        """A formula can name trials, an exposure and random intercepts."""
        sizes = {
            self.size.role: self.size,
            "cbind": PerRow("trials", formula.trials),
            "offset": PerRow("exposure", formula.exposure),
        }
        given = [name for name, size in sizes.items() if size.given is not None]
        if len(given) > 1:
            raise ValueError(f"{given[0]} and {given[1]} cannot be used together")
        return replace(self, size=sizes[given[0]] if given else self.size, crossed=formula.random)

    @property
    def groupings(self) -> list[tuple[Any, ...]]:
        return [*((name,) for name in self.random), *self.crossed]

    @property
    def per_row(self) -> list[PerRow]:
        return [x for x in (self.weights, self.size) if x.given is not None]

    @property
    def reserved(self) -> list[Any]:
        """The columns that have a role other than that of a predictor or the response."""
        grouping = (name for names in self.groupings for name in names)
        return [*(x.column for x in self.per_row if x.column), *grouping]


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
    elif isinstance(given, Expression):
        source, position = given.locate(table)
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
