"""Choose the rows and predictors of a fit, with a note on everything left out or filled in."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.data import gaps
from spikeslab.regression.data.column_kinds import (
    IDENTIFIER,
    UnusableError,
    constant,
    doubts,
    interpret,
)
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.encoding import GAP, INTERCEPT, Encoding, Variable
from spikeslab.regression.data.matrices import Extent, Matrix, side_by_side, take_rows
from spikeslab.regression.data.response import Reader, Response, as_column, from_values
from spikeslab.regression.data.weights import read_weights, without_zeros
from spikeslab.tables import cells
from spikeslab.tables.messages import counted, named, quoted
from spikeslab.tables.table import Table

LEAST_ROWS = 3
# Losing this share of the rows widens every interval by 5%, which is worth a remedy.
_MANY_DROPPED = 0.1

LeftOut = defaultdict[str, list[str]]


@dataclass(frozen=True)
class ColumnRoles:
    """What a user has said about the columns; `fit` documents each."""

    always: Sequence[Any] = ()
    drop: Sequence[Any] = ()
    factors: Sequence[Any] = ()
    reference: Mapping[Any, Any] = field(default_factory=dict)
    impute: bool = False
    # A column's name, or a value for each row. With `repeats` they count each row's observations.
    weights: Any = None
    repeats: bool = False


def screen(table: Table, response: Any, roles: ColumnRoles, read: Reader) -> Dataset:
    """The dataset in a table. The response is one of its columns, or a value for each row."""
    target = table.find([response], "response")[0] if isinstance(response, str) else None
    forced = set(table.find(roles.always, "always"))
    positions = table.find(list(roles.reference), "reference")
    references = dict(zip(positions, roles.reference.values(), strict=True))
    declared = {*table.find(roles.factors, "factors"), *(references.keys() - {target})}
    table.find([name for name in roles.drop if not table.matches(name)], "drop")
    dropped = {position for name in roles.drop for position in table.matches(name)}
    if target in forced | dropped | declared:
        raise ValueError(f"the response {quoted(response)} cannot be in always, drop or factors")
    if both := forced & dropped:
        raise ValueError(f"{named(table.names[j] for j in both)} is in both always and drop")
    by_name = isinstance(roles.weights, str)
    weigher = table.find([roles.weights], "weights")[0] if by_name else None
    if weigher is not None and weigher in forced | declared | {target}:
        raise ValueError(
            f"weights: {quoted(roles.weights)} cannot also be the response, or in always or factors"
        )
    rows = np.arange(len(table)) if target is None else table.filled_rows()
    rows, weights, dropped_note = _weighted(table, rows, roles.weights)
    if target is None:
        outcome = _given(response, read, len(table), rows)
        table = table.take(rows)
    else:
        table = table.take(rows)
        outcome = read(table, target, references.get(target))
    _check_response(outcome)

    left_out: LeftOut = defaultdict(list)
    variables, columns, identifiers = [], [], {}
    for j, label in enumerate(table.names):
        if j in (target, weigher) or j in dropped:
            continue
        try:
            levels, column = interpret(table, j, j in forced, j in declared, roles.impute)
        except UnusableError as reason:
            left_out[str(reason)].append(label or _unnamed(j))
            if str(reason) == IDENTIFIER:
                identifiers[label or _unnamed(j)] = pd.factorize(np.asarray(table.columns[j]))[0]
        else:
            reference = (cells.label(references[j]) or GAP) if j in references else None
            variables.append(Variable(label or _unnamed(j), levels, j in forced, reference))
            columns.append(column)
    if not columns:
        raise _no_predictor(left_out)

    values = side_by_side(columns)
    whole = Dataset(
        outcome.name,
        outcome.values,
        Encoding(tuple(variables), impute=roles.impute),
        values,
        np.arange(len(columns)),
        Extent.of(values),
        table.index,
        table.unit,
        table.notes + dropped_note,
        identifiers,
        offered=[name for j, name in enumerate(table.names) if j not in (target, weigher)],
        levels=outcome.levels,
        weights=weights,
        weights_column=None if weigher is None else table.names[weigher],
        repeats=roles.repeats,
    )
    dataset = _usable(whole, left_out, np.array([c.dtype == np.float32 for c in columns]))
    _check_names(table, dataset.encoding)
    found = doubts(dataset.encoding.variables, dataset.values, dataset.columns, dataset.extent)
    return replace(dataset, notes=dataset.notes + found)


def screen_matrix(
    X: Matrix, y: Any, roles: ColumnRoles, read: Reader, names: Sequence[str] | None = None
) -> Dataset:
    """The dataset in a matrix. Every column is numeric, and its name means nothing."""
    if roles.factors or roles.reference:
        raise ValueError("factors and reference need a data frame or a file; X is a matrix")
    names = [f"x{j}" for j in range(X.shape[1])] if names is None else names
    forced = _positions(roles.always, names, "always")
    dropped = _positions(roles.drop, names, "drop")
    if both := forced & dropped:
        raise ValueError(f"{named(names[j] for j in both)} is in both always and drop")
    if isinstance(roles.weights, str):
        raise TypeError(f"with a matrix, weights are a value for each row; got {roles.weights!r}")
    index = pd.RangeIndex(X.shape[0])
    rows, weights, notes = _weighted(Table([], [], index), np.arange(len(index)), roles.weights)
    outcome = _given(y, read, len(index), rows)
    _check_response(outcome)
    if len(rows) < len(index):
        X, index = take_rows(X, rows), index[rows]
    columns = np.delete(np.arange(X.shape[1]), list(dropped))
    variables = tuple(Variable(names[j], None, j in forced) for j in columns.tolist())
    encoding = Encoding(variables, impute=roles.impute)
    whole = Dataset(
        outcome.name,
        outcome.values,
        encoding,
        X,
        columns,
        Extent.of(X),
        index,
        "row",
        notes,
        offered=names,
        levels=outcome.levels,
        weights=weights,
        repeats=roles.repeats,
    )
    dataset = _usable(whole, defaultdict(list), X.dtype == np.float32)
    unused = tuple(np.delete(np.arange(X.shape[1]), dataset.columns).tolist())
    return replace(dataset, encoding=replace(dataset.encoding, unused=unused))


def is_constant(y: Array) -> bool:
    """Whether a response differs by rounding at most. NaN is ignored."""
    return bool(constant(y[:, None], Extent.of(y[:, None]), False)[0])


def _usable(data: Dataset, left_out: LeftOut, single: NDArray[np.bool_] | bool) -> Dataset:
    """`data` without its useless columns, and with its gaps dropped or filled."""
    if (cell := data.extent.first_infinite(data.values, data.columns)) is not None:
        where = f"column {quoted(data.encoding.variables[cell[1]].name)}, {data.place(cell[0])}"
        raise ValueError(f"{where}: the value is infinite")
    data, notes = _varying(data, left_out, single), list(data.notes)

    names, counts = [v.name for v in data.encoding.variables], data.extent.gaps[data.columns]
    lost = no_response = np.isnan(data.y)
    if data.encoding.impute:
        counts = np.zeros_like(counts)
    else:
        lost = lost | gaps.incomplete_rows(data.values, data.columns, data.extent)
    cause = "in the table"
    if lost.any():
        where = gaps.by_column([data.response, *names], np.append(no_response.sum(), counts))
        loss, avoidable = gaps.describe(lost, where), (lost & ~no_response).mean()
        loss += f"; {gaps.IMPUTE} would keep them" if avoidable >= _MANY_DROPPED else ""
        cause = f"after dropping {loss}"
        notes.append(f"dropped {loss}")
    counted_as = data.weights if data.repeats and data.weights is not None else np.ones(len(lost))
    if (left := counted_as[~lost].sum()) < LEAST_ROWS:
        cause = "as counted by sample_weight" if data.repeats else cause
        raise ValueError(
            f"a fit needs at least {LEAST_ROWS} complete rows and has {left:g} {cause}"
        )
    if lost.any():
        data = _varying(data.take(np.flatnonzero(~lost)), left_out, single)
        if is_constant(data.y):
            raise ValueError(
                f"the response {quoted(data.response)} is constant in the complete rows"
            )
    variables = tuple(
        v if v.levels is None else _coded(v, data.values[:, j])
        for v, j in zip(data.encoding.variables, data.columns.tolist(), strict=True)
    )
    data = replace(data, encoding=replace(data.encoding, variables=variables))
    if data.encoding.impute:
        data = _imputed(data, notes)
    return replace(data, notes=notes + _omissions(left_out))


def _varying(data: Dataset, left_out: LeftOut, single: NDArray[np.bool_] | bool) -> Dataset:
    variables = data.encoding.variables
    empty = np.isnan(data.extent.low)[data.columns]
    flat = constant(data.values, data.extent, single)[data.columns]
    for reason, which in (("no values", empty), ("constant", flat)):
        left_out[reason] += [variables[j].name for j in np.flatnonzero(which)]
    kept = np.flatnonzero(~(empty | flat))
    if len(kept) == 0:
        raise _no_predictor(left_out)
    encoding = replace(data.encoding, variables=tuple(variables[j] for j in kept.tolist()))
    return replace(data, encoding=encoding, columns=data.columns[kept])


def _coded(factor: Variable, codes: NDArray[Any]) -> Variable:
    """A factor with its reference, and only the levels that occur; `codes` changes to match."""
    assert factor.levels is not None
    used, codes[:] = np.unique(codes.astype(int), return_inverse=True)
    levels, reference = tuple(factor.levels[k] for k in used), factor.reference
    if reference is not None and reference not in levels:
        raise ValueError(
            f"reference: {quoted(factor.name)} has no level {quoted(reference)} in the rows "
            f"used; it has {named(levels)}"
        )
    # With two levels, or under a flat prior, the choice of reference changes no conclusion.
    if reference is None and (len(levels) == 2 or factor.always):
        reference = levels[0]
    return factor._replace(levels=levels, reference=reference)


def _imputed(data: Dataset, notes: list[str]) -> Dataset:
    variables, counts = data.encoding.variables, data.extent.gaps[data.columns]
    done = []
    if counts.any():
        where = gaps.by_column([v.name for v in variables], counts)
        done.append(
            f"filled {counted(int(counts.sum()), 'gap')} with the column's mean, in {where}"
        )
        data = replace(data, values=gaps.filled(data.values, data.columns, data.extent, data.mass))
    if factors := [v.name for v in variables if v.levels and GAP in v.levels]:
        done.append(f"gave gaps the level {GAP!r} in {named(factors, 6)}")
    if done:
        notes.append("; ".join([*done, "intervals ignore the uncertainty of this filling"]))
    return data


def _omissions(left_out: LeftOut) -> list[str]:
    return [f"left out {named(names)}: {why}" for why, names in left_out.items() if names]


def _no_predictor(left_out: LeftOut) -> ValueError:
    return ValueError("; ".join(["the table has no usable predictor", *_omissions(left_out)]))


def _unnamed(position: int) -> str:
    return f"(column {position + 1})"


def _check_names(table: Table, encoding: Encoding) -> None:
    """Each predictor needs a name of its own, and so does each term."""
    used = {variable.name for variable in encoding.variables}
    for j, name in enumerate(table.names):
        if not name and _unnamed(j) in used:
            raise ValueError(f"column {j + 1} has values but no name in the header")
    shared = [name for name, count in Counter(table.names).items() if count > 1 and name in used]
    table.find(shared, "predictor")
    if repeats := [term for term, n in Counter([*encoding.terms, INTERCEPT]).items() if n > 1]:
        raise ValueError(f"two terms would be called {named(repeats)}; rename a column")


def _positions(columns: Sequence[Any], names: Sequence[str], role: str) -> set[int]:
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


def _weighted(table: Table, rows: Indices, given: Any) -> tuple[Indices, Array | None, list[str]]:
    """Those of `rows` that have weight, their weights, and a note on the others."""
    if len(rows) == 0:
        raise ValueError("the table has no rows")
    if given is None:
        return rows, None, []
    weights = read_weights(table, given, needed=rows)
    kept, notes = without_zeros(table.take(rows), weights[rows])
    return rows[kept], weights[rows[kept]], notes


def _given(values: Any, read: Reader, count: int, rows: Indices) -> Response:
    """A response that has a value for each of `count` rows, at some of them."""
    column = as_column(values)
    if len(column) != count:
        raise ValueError(f"X has {counted(count, 'row')} and y has {counted(len(column), 'value')}")
    return from_values(column.take(rows), read)


def _check_response(outcome: Response) -> None:
    name, y = quoted(outcome.name), outcome.values
    if np.isnan(y).all():
        raise ValueError(f"the response {name} is missing in every row")
    if len(y) >= LEAST_ROWS and is_constant(y):
        raise ValueError(f"the response {name} is constant, so there is nothing to explain")
