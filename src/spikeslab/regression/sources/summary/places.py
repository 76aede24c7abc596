"""A variant's chromosome and position as one number, however they are spelt."""

import re
import zlib
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from spikeslab.checks import Array

# PLINK's codes. It calls the ends of X that pair with Y 25 or XY, and others count them as X.
_CODES = {"X": 23, "Y": 24, "M": 26, "MT": 26, "12920": 26}
_CODES |= dict.fromkeys(("XY", "25", "PAR1", "PAR2"), 23)
_SPELLING = re.compile(r"(?:CHR(?:OM)?_?|NC_)?0*(.*?)(?:\.\d+)?", re.DOTALL)
_LENGTH = 2.0**32  # more than any chromosome has
_IN_NAME = r"(?i)^(?P<chromosome>(?:chr)?(?:\d\d?|X|Y|XY|MT?))[:_](?P<position>\d+)"
# Variants within this many bases of each other are often linked.
NEAR = 50_000


def places_of(
    chromosomes: pa.Array, positions: pa.Array, codes: Iterable[tuple[str, str]]
) -> Array:
    """NaN where either is missing, or 0 as in PLINK. `codes` are a format's own spellings."""
    own, coded = dict(codes), chromosomes.fill_null("").dictionary_encode()
    starts = np.array([_number(x, own) for x in coded.dictionary.to_pylist()]) * _LENGTH
    numeric = pc.ascii_is_decimal(positions)
    if numeric.false_count:  # R writes 1e+05
        numeric = pc.match_substring_regex(positions, r"^\d+(\.\d*)?([eE]\+?\d+)?$")
    bases = pc.if_else(numeric, positions, None).cast(pa.float64()).to_numpy(zero_copy_only=False)
    known = (bases > 0) & (bases < _LENGTH)
    return np.where(known, starts[coded.indices.to_numpy()] + bases, np.nan)


def places_in(names: pa.Array, with_alleles: bool) -> Array:
    """From names such as chr1:2000, or `with_alleles` also 1_2000_A_G."""
    parts = pc.extract_regex(names, _IN_NAME + ("(?:$|[:_])" if with_alleles else "$"))
    return places_of(pc.struct_field(parts, 0), pc.struct_field(parts, 1), ())


def _number(chromosome: str, own: dict[str, str]) -> float:
    bare = _SPELLING.fullmatch(chromosome.upper())[1]  # type: ignore[index]
    bare = own.get(bare, bare)
    if bare in ("", ".", "NA", "#NA"):
        return np.nan
    if bare in _CODES or (bare.isdecimal() and len(bare) < 3):
        return _CODES.get(bare) or int(bare)
    return 100 + zlib.crc32(chromosome.encode()) % 2**20  # a contig


def near(places: Array, anchors: Array) -> NDArray[np.bool_]:
    anchors = np.r_[np.sort(anchors[~np.isnan(anchors)]), np.inf]
    following = np.searchsorted(anchors, places - NEAR).clip(max=len(anchors) - 1)
    return anchors[following] <= places + NEAR
