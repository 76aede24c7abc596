"""What tells one variant from another, in a study's table or in the file that names R's rows."""

import os
import re
import zlib
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from spikeslab.checks import Array
from spikeslab.regression.sources.summary.formats import TITLES, Format, recognise
from spikeslab.tables import cells
from spikeslab.tables.messages import counted
from spikeslab.tables.reading import as_table
from spikeslab.tables.sifting import LongTable
from spikeslab.tables.table import Table

# The fifth column has the allele that R counts.
_BIM = ["chr", "id", "cm", "bp", "a1", "a2"]
# PLINK's codes. It calls the ends of X that pair with Y 25 or XY, and others count them as X.
_CODES = {"X": 23, "Y": 24, "M": 26, "MT": 26, "12920": 26}
_CODES |= dict.fromkeys(("XY", "25", "PAR1", "PAR2"), 23)
_SPELLING = re.compile(r"(?:CHR(?:OM)?_?|NC_)?0*(.*?)(?:\.\d+)?", re.DOTALL)
_LENGTH = 2.0**32  # more than any chromosome has
_IN_NAME = r"(?i)^(?P<chromosome>(?:chr)?(?:\d\d?|X|Y|XY|MT?))[:_](?P<position>\d+)"
# Variants within this many bases of each other are often linked.
_NEAR = 50_000


@dataclass(frozen=True)
class Variant:
    # Each name that it has, the preferred first.
    names: tuple[str, ...]
    # The chromosome and the position as one number, however they are spelt.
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
        return _places_of(strings(table, both[0]), strings(table, both[1]), layout.chromosomes)
    places = np.full(len(table), np.nan)
    for j in titled(table, layout.name):
        places = np.fmax(places, _places_in(strings(table, j), with_alleles))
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
    places = _places_in(pa.array(names, pa.string()), False).tolist()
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


def _places_of(
    chromosomes: pa.Array, positions: pa.Array, codes: Iterable[tuple[str, str]]
) -> Array:
    """NaN where either is missing, or 0 as in PLINK. `codes` are a format's own spellings."""
    own, coded = dict(codes), chromosomes.fill_null("").dictionary_encode()
    starts = np.array([_chromosome_number(x, own) for x in coded.dictionary.to_pylist()]) * _LENGTH
    numeric = pc.ascii_is_decimal(positions)
    if numeric.false_count:  # R writes 1e+05
        numeric = pc.match_substring_regex(positions, r"^\d+(\.\d*)?([eE]\+?\d+)?$")
    bases = pc.if_else(numeric, positions, None).cast(pa.float64()).to_numpy(zero_copy_only=False)
    known = (bases > 0) & (bases < _LENGTH)
    return np.where(known, starts[coded.indices.to_numpy()] + bases, np.nan)


def _places_in(names: pa.Array, with_alleles: bool) -> Array:
    """From names such as chr1:2000, or `with_alleles` also 1_2000_A_G."""
    parts = pc.extract_regex(names, _IN_NAME + ("(?:$|[:_])" if with_alleles else "$"))
    return _places_of(pc.struct_field(parts, 0), pc.struct_field(parts, 1), ())


def _chromosome_number(chromosome: str, own: dict[str, str]) -> float:
    bare = _SPELLING.fullmatch(chromosome.upper())[1]  # type: ignore[index]
    bare = own.get(bare, bare)
    if bare in ("", ".", "NA", "#NA"):
        return np.nan
    if bare in _CODES or (bare.isdecimal() and len(bare) < 3):
        return _CODES.get(bare) or int(bare)
    return 100 + zlib.crc32(chromosome.encode()) % 2**20  # a contig


def near(places: Array, anchors: Array) -> NDArray[np.bool_]:
    """Which places are near enough to an anchor to be linked with it."""
    anchors = np.r_[np.sort(anchors[~np.isnan(anchors)]), np.inf]
    following = np.searchsorted(anchors, places - _NEAR).clip(max=len(anchors) - 1)
    return anchors[following] <= places + _NEAR
