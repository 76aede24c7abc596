"""The first step: give each column its role, and read it. `screening` then judges the values."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spikeslab.arrays import Indices
from spikeslab.regression.data.column_kinds import IDENTIFIER, UnusableError, interpret
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.encoding import Encoding
from spikeslab.regression.data.formulas.expressions import Expression
from spikeslab.regression.data.matrices import Extent, Matrix, side_by_side, take_rows
from spikeslab.regression.data.response import Reader, from_values
from spikeslab.regression.data.roles import ColumnRoles, read_per_row, without_zeros
from spikeslab.regression.data.variable import GAP, Variable, crossed
from spikeslab.tables import cells
from spikeslab.tables.messages import named, quoted
from spikeslab.tables.table import Table

# For each reason, the columns.
LeftOut = defaultdict[str, list[str]]


class Selection(NamedTuple):
    """`data` can still have gaps and constant columns. `single` marks those of single precision."""

    data: Dataset
    left_out: LeftOut
    single: NDArray[np.bool_] | bool


class _Places(NamedTuple):
    """The positions of the columns that have each role."""

    target: int | None
    forced: set[int]
    declared: set[int]
    dropped: set[int]
    references: dict[int, Any]
    per_row: dict[str, int]
    random: list[tuple[int, ...]]

    @classmethod
    def of(cls, table: Table, response: str | None, roles: ColumnRoles) -> "_Places":
        target = None if response is None else table.find([response], "response")[0]
        forced = set(table.find(roles.always, "always"))
        positions = table.find(list(roles.reference), "reference")
        references = dict(zip(positions, roles.reference.values(), strict=True))
        declared = {*table.find(roles.factors, "factors"), *(references.keys() - {target})}
        table.find([name for name in roles.drop if not table.matches(name)], "drop")
        dropped = {position for name in roles.drop for position in table.matches(name)}
        if target in forced | dropped | declared:
            raise ValueError(
                f"the response {quoted(response)} cannot be in always, drop or factors"
            )
        if both := forced & dropped:
            raise ValueError(f"{named(table.names[j] for j in both)} is in both always and drop")
        per_row = {x.role: table.find([x.column], x.role)[0] for x in roles.per_row if x.column}
        for role, j in per_row.items():
            if j in forced | declared | {target}:
                raise ValueError(
                    f"{role}: {quoted(table.names[j])} cannot also be the response, or in always "
                    "or factors"
                )
        found = (tuple(dict.fromkeys(table.find(names, "random"))) for names in roles.groupings)
        random = list({frozenset(own): own for own in found}.values())
        # A term can have groups nested in it, as in a + (1 | a:b).
        others = {*per_row.values(), target}
        lone = {own[0] for own in random if len(own) == 1}
        if both := {j for own in random for j in own if j in others} | (forced & lone):
            raise ValueError(f"random: {named(table.names[j] for j in both)} has another role too")
        return cls(target, forced, declared, dropped, references, per_row, random)


def select(
    table: Table,
    response: Any,
    roles: ColumnRoles,
    read: Reader,
    operands: Sequence[Expression] | None = None,
) -> Selection:
    """The response is a column's name, an `Expression`, or a value for each row.

    The predictors are a formula's `operands`, or else the columns that have no other role.
    """
    if isinstance(response, Expression) and response.column is not None:
        response = response.column
    places = _Places.of(table, response if isinstance(response, str) else None, roles)
    data, table = _observed(table, response, places, roles, read)

    reserved = {places.target, *places.per_row.values(), *(j for own in places.random for j in own)}
    offered = {j: name for j, name in enumerate(table.names) if j not in reserved}
    if operands is None:
        wanted = [(name, table, j, False) for j, name in offered.items() if j not in places.dropped]
    else:
        wanted = list(_located(operands, table, places))
    left_out: LeftOut = defaultdict(list)
    variables, columns, identifiers = [], [], {}
    for label, source, j, as_factor in wanted:
        label, own = label or unnamed(j), j if source is table else -1
        forced, declared = own in places.forced, as_factor or own in places.declared
        try:
            levels, column = interpret(source, j, forced, declared, roles.impute)
        except UnusableError as reason:
            left_out[str(reason)].append(label)
            if str(reason) == IDENTIFIER:
                identifiers[label] = pd.factorize(np.asarray(source.columns[j]))[0]
        else:
            chosen = own in places.references
            reference = (cells.label(places.references[own]) or GAP) if chosen else None
            variables.append(Variable(label, levels, forced, reference))
            columns.append(column)

    groups = [_grouping(table, own, roles.impute) for own in places.random]
    data = replace(
        data,
        encoding=replace(data.encoding, random=tuple(factor for factor, _ in groups)),
        groups=tuple(codes for _, codes in groups),
        identifiers=identifiers,
        offered=[*offered.values(), *(x.label for x in operands or () if x.label != x.column)],
    ).holding(variables, side_by_side(columns, len(table)))
    return Selection(data, left_out, np.array([c.dtype == np.float32 for c in columns], bool))


def select_matrix(
    X: Matrix, y: Any, roles: ColumnRoles, read: Reader, names: Sequence[str] | None = None
) -> Selection:
    """Every column is numeric, and its name means nothing. X is not copied."""
    if roles.factors or roles.reference:
        raise ValueError("factors and reference need a data frame or a file; X is a matrix")
    names = [f"x{j}" for j in range(X.shape[1])] if names is None else names
    forced = positions_of(roles.always, names, "always")
    dropped = positions_of(roles.drop, names, "drop")
    if both := forced & dropped:
        raise ValueError(f"{named(names[j] for j in both)} is in both always and drop")
    for role, given in roles.per_row:
        if isinstance(given, str):
            raise TypeError(f"with a matrix, {role} must be a value for each row; got {given!r}")
    bare = Table([], [], pd.RangeIndex(X.shape[0]))
    data, kept = _observed(bare, y, _Places.of(bare, None, ColumnRoles()), roles, read)
    variables = (Variable(name, None, j in forced) for j, name in enumerate(names))
    data = data.holding(variables, X if kept is bare else take_rows(X, kept.index.to_numpy()))
    data = replace(data, offered=names).keeping(np.delete(data.columns, list(dropped)))
    return Selection(data, defaultdict(list), X.dtype == np.float32)


def unnamed(position: int) -> str:
    return f"(column {position + 1})"


def positions_of(columns: Sequence[Any], names: Sequence[str], role: str) -> set[int]:
    """The positions of a matrix's columns, each given by its name or its position."""
    known: dict[Any, int] = {name: j for j, name in enumerate(names)} if columns else {}
    found = set()
    for column in columns:
        by_position = isinstance(column, Integral) and not isinstance(column, bool)
        position = int(column) if by_position else known.get(cells.tidy(str(column)), -1)
        if not 0 <= position < len(names):
            raise ValueError(f"{role}: X has no column {quoted(column)}; it has {named(names, 3)}")
        found.add(position)
    return found


def _located(
    operands: Sequence[Expression], table: Table, places: _Places
) -> Iterator[tuple[str, Table, int, bool]]:
    """Each operand's label, a table and its position there, and whether it is a factor."""
    for x in operands:
        if x.column is None:
            yield x.label, *x.locate(table), x.as_factor
            continue
        for j in table.matches(x.column):
            if j == places.target:
                raise ValueError(f"formula: {quoted(x.column)} is a term, and has another role too")
            yield x.label, table, j, x.as_factor


def _grouping(table: Table, positions: tuple[int, ...], impute: bool) -> tuple[Variable, Indices]:
    """The factor of some random intercepts, and each row's level, −1 where that is missing."""
    read = [interpret(table, j, True, True, impute) for j in positions]
    factors = tuple(Variable(table.names[j], x[0]) for j, x in zip(positions, read, strict=True))
    codes = [np.nan_to_num(x[1], nan=-1).astype(np.intp) for x in read]
    if len(factors) == 1:
        return factors[0], codes[0]
    combined, levels = crossed(factors, codes)
    return Variable(":".join(v.name for v in factors), tuple(levels), of=factors), combined


def _observed(
    table: Table, response: Any, places: _Places, roles: ColumnRoles, read: Reader
) -> tuple[Dataset, Table]:
    """The rows whose weight and size are not zero: as yet without predictors, and as a table."""
    in_table = places.target is not None or isinstance(response, Expression)
    rows = table.filled_rows() if in_table else np.arange(len(table))
    if len(rows) == 0:
        raise ValueError("the table has no rows")
    numbers, notes = {}, list(table.notes)
    for argument in roles.per_row:
        numbers[argument.role] = values = read_per_row(table, argument, needed=rows)
        positive, note = without_zeros(table.take(rows), values[rows], argument.role)
        rows, notes = rows[positive], notes + note
    numbers = {role: values[rows] for role, values in numbers.items()}
    kept, sizes = table.take(rows), numbers.get(roles.size.role)
    if places.target is not None:
        outcome = read(kept, places.target, places.references.get(places.target), sizes)
    elif in_table:
        outcome = read(response.locate(kept)[0], 0, None, sizes)
    else:
        outcome = from_values(response, len(table), rows, read, sizes)
    sources = {role: table.names[j] for role, j in places.per_row.items()}
    data = Dataset(
        response=outcome.name,
        y=outcome.values,
        levels=outcome.levels,
        averaged=outcome.averaged,
        response_in_table=in_table,
        encoding=Encoding((), impute=roles.impute),
        values=(empty := np.empty((len(rows), 0))),
        columns=np.arange(0),
        extent=Extent.of(empty),
        index=kept.index,
        unit=table.unit,
        notes=notes,
        weights=numbers.get(roles.weights.role),
        repeats=roles.weights.role != "weights",
        sizes=sizes,
        per_row={role: sources.get(role) for role in numbers},
    )
    return data, kept
