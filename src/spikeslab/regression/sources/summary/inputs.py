"""z and R as users hold them: read, matched by name, and checked entry by entry."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.regression.sources.summary.spectrum import rounding_step
from spikeslab.tables import cells, frames
from spikeslab.tables.messages import counted, named, quoted
from spikeslab.tables.pairs import Pair, as_pairs
from spikeslab.tables.reading import Data, as_table
from spikeslab.tables.square import Square, read_square
from spikeslab.tables.table import Table

Input: TypeAlias = Data | ArrayLike
# The column of a wider table that holds the statistics, and that which holds the names.
_STATISTIC = ("z", "t", "zscore", "z_score", "t_stat", "stat")
_NAME = ("term", "name", "variable", "snp", "rsid", "id", "variant")
# A matrix computed in single precision is off by about this much.
_NEGLIGIBLE = 1e-5


class _Vector(NamedTuple):
    names: list[str] | None
    values: Array
    notes: list[str]
    # The rows of a file that have no number, and so were taken for its header.
    headings: Sequence[Pair] = ()


class Statistics(NamedTuple):
    names: list[str]
    z: Array
    R: Array
    notes: list[str]


def read_statistics(z: Input, R: Input, **reading: str | None) -> Statistics:
    """R comes back symmetric, in the order of z, and without the terms that z lacks."""
    with _blaming("z", z):
        names, values, notes, headings = _vector(z, reading)
        _refuse_repeats(names)
    # R, its eigenvectors, and the rows that are made from them.
    checks.fits_in_memory("R and its eigenvectors", 64 * len(values) ** 2, "fit fewer terms")
    with _blaming("R", R):
        square = _matrix(R, reading)
        labels, matrix = _aligned(square, set(names or ()))
    notes += square.notes
    for heading in headings:
        if heading.name in set(labels or ()) - set(names or ()):
            raise ValueError(f"z: {z!s}, {heading.place}: {quoted(heading.name)} needs a number")
    if names and labels and (set(names) <= set(labels) or not _are_positions(names, labels)):
        found = pd.Index(labels).get_indexer(names)
        if absent := [name for name, j in zip(names, found, strict=True) if j < 0]:
            raise ValueError(f"z has {named(absent, 5)}, which R lacks; R has {named(labels, 5)}")
        if extra := sorted(set(labels) - set(names)):
            notes.append(f"left out {counted(len(extra), 'term')} that z lacks: {named(extra, 5)}")
        matrix = matrix[np.ix_(found, found)]
    elif len(values) != len(matrix):
        raise ValueError(f"z has {counted(len(values), 'value')} and R has {len(matrix):,} rows")
    elif not names or (labels and _are_positions(names)):
        names = labels or [f"x{j}" for j in range(len(values))]
    if len(absent_at := np.flatnonzero(np.isnan(values))):
        raise ValueError(f"z is missing for {named(names[j] for j in absent_at)}; leave them out")
    return Statistics(names, values, _correlations(matrix, names), notes)


@contextmanager
def _blaming(argument: str, source: Input) -> Iterator[None]:
    """An error starts with the argument's name, and any file's."""
    try:
        yield
    except ValueError as error:
        path = f"{source}: " if isinstance(source, str | os.PathLike) else ""
        raise ValueError(f"{argument}: {path}{str(error).removeprefix(path)}") from None


def _vector(z: Input, reading: dict[str, Any]) -> _Vector:
    if isinstance(z, str | os.PathLike):
        grid = as_table(z, None, **reading)
        if len(grid.names) == 1:
            return _Vector(None, _lone_column(grid), grid.notes)
        if len(grid.names) > 2 and (found := _by_header(as_table(z, (), **reading))):
            return found
        rows, headings, notes = as_pairs(grid)
        values = np.array([row.value for row in rows])
        return _Vector([row.name for row in rows], values, notes, headings)
    if isinstance(z, pd.DataFrame) and z.shape[1] > 1:
        if found := _by_header(frames.from_frame(z)):
            return found
        raise ValueError("a frame needs a column called z; or pass that column alone")
    z = pd.Series(z, dtype=object if not z else None) if isinstance(z, Mapping) else z
    values = frames.from_values(z, "z").numbers(0)
    if not len(values):
        raise ValueError("it is empty")
    names = _labels(z.index) if isinstance(z, pd.Series | pd.DataFrame) else None
    return _Vector(names, values, [])


def _labels(index: pd.Index) -> list[str] | None:
    return None if index.equals(pd.RangeIndex(len(index))) else [cells.tidy(str(x)) for x in index]


def _lone_column(grid: Table) -> Array:
    numeric = [i for i, text in enumerate(grid.texts(0)) if cells.looks_numeric(text)]
    if not numeric:
        raise ValueError("it has no numbers")
    return grid.take(np.arange(numeric[0], grid.filled_rows()[-1] + 1)).numbers(0)


def _by_header(table: Table) -> _Vector | None:
    """From a table of results, such as one with an estimate and a p-value too."""
    statistic, name = (
        next((found[0] for key in keys if (found := table.matches(key))), None)
        for keys in (_STATISTIC, _NAME)
    )
    if statistic is None:
        return None
    table = table.take(table.filled_rows())
    if name is None and table.unit == "row" and (labels := _labels(table.index)):
        return _Vector(labels, table.numbers(statistic), table.notes)
    name = 0 if name is None and statistic else name
    names = None if name is None else table.texts(name)
    return _Vector(names, table.numbers(statistic), table.notes)


def _matrix(R: Input, reading: dict[str, Any]) -> Square:
    if isinstance(R, str | os.PathLike | pd.DataFrame) or hasattr(R, "__arrow_c_stream__"):
        return read_square(R, **reading)
    values = np.asarray(R)
    if values.dtype.kind not in "iuf" or values.ndim != 2 or len(values) != len(values.T):
        found = f"{type(R).__name__} of shape {values.shape}"
        raise ValueError(f"it must be a dense square matrix of numbers; got {found}")
    return Square(values.astype(np.float64), None, None, [])


def _aligned(square: Square, wanted: set[str]) -> tuple[list[str] | None, Array]:
    """The terms' names, and the matrix with its rows in the order of its columns.

    Where the two edges differ only in case, the `wanted` spelling is taken.
    """
    rows, columns = square.rows, square.columns
    _refuse_repeats(rows)
    _refuse_repeats(columns)
    for spelling in (str, str.casefold) if rows and columns else ():
        down, across = ([*map(spelling, labels or ())] for labels in (rows, columns))
        if set(down) == set(across) and len(set(down)) == len(down):
            order = pd.Index(down).get_indexer(across)
            pairs = zip(np.array(rows)[order].tolist(), columns or (), strict=True)
            return [row if row in wanted else column for row, column in pairs], square.values[order]
    given = [labels for labels in (rows, columns) if labels and not _are_positions(labels)]
    if len(given) == 2:
        odd = sorted(set(given[0]) ^ set(given[1]))
        raise ValueError(f"its rows and columns have different names: {named(odd, 6)}")
    return (given[0] if given else None), square.values


def _are_positions(*lists: list[str]) -> bool:
    """Whether any is only what pandas or R writes where there are no names."""
    return any(
        labels == [f"{prefix}{j + start}" for j in range(len(labels))]
        for labels in lists
        for prefix, start in (("", 0), ("", 1), ("V", 1))
    )


def _refuse_repeats(names: list[str] | None) -> None:
    if names and "" in names:
        raise ValueError(f"entry {names.index('') + 1} has no name")
    if repeated := [name for name, count in Counter(names or ()).items() if count > 1]:
        raise ValueError(f"more than one entry is called {named(repeated, 5)}")


def _correlations(R: Array, names: list[str]) -> Array:
    def entry(i: int | np.integer, j: int | np.integer) -> str:
        return f"R[{quoted(names[i])}, {quoted(names[j])}] is {R[i, j]:.4g}"

    def worst(sizes: Array) -> tuple[np.intp, ...]:
        return np.unravel_index(sizes.argmax(), sizes.shape)

    if (gaps := ~np.isfinite(R)).any():
        counts = gaps.sum(axis=0) + gaps.sum(axis=1)
        suspects = [names[j] for j in np.flatnonzero(counts == counts.max())]
        raise ValueError(
            f"R has missing values, most of them for {named(suspects, 5)}; give both triangles, "
            "and leave constant predictors out of z"
        )
    tolerance = max(1.01 * rounding_step(R), _NEGLIGIBLE)
    # Dividing by n for the sds and by n − 1 for the covariances, or the reverse, scales all of R.
    diagonal = np.diag(R)
    if np.ptp(diagonal) <= tolerance and _NEGLIGIBLE < abs(diagonal[0] - 1) < 0.05:
        R = R / diagonal.mean()
    if (off := np.abs(np.diag(R) - 1)).max() > tolerance:
        j = off.argmax()
        raise ValueError(f"R must hold correlations, with 1 on its diagonal; {entry(j, j)}")
    if (off := np.abs(R - R.T)).max() > tolerance:
        i, j = worst(off)
        raise ValueError(f"R is not symmetric: {entry(i, j)} and {entry(j, i)}")
    if (size := np.abs(R)).max() > 1 + tolerance:
        raise ValueError(f"R must hold correlations, from -1 to 1; {entry(*worst(size))}")
    return np.where(np.abs(R - R.T) > _NEGLIGIBLE, np.triu(R) + np.triu(R, 1).T, (R + R.T) / 2)
