"""z as studies publish it: a vector, or a table in one of the formats of `formats.py`."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.sources.summary import formats
from spikeslab.regression.sources.summary.formats import TITLES, Format, recognise
from spikeslab.regression.sources.summary.variants import (
    Variant,
    near,
    strings,
    table_places,
    table_variants,
    titled,
)
from spikeslab.tables import cells, frames
from spikeslab.tables.conventions import without_codes
from spikeslab.tables.messages import named, quoted
from spikeslab.tables.pairs import Pair, as_pairs
from spikeslab.tables.reading import as_table
from spikeslab.tables.sifting import LongTable
from spikeslab.tables.table import Table

_PLAIN = recognise(())
_ESTIMATES = f"{_PLAIN.estimate} {_PLAIN.ratio}"
# Titles that only a table of variants has. Other tables are small, and can be far less regular.
_GENETIC = {*_PLAIN.name.split(), *_PLAIN.position.split()} - {"term", "name", "variable"}


@dataclass(frozen=True, eq=False)
class Associations:
    """Some rows of a study. A row's numbers are not judged until they are asked for."""

    table: Table
    layout: Format
    # Whether these are all its rows, or else a selection.
    whole: bool = True
    file: str = ""
    faults: Mapping[str, str] = field(default_factory=dict)
    # The rows of a file that have no number, and so were taken for its header.
    headings: Sequence[Pair] = ()

    def take(self, rows: Indices) -> "Associations":
        return replace(self, table=self.table.take(rows))

    @cached_property
    def variants(self) -> list[Variant]:
        return table_variants(self.table, self.layout)

    def column(self, titles: str) -> int | None:
        """The first with one of the titles. One that is all missing is absent."""
        gaps = pa.array(sorted(cells.MISSING | {*self.layout.missing}))
        for j in titled(self.table, titles):
            if pc.is_in(strings(self.table, j).fill_null(""), gaps).false_count:
                return j
        return None

    def numbers(self, titles: str) -> Array | None:
        if (j := self.column(titles)) is None:
            return None
        alone = replace(self.table, names=[self.table.names[j]], columns=[self.table.columns[j]])
        return without_codes(alone, self.layout.missing).numbers(0)

    def sizes(self) -> Array | None:
        for titles in self.layout.size.split():
            parts = list(map(self.numbers, titles.split("+")))
            if all(part is not None for part in parts):
                return np.sum(parts, axis=0)  # type: ignore[arg-type]
        return None

    def kind(self) -> str | None:
        """What z is, if the table tells."""
        layout, given = self.layout, self.column(self.layout.z)
        title = "" if given is None else self.table.names[given].casefold()
        if layout.kind or (given is None and self.column(layout.square) is not None):
            return layout.kind or "score"
        if self.column(layout.ratio) is not None or title == "z_stat" or ".logistic" in self.file:
            return "logistic"
        linear = title == "stat" and self.column(layout.estimate) is not None
        return "t" if linear or title in ("t", "t_stat") else None

    def z(self) -> Array:
        for row in range(len(self.table)):
            if self.faults and (fault := self.faults.get(self.table.place(row))):
                raise ValueError(fault)
        if (given := self.numbers(self.layout.z)) is not None:
            return given
        with np.errstate(all="ignore"):
            if (effects := self.numbers(self.layout.estimate)) is None:
                if (ratios := self.numbers(self.layout.ratio)) is None:
                    return np.full(len(self.table), np.nan)
                if (ratios < 0).any():
                    raise ValueError(
                        f"{self.table.place(np.nanargmin(ratios))}: a ratio is negative"
                    )
                effects = np.log(ratios)
            if (squares := self.numbers(self.layout.square)) is not None:
                return np.sign(effects) * np.sqrt(squares)
            if (errors := self.numbers(self.layout.error)) is None:
                raise _no_errors(self.table.names[self.column(_ESTIMATES) or 0])
            z = effects / errors
        return np.where(np.isfinite(z) & (errors > 0), z, np.nan)

    def z_if_any(self) -> Array:
        """NaN for a row with a fault."""
        try:
            return self.z()
        except ValueError:
            if len(self.table) < 2:
                return np.full(len(self.table), np.nan)
            halves = np.array_split(np.arange(len(self.table)), 2)
            return np.concatenate([self.take(rows).z_if_any() for rows in halves])

    def without_copies(self, rows: Indices) -> "Associations":
        """Without those of the `rows` that repeat another of them in every cell."""
        some = self.table.take(rows)
        copies = pd.DataFrame(map(some.texts, range(len(some.names)))).T.duplicated().to_numpy()
        return self.take(np.delete(np.arange(len(self.table)), rows[copies]))


def read_associations(
    z: Any, names: Sequence[str], anchors: Array, few: float, reading: dict[str, Any]
) -> Associations:
    """The additive tests that have one of the `names`, or lie near one or near an anchor.

    A study of `few` rows or fewer is kept whole.
    """
    in_file, choose = isinstance(z, str | os.PathLike), _Locus(names, anchors)
    long = LongTable.find(Path(z), TITLES, reading.get("encoding")) if in_file else None
    if long and _GENETIC & cells.keys(long.names):
        long = replace(long, names=formats.respelt(long.names))
        layout = recognise(long.names)
        titles = f"{layout.name} {layout.chromosome} {layout.position}".split()
        keys = [j for j, name in enumerate(long.names) if name.casefold() in titles]
        table, total, faults = long.sift(keys, partial(choose, layout), few, reading.get("decimal"))
        if faults and total <= few:
            with suppress(ValueError):  # a spreadsheet's cell can span lines
                table, faults = _from_table(as_table(z, (), **reading)).table, {}
        study = Associations(_with_names(table), layout, total <= few, faults=faults)
    else:
        study = _from_file(z, reading) if in_file else _from_memory(z)
        if len(study.table) > few:
            rows = np.flatnonzero(choose(study.layout, study.table))
            study = replace(study.take(rows), whole=False)
    study = _additive(replace(study, file=Path(z).name if in_file else ""))
    if not _has_statistic(study.table):
        raise ValueError(
            f"it needs a column called z, or beta and se; it has {named(study.table.names, 20)}"
        )
    return study


class _Locus:
    """Picks rows. A variant found by name is a further anchor, since R's places may be unknown."""

    def __init__(self, names: Sequence[str], anchors: Array) -> None:
        self._names, self._anchors = pc.utf8_lower(pa.array(names, pa.string())), anchors

    def __call__(self, layout: Format, rows: Table) -> NDArray[np.bool_]:
        known, at = np.zeros(len(rows), dtype=bool), table_places(rows, layout, True)
        for j in titled(rows, layout.name):
            lower = pc.utf8_lower(strings(rows, j))
            known |= pc.is_in(lower, self._names).to_numpy(zero_copy_only=False)
        self._anchors = np.union1d(self._anchors, at[known])
        return known | near(at, self._anchors)


def _has_statistic(table: Table) -> bool:
    return bool(titled(table, f"{_PLAIN.z} {_ESTIMATES}"))


def _from_file(path: Any, reading: dict[str, Any]) -> Associations:
    grid = as_table(path, None, **reading)
    if len(grid.names) > 2 and _has_statistic(table := as_table(path, (), **reading)):
        return _from_table(table)
    filled = grid.take(grid.filled_rows()[:1])
    _refuse_estimates([text for j in range(len(grid.names)) for text in filled.texts(j)][-1:])
    if len(grid.names) == 1:
        return _from_vector(_lone_column(grid), None, grid.notes)
    rows, headings, notes = as_pairs(grid)
    values, names = np.array([row.value for row in rows]), [row.name for row in rows]
    return replace(_from_vector(values, names, notes), headings=headings)


def _from_memory(z: Any) -> Associations:
    if isinstance(z, pd.DataFrame) and len(z.columns) > 1:  # its file would have these columns
        z = z.reset_index([x for x in z.index.names if str(x).casefold() in TITLES and x not in z])
    columns = isinstance(z, Mapping) and len(z) > 1 and all(np.ndim(x) for x in z.values())
    if columns or len(getattr(z, "columns", ())) > 1:
        return _from_table(as_table(z, ()))
    z = pd.Series(z, dtype=object if not z else None) if isinstance(z, Mapping) else z
    values = frames.from_values(z, "z").numbers(0)
    if not len(values):
        raise ValueError("it is empty")
    if isinstance(z, pd.DataFrame):
        _refuse_estimates(list(map(str, z.columns)))
    labels = _labels(z.index) if isinstance(z, pd.Series | pd.DataFrame) else None
    return _from_vector(values, labels, [])


def _from_table(table: Table) -> Associations:
    table = replace(table, names=formats.respelt(table.names))
    return Associations(_with_names(table.take(table.filled_rows())), recognise(table.names))


def _from_vector(z: Array, names: list[str] | None, notes: list[str]) -> Associations:
    table = Table(["z"], [z], pd.RangeIndex(len(z)), notes=notes)
    return Associations(_named(table, names) if names else table, _PLAIN)


def _with_names(table: Table) -> Table:
    """If no title says where the names are, they are a frame's labels, or the first column."""
    if titled(table, _PLAIN.name):
        return table
    labels = _labels(table.index) if table.unit == "row" else None
    first = None if table.names[0].casefold() in TITLES else table.texts(0)
    if table.index.dtype.kind in "iu":  # as a frame has once some of its rows are picked
        labels = first or (None if titled(table, _PLAIN.position) else labels)
    return _named(table, names) if (names := labels or first) else table


def _named(table: Table, names: list[str]) -> Table:
    column = pa.chunked_array([pa.array(names, pa.string())])
    return replace(table, names=[*table.names, "term"], columns=[*table.columns, column])


def _labels(index: pd.Index) -> list[str] | None:
    return None if index.equals(pd.RangeIndex(len(index))) else [cells.tidy(str(x)) for x in index]


def _lone_column(grid: Table) -> Array:
    numeric = [i for i, text in enumerate(grid.texts(0)) if cells.looks_numeric(text)]
    if not numeric:
        raise ValueError("it has no numbers")
    return grid.take(np.arange(numeric[0], grid.filled_rows()[-1] + 1)).numbers(0)


def _refuse_estimates(titles: Sequence[str]) -> None:
    for title in titles:
        if title.casefold() in _ESTIMATES.split() and title != "b":
            raise _no_errors(title)


def _no_errors(title: str) -> ValueError:
    return ValueError(
        f"{quoted(title)} holds coefficients, and there are no standard errors to divide them "
        "by; add a column called se, or give z"
    )


def _additive(study: Associations) -> Associations:
    """PLINK adds a row for each covariate, and for each further term of the model."""
    if (column := study.column(study.layout.test)) is None:
        return study
    tests = np.array(study.table.texts(column))
    # A row that is cut short stays, so that its fault is told if it is used.
    broken = np.array([study.table.place(i) in study.faults for i in range(len(tests))])
    kinds = list(dict.fromkeys(tests[~broken].tolist()))
    additive = next((x for x in formats.ADDITIVE if x in map(str.upper, kinds)), None)
    remedy = "run the association again with an additive model alone"
    if joint := list(filter(formats.JOINT.match, kinds)):
        raise ValueError(
            f"its model also has {named(joint, 3)}, so the rows whose TEST is ADD are no marginal "
            f"effects; {remedy}"
        )
    if additive:
        return study.take(np.flatnonzero((np.char.upper(tests) == additive) | broken))
    if len(kinds) > 1 or any(map(formats.NOT_ADDITIVE.match, kinds)):
        raise ValueError(f"it has no rows whose TEST is ADD, only {named(kinds, 5)}; {remedy}")
    return study
