"""z, R and n, matched variant by variant, with a note on each that cannot be used."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spikeslab import checks
from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.sources.summary import linkage, mistakes, orientation
from spikeslab.regression.sources.summary.linkage import Linkage
from spikeslab.regression.sources.summary.matching import omission, panel_of, select, unused
from spikeslab.regression.sources.summary.statistic_kinds import readings
from spikeslab.regression.sources.summary.variants import read_variants
from spikeslab.tables import cells, frames
from spikeslab.tables.messages import counted
from spikeslab.tables.reading import Data

Input: TypeAlias = Data | ArrayLike


class Statistics(NamedTuple):
    names: list[str]
    z: Array
    R: Linkage
    n: Array
    # What z is, where its file tells.
    statistic: str | None
    # Whether z's table has alleles that could not be held against R's.
    unaligned: bool
    # What to do if z and R turn out to count different alleles.
    remedy: str
    notes: list[str]
    remarks: list[str]


def read_statistics(
    z: Input, R: Input, n: Any = None, variants: Any = None, **reading: str | None
) -> Statistics:
    """In the order of z, with its signs turned to the alleles of `variants`."""
    with _blaming("R", R):
        square = linkage.read_matrix(R, reading)
    size = len(square.values)
    with _blaming("variants", variants):
        listed = None if variants is None else read_variants(variants, square.rows)
        panel = panel_of(square.rows, listed, size)
    with _blaming("z", z):
        study, found, names = selection = select(z, panel, size, np.ndim(n) > 0, reading)
        rows = np.flatnonzero(found >= 0)
        used = study.take(rows)
        given, column = used.z(), used.sizes()
        notes, remarks = unused(selection, panel)
    checks.fits_in_memory("the fit's copy of R", 9 * len(rows) ** 2, "fit fewer variants")
    sizes, notes = _sizes(n, column, names, rows), [*study.table.notes, *square.notes, *notes]
    names, found, kept = [names[i] for i in rows], found[rows], np.ones(len(rows), dtype=bool)

    def leave_out(which: NDArray[np.bool_], why: str) -> None:
        if len(gone := np.flatnonzero(which & kept)):
            notes.append(omission([names[j] for j in gone], given[gone], why))
            kept[gone] = False
        if not kept.any():
            raise ValueError(f"no variant is left to fit: {notes[-1]}")

    alleles = orientation.Alleles(used, [panel[j] for j in found] if panel else [], R)
    turned = alleles.signs()
    leave_out(np.isnan(given), "whose z is missing")
    leave_out(~(sizes >= 3), "whose n is missing or under 3")
    leave_out(np.isnan(turned), "whose alleles do not match R's")
    empty = np.zeros(len(names), dtype=bool)
    empty[kept] = linkage.without_values(Linkage(square.values, found[kept]))
    leave_out(empty, "whose correlations are missing")

    names, kind = [names[j] for j in np.flatnonzero(kept)], used.kind()
    values, sizes = (given * turned)[kept], sizes[kept]
    matrix, least = linkage.checked(Linkage(square.values, found[kept]), names)
    conventions = {name: (signs * turned)[kept] for name, signs in alleles.conventions().items()}
    scaled = readings(values, sizes, kind or "t")[0]
    better = orientation.better_convention(matrix, scaled, sizes.max(), conventions)
    as_in_R = values * conventions[better] if better else values
    remedy = alleles.remedy()
    notes += mistakes.of_kind(given[kept], as_in_R, matrix, least, sizes.max(), names, remedy)
    return Statistics(
        names=names,
        z=values,
        R=replace(matrix, signs=conventions[better]) if better else matrix,
        n=sizes,
        statistic=kind,
        unaligned=alleles.in_z and not alleles.in_panel,
        remedy=remedy,
        notes=notes + alleles.notes(better),
        remarks=alleles.remarks(turned[kept]) + remarks,
    )


@contextmanager
def _blaming(argument: str, source: Any) -> Iterator[None]:
    """An error starts with the argument's name, and any file's."""
    try:
        yield
    except ValueError as error:
        path = f"{source}: " if isinstance(source, str | os.PathLike) else ""
        raise ValueError(f"{argument}: {path}{str(error).removeprefix(path)}") from None


def _sizes(n: Any, column: Array | None, names: list[str], rows: Indices) -> Array:
    """For the `rows`. One number is the largest size, and any `column` gives the others."""
    if n is None:
        if column is None:
            raise ValueError("n is needed (--n), since z has no column of sample sizes")
        return column
    if np.ndim(n) == 0 and not hasattr(n, "keys"):
        whole = float(checks.count("n", n, 3))
        if column is None or not (column > 0).any():
            return np.full(len(rows), whole)
        return whole * column / np.nanmax(column)
    if hasattr(n, "keys"):
        by_name = {cells.tidy(str(key)): value for key, value in n.items()}
        n = [by_name.get(name, np.nan) for name in names] if by_name.keys() & set(names) else n
    if len(sizes := frames.from_values(n, "n").numbers(0)) != len(names):
        raise ValueError(f"n has {counted(len(sizes), 'value')} and z has {len(names):,}")
    return sizes[rows]
