"""What tells one variant from another, in a study's table or in the file that names R's rows."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spikeslab.checks import Array
from spikeslab.regression.sources.summary.formats import TITLES, Format, recognise
from spikeslab.regression.sources.summary.places import places_in, places_of
from spikeslab.tables import cells
from spikeslab.tables.messages import counted
from spikeslab.tables.reading import as_table
from spikeslab.tables.sifting import LongTable
from spikeslab.tables.table import Table

# The fifth column has the allele that R counts.
_BIM = ["chr", "id", "cm", "bp", "a1", "a2"]


@dataclass(frozen=True)
class Variant:
    # Each name that it has, the preferred first.
    names: tuple[str, ...]
    place: float = np.nan
    # The place as it is written, such as X:2000.
    site: str = ""
    # The allele that is counted, and the other; empty where unknown.
    effect: str = ""
    other: str = ""

    @property
    def name(self) -> str:
        return self.names[0] if self.names else ""


def terms(variants: Sequence[Variant]) -> list[str]:
    """A name for each. Where its own is missing or repeated, that is its site and alleles."""
    names = [x.name or x.site for x in variants]
    counts = Counter(names)
    return [
        ":".join(filter(None, (x.site, x.other, x.effect))) if x.site and counts[name] > 1 else name
        for x, name in zip(variants, names, strict=True)
    ]


def titled(table: Table, titles: str) -> list[int]:
    return [found[0] for title in titles.split() if (found := table.matches(title))]


def strings(table: Table, position: int) -> pa.Array:
    """A column as a file would have it, so 3.0 is 3."""
    column = table.columns[position]
    if isinstance(column, pa.ChunkedArray):
        return pc.utf8_trim_whitespace(column.cast(pa.string()).combine_chunks())
    return pa.array(column, from_pandas=True).cast(pa.string())


def table_places(table: Table, layout: Format, with_alleles: bool) -> Array:
    """From its columns, or else from its names."""
    both = [*titled(table, layout.chromosome)[:1], *titled(table, layout.position)[:1]]
    if len(both) == 2:
        return places_of(strings(table, both[0]), strings(table, both[1]), layout.chromosomes)
    places = np.full(len(table), np.nan)
    for j in titled(table, layout.name):
        places = np.fmax(places, places_in(strings(table, j), with_alleles))
    return places


def table_variants(table: Table, layout: Format) -> list[Variant]:
    """One for each row."""

    def rows(titles: str) -> list[tuple[str, ...]]:
        columns = [strings(table, j).fill_null("").to_pylist() for j in titled(table, titles)]
        return list(zip(*columns, strict=True)) if columns else [()] * len(table)

    gaps = cells.MISSING | {*layout.missing}
    places = table_places(table, layout, bool(titled(table, layout.effect))).tolist()
    roles = (layout.name, layout.chromosome, layout.position, layout.effect, layout.other)
    found = []
    for place, names, on, at, effects, others in zip(places, *map(rows, roles), strict=True):
        effect = next((x.upper() for x in effects if x not in gaps), "")
        other = next((x.upper() for x in others if x not in gaps and x.upper() != effect), "")
        site = f"{on[0].removeprefix('chr')}:{at[0]}" if on and at and not np.isnan(place) else ""
        # A predictor can be called NA, but a variant that has a site is then nameless.
        names = tuple(cells.tidy(x) for x in names if x and not (site and x in gaps))
        # PLINK writes 0 for an allele that nobody has.
        found.append(Variant(names, place, site, effect, "" if other == "0" else other))
    return found


def named_variants(names: Sequence[str]) -> list[Variant]:
    places = places_in(pa.array(names, pa.string()), False).tolist()
    return [Variant((name,), place) for name, place in zip(names, places, strict=True)]


def read_variants(source: Any, wanted: Sequence[str] | None) -> list[Variant]:
    """A .bim, or a .pvar, whose ALT is then the allele that R counts; or names alone.

    If a table has all the `wanted` names, its other rows are dropped.
    """
    if isinstance(source, str | os.PathLike):
        long = LongTable.find(Path(source), TITLES, None)
        if long and {"#CHROM", "ID", "ALT"} <= set(long.names):
            table = long.sift([], lambda rows: np.ones(len(rows), bool), 0, ".").table
        else:
            table = as_table(source, None)
    elif hasattr(source, "columns"):
        table = as_table(source, ())
    else:
        return named_variants(list(map(str, source)))
    table = table.take(table.filled_rows())
    if len(table.names) == 1:
        return named_variants(table.texts(0))
    if "#CHROM" not in table.names:
        if len(table.names) != len(_BIM):
            found = counted(len(table.names), "column")
            raise ValueError(f"a .bim has 6 columns, and this has {found}")
        table = Table(_BIM, table.columns, table.index)
    if wanted and len(table) > len(wanted):
        names, labels = strings(table, *table.find(["id"], "names")), pa.array(wanted)
        if pc.all(pc.is_in(labels, names)).as_py():
            table = table.take(np.flatnonzero(pc.is_in(names, labels)))
    return table_variants(table, recognise(table.names))
