"""Decide what each column of a table is, and which rows and columns a fit can use."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from spikeslab.checks import Array
from spikeslab.regression.encoding import INTERCEPT, Encoding, Variable, complete_rows
from spikeslab.tables import cells
from spikeslab.tables.messages import counted, named, quoted
from spikeslab.tables.table import Indices, NotNumericError, Table

LEAST_ROWS = 3

_IDENTIFIER = "row names or identifiers"
_CONSTANT = "constant"
_IDENTIFIER_NAME = re.compile(
    r"(?i:(.*[\W_])?(id|identifier)|id[\W_].*|#|(index|idx|key|no|nr|number|obs|observation|row"
    r"|case|record|sample|serial|subject|patient|participant|respondent)"
    r"[\W_]?(id|no|nr|num|number|names?)?\.?)|.*[a-z]I[Dd]"
)


@dataclass(frozen=True, eq=False)
class Dataset:
    """The usable part of a table: complete rows, and columns that vary over them."""

    response: str
    y: Array
    encoding: Encoding
    values: list[Array]
    notes: list[str]


class _UnusableError(Exception):
    """A column cannot be a predictor. The message says what it is instead."""


def screen(
    table: Table,
    response: str,
    *,
    always: Sequence[str] = (),
    drop: Sequence[str] = (),
    factors: Sequence[str] = (),
) -> Dataset:
    """Choose the rows and predictors of a fit, with a note on everything left out."""
    (target,) = table.find([response], "response")
    forced, declared = set(table.find(always, "always")), set(table.find(factors, "factors"))
    table.find([name for name in drop if not table.matches(name)], "drop")
    dropped = {position for name in drop for position in table.matches(name)}
    if target in forced | dropped | declared:
        raise ValueError(f"the response {quoted(response)} cannot be in always, drop or factors")
    if both := forced & dropped:
        raise ValueError(f"{named(table.names[j] for j in both)} is in both always and drop")
    table = table.take(table.filled_rows())
    response, y = table.names[target], _response(table, target)

    notes = list(table.notes)
    left_out: dict[str, list[str]] = defaultdict(list)
    candidates = []
    for position, name in enumerate(table.names):
        if position == target or position in dropped:
            continue
        try:
            levels, values = _interpret(table, position, position in forced, position in declared)
        except _UnusableError as reason:
            left_out[str(reason)].append(name or f"(column {position + 1})")
        else:
            if not name:
                raise ValueError(f"column {position + 1} has values but no name in the header")
            table.find([name], "predictor")  # refuses a name that two columns share
            candidates.append((Variable(name, levels, position in forced), values))

    names = [response, *(variable.name for variable, _ in candidates)]
    rows, incomplete = complete_rows(names, [y, *(values for _, values in candidates)])
    if len(rows) < LEAST_ROWS:
        cause = f"after dropping {incomplete}" if incomplete else "in the table"
        raise ValueError(
            f"a fit needs at least {LEAST_ROWS} complete rows and has {len(rows)} {cause}"
        )
    if incomplete:
        notes.append(f"dropped {incomplete}")
        y = y[rows]
        if is_constant(y):
            raise ValueError(f"the response {quoted(response)} is constant in the complete rows")
        candidates = [_restrict(variable, values, rows) for variable, values in candidates]
        for variable, values in candidates:
            if is_constant(values):
                left_out[_CONSTANT].append(variable.name)
        candidates = [pair for pair in candidates if not is_constant(pair[1])]

    omissions = [f"left out {named(names, 20)}: {why}" for why, names in left_out.items()]
    if not candidates:
        raise ValueError("; ".join(["the table has no usable predictor", *omissions]))
    notes += omissions + [doubt for pair in candidates if (doubt := _doubt(*pair))]
    encoding = Encoding(tuple(variable for variable, _ in candidates))
    if repeats := [term for term, n in Counter([*encoding.terms, INTERCEPT]).items() if n > 1]:
        raise ValueError(f"two terms would be called {named(repeats)}; rename a column")
    return Dataset(response, y, encoding, [values for _, values in candidates], notes)


def is_constant(values: Array, precision: float = 2.0**-52) -> bool:
    """Whether the values differ by rounding at most. NaN is ignored."""
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    spread, size = high - low, max(abs(low), abs(high))
    if spread <= 4 * precision * size:
        return True
    # Text with 15 digits, or a long sum, scatters one fraction over a few nearby values.
    # A measurement on a large offset has many values, and a count on one is very large.
    if spread > 1e-13 * size or size > 1e9:
        return False
    present = values[~np.isnan(values)]
    return len(np.unique(present)) <= np.clip(len(present) // 2, 2, 20)


def _response(table: Table, position: int) -> Array:
    name = quoted(table.names[position])
    if len(table) == 0:
        raise ValueError("the table has no rows")
    try:
        y = table.numbers(position)
    except NotNumericError as error:
        raise ValueError(f"the response must be numeric: {error}") from None
    if np.isnan(y).all():
        raise ValueError(f"the response {name} is missing in every row")
    if len(y) >= LEAST_ROWS and is_constant(y):
        raise ValueError(f"the response {name} is constant, so there is nothing to explain")
    return y


def _interpret(
    table: Table, position: int, forced: bool, declared: bool
) -> tuple[tuple[str, ...] | None, Array]:
    """A column's levels (None if it is numeric) and values, as `Variable.read` gives them."""
    name, column = table.names[position], table.columns[position]
    if position == 0 and cells.is_unnamed(name) and not (forced or declared):
        raise _UnusableError(_IDENTIFIER)
    if declared or isinstance(column, pd.Categorical):
        return _factor(*table.levels(position), screened=not declared)
    named_as_identifier = _IDENTIFIER_NAME.fullmatch(name) or cells.is_unnamed(name)
    try:
        values = table.numbers(position)
    except NotNumericError as error:
        codes, levels = table.levels(position)
        if _mostly_numbers(codes, levels) and not (
            named_as_identifier and _unique(codes[codes >= 0])
        ):
            raise ValueError(
                f"{error}; correct it or, if the column is not meant to be numeric, name it in "
                "factors or drop"
            ) from None
        if all(map(cells.is_date, levels)):
            raise _UnusableError(
                "dates (convert them to numbers, or name them in factors)"
            ) from None
        return _factor(codes, levels, screened=True)
    if np.isnan(values).all():
        raise _UnusableError("no values")
    single = isinstance(column, np.ndarray) and column.dtype == np.float32
    if is_constant(values) or (single and is_constant(values, 2.0**-24)):
        raise _UnusableError(_CONSTANT)
    if named_as_identifier and not forced:
        present = values[~np.isnan(values)]
        if (present == present.round()).all() and _unique(present):
            raise _UnusableError(_IDENTIFIER)
    return None, values


def _unique(values: np.ndarray) -> bool:
    """Whether the values are so seldom repeated that they must be naming the rows."""
    distinct = len(pd.unique(values))
    return distinct == len(values) or distinct > max(10, (len(values) - 1) / 2)


def _mostly_numbers(codes: Indices, levels: list[str]) -> bool:
    numeric = np.array([cells.looks_numeric(level) for level in levels])
    return bool(numeric.mean() > 0.5 or numeric[codes[codes >= 0]].mean() > 0.5)


def _factor(codes: Indices, levels: list[str], screened: bool) -> tuple[tuple[str, ...], Array]:
    if len(levels) < 2:
        raise _UnusableError(_CONSTANT if levels else "no values")
    if screened and _unique(codes[codes >= 0]):
        raise _UnusableError(_IDENTIFIER)
    return tuple(levels), np.where(codes < 0, np.nan, codes)


def _restrict(variable: Variable, values: Array, rows: Indices) -> tuple[Variable, Array]:
    """A variable over some rows, without the levels that only the other rows had."""
    if variable.levels is None:
        return variable, values[rows]
    used, codes = np.unique(values[rows].astype(int), return_inverse=True)
    return replace(variable, levels=tuple(variable.levels[k] for k in used)), codes.astype(float)


def _doubt(variable: Variable, values: Array) -> str | None:
    """A note on a predictor that is used as it stands but may not be meant that way."""
    name = quoted(variable.name)
    if variable.levels is not None:
        folded = Counter(level.casefold() for level in variable.levels)
        if alike := [level for level in variable.levels if folded[level.casefold()] > 1]:
            return f"{name} has {counted(len(alike), 'level')} that differ in case: {named(alike)}"
    elif not variable.always and len(values) > 10:
        if values[0] in (0, 1) and (np.diff(values) == 1).all():
            return f"{name} counts the rows but is used as a predictor; drop it if it is an index"
        if _IDENTIFIER_NAME.fullmatch(variable.name) and (values == values.round()).all():
            return f"{name} is used as a number; if it is a label, name it in factors or drop"
    return None
