"""Choose the rows and predictors of a fit, with a note on everything left out or filled in."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.data import gaps
from spikeslab.regression.data.column_kinds import (
    IDENTIFIER,
    ROW_NAMES,
    UnusableError,
    constant,
    doubts,
    interpret,
)
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.encoding import INTERCEPT, Encoding
from spikeslab.regression.data.matrices import Extent, Matrix, side_by_side, take_rows
from spikeslab.regression.data.response import Reader, Response, as_column, from_values
from spikeslab.regression.data.roles import ColumnRoles
from spikeslab.regression.data.variable import GAP, Variable
from spikeslab.regression.data.weights import read_per_row, without_zeros
from spikeslab.tables import cells
from spikeslab.tables.messages import counted, named, quoted
from spikeslab.tables.table import Table

LEAST_ROWS = 3
# Losing this share of the rows widens every interval by 5%, which is worth a remedy.
_MANY_DROPPED = 0.1

LeftOut = defaultdict[str, list[str]]


class _Kept(NamedTuple):
    """The rows whose weight and size are not zero, those numbers, and notes on the other rows."""

    rows: Indices
    weights: Array | None
    sizes: Array | None
    notes: list[str]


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
    per_row = {x.role: table.find([x.column], x.role)[0] for x in roles.per_row if x.column}
    for role, j in per_row.items():
        if j in forced | declared | {target}:
            raise ValueError(
                f"{role}: {quoted(table.names[j])} cannot also be the response, or in always or "
                "factors"
            )
    random = list(dict.fromkeys(table.find(roles.random, "random")))
    if both := {*random} & {*forced, *per_row.values(), target}:
        raise ValueError(f"random: {named(table.names[j] for j in both)} has another role too")
    reserved = {target, *per_row.values(), *random}

    kept = _kept(table, np.arange(len(table)) if target is None else table.filled_rows(), roles)
    if target is None:
        outcome = _given(response, read, len(table), kept)
        table = table.take(kept.rows)
    else:
        table = table.take(kept.rows)
        outcome = read(table, target, references.get(target), kept.sizes)
    _check_response(outcome)

    left_out: LeftOut = defaultdict(list)
    variables, columns, identifiers = [], [], {}
    for j, label in enumerate(table.names):
        if j in reserved or j in dropped:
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
    groups = [interpret(table, j, True, True, roles.impute) for j in random]
    factors = (Variable(table.names[j], own[0]) for j, own in zip(random, groups, strict=True))
    whole = _dataset(
        outcome,
        kept,
        roles,
        Encoding(tuple(variables), impute=roles.impute, random=tuple(factors)),
        values,
        columns=np.arange(len(columns)),
        index=table.index,
        unit=table.unit,
        notes=table.notes + kept.notes,
        identifiers=identifiers,
        offered=[name for j, name in enumerate(table.names) if j not in reserved],
        groups=tuple(np.nan_to_num(codes, nan=-1).astype(np.intp) for _, codes in groups),
        response_in_table=target is not None,
    )
    whole.per_row.update({role: table.names[j] for role, j in per_row.items()})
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
    forced = positions_of(roles.always, names, "always")
    dropped = positions_of(roles.drop, names, "drop")
    if both := forced & dropped:
        raise ValueError(f"{named(names[j] for j in both)} is in both always and drop")
    for role, given in roles.per_row:
        if isinstance(given, str):
            raise TypeError(f"with a matrix, {role} must be a value for each row; got {given!r}")
    index = pd.RangeIndex(X.shape[0])
    kept = _kept(Table([], [], index), np.arange(len(index)), roles)
    outcome = _given(y, read, len(index), kept)
    _check_response(outcome)
    if len(kept.rows) < len(index):
        X, index = take_rows(X, kept.rows), index[kept.rows]
    columns = np.delete(np.arange(X.shape[1]), list(dropped))
    variables = tuple(Variable(names[j], None, j in forced) for j in columns.tolist())
    encoding = Encoding(variables, impute=roles.impute)
    fields = {"columns": columns, "index": index, "unit": "row", "offered": names}
    whole = _dataset(outcome, kept, roles, encoding, X, notes=kept.notes, **fields)
    dataset = _usable(whole, defaultdict(list), X.dtype == np.float32)
    unused = tuple(np.delete(np.arange(X.shape[1]), dataset.columns).tolist())
    return replace(dataset, encoding=replace(dataset.encoding, unused=unused))


def with_derived(data: Dataset) -> Dataset:
    """Screen the columns that a formula has made from screened ones."""
    left_out: LeftOut = defaultdict(list)
    data = _varying(_finite(data), left_out, False)
    _check_terms(data.encoding)
    return replace(data, notes=data.notes + _omissions(left_out))


def _dataset(
    outcome: Response,
    kept: _Kept,
    roles: ColumnRoles,
    encoding: Encoding,
    values: Matrix,
    **fields: Any,
) -> Dataset:
    return Dataset(
        response=outcome.name,
        y=outcome.values,
        levels=outcome.levels,
        averaged=outcome.averaged,
        encoding=encoding,
        values=values,
        extent=Extent.of(values),
        weights=kept.weights,
        repeats=roles.weights.role != "weights",
        sizes=kept.sizes,
        per_row=dict.fromkeys(x.role for x in roles.per_row),
        **fields,
    )


def is_constant(y: Array) -> bool:
    """Whether a response differs by rounding at most. NaN is ignored."""
    return bool(constant(y[:, None], Extent.of(y[:, None]), False)[0])


def _finite(data: Dataset) -> Dataset:
    if (cell := data.extent.first_infinite(data.values, data.columns)) is not None:
        where = f"column {quoted(data.encoding.variables[cell[1]].name)}, {data.place(cell[0])}"
        raise ValueError(f"{where}: the value is infinite")
    return data


def _usable(data: Dataset, left_out: LeftOut, single: NDArray[np.bool_] | bool) -> Dataset:
    """`data` without its useless columns, and with its gaps dropped or filled."""
    data, notes = _varying(_finite(data), left_out, single), list(data.notes)

    names, counts = [v.name for v in data.encoding.variables], data.extent.gaps[data.columns]
    lost = no_response = np.isnan(data.y)
    if data.encoding.impute:
        counts = np.zeros_like(counts)
    else:
        lost = lost | gaps.incomplete_rows(data.values, data.columns, data.extent)
    for factor, codes in zip(data.encoding.random, data.groups, strict=True):
        lost, names, counts = (
            lost | (codes < 0),
            [*names, factor.name],
            np.r_[counts, np.sum(codes < 0)],
        )
    cause = "in the table"
    if lost.any():
        where = gaps.by_column([data.response, *names], np.append(no_response.sum(), counts))
        loss, avoidable = gaps.describe(lost, where), (lost & ~no_response).mean()
        loss += f"; {gaps.IMPUTE} would keep them" if avoidable >= _MANY_DROPPED else ""
        cause = f"after dropping {loss}"
        notes.append(f"dropped {loss}")
    counted_as = np.ones(len(lost)) if data.counts is None else data.counts
    if (left := counted_as[~lost].sum()) < LEAST_ROWS:
        cause = cause if data.counts is None else f"as counted by {' and '.join(data.per_row)}"
        raise ValueError(
            f"a fit needs at least {LEAST_ROWS} complete rows and has {left:g} {cause}"
        )
    if lost.any():
        data = _varying(data.take(np.flatnonzero(~lost)), left_out, single)
    if is_constant(data.y):
        raise ValueError(f"the response {quoted(data.response)} is constant in the complete rows")
    variables = tuple(
        v if v.levels is None else _coded(v, data.values[:, j])
        for v, j in zip(data.encoding.variables, data.columns.tolist(), strict=True)
    )
    pairs = zip(data.encoding.random, data.groups, strict=True)
    random = tuple(_coded(factor, codes)._replace(reference=None) for factor, codes in pairs)
    data = replace(data, encoding=replace(data.encoding, variables=variables, random=random))
    if data.encoding.impute:
        data = _imputed(data, notes)
    remarks = _omissions(defaultdict(list, {ROW_NAMES: left_out.pop(ROW_NAMES, [])}))
    return replace(data, notes=notes + _omissions(left_out), remarks=remarks)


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
    _check_terms(encoding)


def _check_terms(encoding: Encoding) -> None:
    if repeats := [term for term, n in Counter([*encoding.terms, INTERCEPT]).items() if n > 1]:
        raise ValueError(f"two terms would be called {named(repeats)}; rename a column")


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


def _kept(table: Table, rows: Indices, roles: ColumnRoles) -> _Kept:
    if len(rows) == 0:
        raise ValueError("the table has no rows")
    numbers, notes = {}, list[str]()
    for argument in roles.per_row:
        numbers[argument.role] = values = read_per_row(table, argument, needed=rows)
        kept, note = without_zeros(table.take(rows), values[rows], argument.role)
        rows, notes = rows[kept], notes + note
    found = {role: values[rows] for role, values in numbers.items()}
    return _Kept(rows, found.get(roles.weights.role), found.get(roles.size.role), notes)


def _given(values: Any, read: Reader, count: int, kept: _Kept) -> Response:
    """A response that has a value for each of `count` rows, at those that are kept."""
    column = as_column(values)
    if len(column) != count:
        raise ValueError(f"X has {counted(count, 'row')} and y has {counted(len(column), 'value')}")
    return from_values(column.take(kept.rows), read, kept.sizes)


def _check_response(outcome: Response) -> None:
    name, y = quoted(outcome.name), outcome.values
    if np.isnan(y).all():
        raise ValueError(f"the response {name} is missing in every row")
    if len(y) >= LEAST_ROWS and is_constant(y):
        raise ValueError(f"the response {name} is constant, so there is nothing to explain")
