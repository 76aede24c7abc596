"""Decide what each column of a table is: numbers, a factor, or nothing that a fit can use."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spikeslab.arrays import Indices
from spikeslab.regression.data.matrices import Extent, Matrix, take
from spikeslab.regression.data.variable import GAP, Variable
from spikeslab.tables import cells
from spikeslab.tables.messages import listed, named, quoted
from spikeslab.tables.table import NotNumericError, Table

IDENTIFIER, ROW_NAMES = "row names or identifiers", "row names"
_IDENTIFIER_NAME = re.compile(
    r"(?i:(.*[\W_])?(id|identifier)|id[\W_].*|#|(index|idx|key|no|nr|number|obs|observation|row"
    r"|case|record|sample|serial|subject|patient|participant|respondent)"
    r"[\W_]?(id|no|nr|num|number|names?)?\.?)|.*[a-z]I[Dd]"
)
# Signs such as + and - are absent on purpose: they tell grades and blood groups apart.
_TRAILING = " .,;:!?。、"


class UnusableError(Exception):
    """A column cannot be a predictor. The message says what it is instead."""


def interpret(
    table: Table, position: int, forced: bool, declared: bool, impute: bool
) -> tuple[tuple[str, ...] | None, NDArray[Any]]:
    """A column's levels (None if it is numeric) and values, as `Variable.read` gives them."""
    name, column = table.names[position], table.columns[position]
    if position == 0 and cells.is_unnamed(name) and not (forced or declared):
        distinct = len(pd.unique(np.asarray(column))) == len(table)
        raise UnusableError(ROW_NAMES if distinct else IDENTIFIER)
    if declared or isinstance(column, pd.Categorical):
        return _factor(*table.levels(position), screened=not declared, impute=impute)
    named_as_identifier = _IDENTIFIER_NAME.fullmatch(name) or cells.is_unnamed(name)
    try:
        values = column if isinstance(column, np.ndarray) else table.numbers(position)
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
            raise UnusableError(
                "dates (convert them to numbers, or name them in factors)"
            ) from None
        return _factor(codes, levels, screened=True, impute=impute)
    if named_as_identifier and not forced:
        present = values[~np.isnan(values)]
        if len(present) > 1 and (present == present.round()).all() and _unique(present):
            raise UnusableError(IDENTIFIER)
    return None, values


def constant(values: Matrix, extent: Extent, single: NDArray[np.bool_] | bool) -> NDArray[np.bool_]:
    """Which columns differ by rounding at most. `single` marks those of single precision."""
    size = np.fmax(-extent.low, extent.high)
    half_spread = extent.high / 2 - extent.low / 2
    flat = half_spread <= 2 * np.where(single, 2.0**-24, 2.0**-52) * size
    # Text with 15 digits, or a long sum, scatters one fraction over a few nearby values.
    # A measurement on a large offset has many values, and a count on one is very large.
    for j in np.flatnonzero(~flat & (half_spread <= 5e-14 * size) & (size <= 1e9)):
        column = take(values, slice(None), np.array([j]))
        present = column[~np.isnan(column)]
        flat[j] = len(np.unique(present)) <= np.clip(len(present) // 2, 2, 20)
    return flat


def doubts(
    variables: Sequence[Variable], values: NDArray[Any], columns: Indices, extent: Extent
) -> list[str]:
    """A note for each kind of predictor that is used as it stands but may not be meant that way."""
    found = defaultdict(list)
    spans_rows = (extent.high / 2 - extent.low / 2 == (len(values) - 1) / 2).tolist()
    for variable, j in zip(variables, columns.tolist(), strict=True):
        if variable.levels is not None:
            folded = Counter(map(_folded, variable.levels))
            if alike := [level for level in variable.levels if folded[_folded(level)] > 1]:
                found["spelling"].append(f"{quoted(variable.name)} ({named(alike, 6)})")
        elif variable.always or len(values) <= 10:
            continue
        elif spans_rows[j] and values[0, j] in (0, 1) and (np.diff(values[:, j]) == 1).all():
            found["count"].append(quoted(variable.name))
        elif _IDENTIFIER_NAME.fullmatch(variable.name) and not (values[:, j] % 1).any():
            found["label"].append(quoted(variable.name))
    advice = {
        "spelling": "levels that differ only in case, trailing punctuation or character width are "
        "kept apart; if they mean the same, spell them alike",
        "count": "counts the rows but is used as a predictor; drop it if it is an index",
        "label": "used as a number; if it is a label, name it in random, factors or drop",
    }
    return [f"{listed(names, 5)}: {advice[kind]}" for kind, names in found.items()]


def _folded(level: str) -> str:
    return unicodedata.normalize("NFKC", level).casefold().rstrip(_TRAILING)


def _unique(values: np.ndarray) -> bool:
    """Whether the values are so seldom repeated that they must be naming the rows."""
    distinct = len(pd.unique(values))
    return distinct == len(values) or distinct > max(10, (len(values) - 1) / 2)


def _mostly_numbers(codes: Indices, levels: list[str]) -> bool:
    numeric = np.array([cells.looks_numeric(level) for level in levels])
    return bool(numeric.mean() > 0.5 or numeric[codes[codes >= 0]].mean() > 0.5)


def _factor(
    codes: Indices, levels: list[str], screened: bool, impute: bool
) -> tuple[tuple[str, ...], NDArray[Any]]:
    gaps = codes < 0
    if screened and len(levels) > 1 and _unique(codes[~gaps]):
        raise UnusableError(IDENTIFIER)
    if not gaps.any():
        return tuple(levels), codes.astype(np.min_scalar_type(-len(levels) - 1))
    if impute and levels:
        return (*levels, GAP), np.where(gaps, len(levels), codes)
    return tuple(levels), np.where(gaps, np.nan, codes)
