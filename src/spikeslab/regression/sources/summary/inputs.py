"""z, R and n, matched variant by variant, with a note on each that cannot be used."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from spikeslab import checks
from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.sources.summary import linkage, mistakes
from spikeslab.regression.sources.summary.associations import Associations, read_associations
from spikeslab.regression.sources.summary.linkage import Linkage, are_positions, refuse_repeats
from spikeslab.regression.sources.summary.variants import Variants, read_variants, signs
from spikeslab.tables import cells, frames
from spikeslab.tables.messages import counted, named, quoted
from spikeslab.tables.reading import Data

Input: TypeAlias = Data | ArrayLike
# A variant with a z beyond this could be an effect, or the best sign of one.
_LARGE = 4.0


class Statistics(NamedTuple):
    names: list[str]
    z: Array
    R: Linkage
    n: Array
    # What z is, where its file tells.
    statistic: str | None
    # Whether z's table has alleles that could not be held against R's.
    unaligned: bool
    notes: list[str]
    remarks: list[str]


def read_statistics(
    z: Input, R: Input, n: Any = None, variants: Any = None, **reading: str | None
) -> Statistics:
    """In the order of z, with its signs turned to R's alleles."""
    with _blaming("z", z):
        study = read_associations(z, reading)
    checks.fits_in_memory("the fit's copy of R", 9 * len(study.z) ** 2, "fit fewer variants")
    with _blaming("R", R):
        square = linkage.read_matrix(R, {x for names in study.names for x in names}, reading)
    panel = Variants(square.rows or [])
    with _blaming("variants", variants):
        if variants is not None:
            panel = _in_order_of(square.rows, read_variants(variants), len(square.values))
        refuse_repeats(panel.names)
    with _blaming("z", z):
        names, found = _matched(study, panel, len(square.values))
    for heading in study.headings:
        if heading.name in set(panel.names) - set(names):
            raise ValueError(f"z: {z!s}, {heading.place}: {quoted(heading.name)} needs a number")

    values, sizes, kept = study.z.copy(), _sizes(n, study, names), np.ones(len(names), dtype=bool)
    notes, remarks = [*study.notes, *square.notes], []

    def leave_out(which: NDArray[np.bool_], why: str) -> None:
        if len(gone := np.flatnonzero(which & kept)):
            notes.append(_omission([names[j] for j in gone], study.z[gone], why))
            kept[gone] = False
        if not kept.any():
            raise ValueError(f"no variant is left to fit: {notes[-1]}")

    leave_out(np.isnan(values), "whose z is missing")
    leave_out(~(sizes >= 3), "whose n is missing or under 3")
    leave_out(found < 0, "that R lacks")
    if extra := [panel.names[j] for j in np.setdiff1d(np.arange(len(panel.names)), found)]:
        notes.append(f"left out {counted(len(extra), 'term')} that z lacks: {named(extra, 5)}")
    if study.alleles and panel.alleles:
        values *= (turned := signs(study.alleles, [panel.alleles[j] for j in found]))
        leave_out(np.isnan(turned), "whose alleles do not match R's")
        remarks.append(f"aligned the alleles to R's, which flipped {np.sum(turned[kept] < 0):,}")
    empty = np.zeros(len(names), dtype=bool)
    empty[kept] = linkage.without_values(Linkage(square.values, found[kept]))
    leave_out(empty, "whose correlations are missing")

    names = [names[j] for j in np.flatnonzero(kept)]
    matrix, least = linkage.checked(Linkage(square.values, found[kept]), names)
    notes += mistakes.of_kind(study.z[kept], values[kept], matrix, least, sizes[kept].max(), names)
    kind, unaligned = study.statistic, bool(study.alleles and not panel.alleles)
    return Statistics(names, values[kept], matrix, sizes[kept], kind, unaligned, notes, remarks)


@contextmanager
def _blaming(argument: str, source: Any) -> Iterator[None]:
    """An error starts with the argument's name, and any file's."""
    try:
        yield
    except ValueError as error:
        path = f"{source}: " if isinstance(source, str | os.PathLike) else ""
        raise ValueError(f"{argument}: {path}{str(error).removeprefix(path)}") from None


def _in_order_of(labels: list[str] | None, panel: Variants, size: int) -> Variants:
    """If R has names of its own, they say which variant each row is."""
    if labels and set(labels) <= set(panel.names):
        place = {name: j for j, name in enumerate(panel.names)}
        return Variants(*(x and [x[place[name]] for name in labels] for x in panel))  # type: ignore[arg-type]
    if len(panel.names) != size:
        raise ValueError(f"it has {counted(len(panel.names), 'variant')} and R has {size:,} rows")
    if labels and not are_positions(labels):
        raise ValueError(
            f"it lacks {named(sorted(set(labels) - set(panel.names)), 5)}, which R has"
        )
    return panel


def _matched(study: Associations, panel: Variants, size: int) -> tuple[list[str], Indices]:
    """Each statistic's name and its row of R, or −1: by name, by place, or else by position."""
    labels, known = panel.names, set(panel.names)
    names = max(study.names, key=lambda x: len(known.intersection(x)), default=[])
    by_place = study.places and panel.places and len(set(panel.places)) == len(labels)
    if by_place and len(known.intersection(names)) < len({*panel.places} & {*study.places}) / 2:  # type: ignore[misc]
        named_at = dict(zip(panel.places or (), labels, strict=True))
        names = [named_at.get(place, place) for place in study.places or ()]
    refuse_repeats(names)
    if names and labels and (set(names) <= known or not are_positions(names, labels)):
        if known.isdisjoint(names):
            raise ValueError(
                f"it has {named(names, 3)}, and R has none of those but {named(labels, 3)}"
            )
        return names, pd.Index(labels).get_indexer(names)
    if len(study.z) != size:
        raise ValueError(
            f"it has {counted(len(study.z), 'value')} and R has {size:,} rows; to match them by "
            "name, give --variants (variants=)"
        )
    if not names or (labels and are_positions(names)):
        names = labels or [f"x{j}" for j in range(size)]
    return names, np.arange(size)


def _sizes(n: Any, study: Associations, names: list[str]) -> Array:
    """One number is the size of the best-measured variant; any column of z's gives the others'."""
    if n is None:
        if study.n is None:
            raise ValueError("n is needed (--n), since z has no column of sample sizes")
        return study.n
    if np.ndim(n) == 0 and not hasattr(n, "keys"):
        whole = float(checks.count("n", n, 3))
        if study.n is None or not (study.n > 0).any():
            return np.full(len(names), whole)
        return whole * study.n / np.nanmax(study.n)
    if hasattr(n, "keys"):
        by_name = {cells.tidy(str(key)): value for key, value in n.items()}
        n = [by_name.get(name, np.nan) for name in names] if by_name.keys() & set(names) else n
    if len(sizes := frames.from_values(n, "n").numbers(0)) != len(names):
        raise ValueError(f"n has {counted(len(sizes), 'value')} and z has {len(names):,}")
    return sizes


def _omission(names: list[str], z: Array, why: str) -> str:
    note = f"left out {counted(len(names), 'term')} {why}: {named(names, 5)}"
    if (size := np.abs(np.nan_to_num(z))).max() < _LARGE:
        return note
    return (
        f"A STRONG SIGNAL WAS LEFT OUT: {quoted(names[size.argmax()])} has z = "
        f"{z[size.argmax()]:.1f}, and if it is the effect its neighbours will take the credit, so "
        f"mend its entry and fit again; {note}"
    )
