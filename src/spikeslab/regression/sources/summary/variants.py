"""The variants that name R's rows, and how a study's alleles line up with theirs."""

import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from spikeslab.checks import Array
from spikeslab.regression.sources.summary.associations import place_of
from spikeslab.tables.messages import counted
from spikeslab.tables.reading import as_table

_COMPLEMENT = str.maketrans("ACGT", "TGCA")


class Variants(NamedTuple):
    names: list[str]
    places: list[str] | None = None
    # The allele that R counts, and the other.
    alleles: list[tuple[str, str]] | None = None


def read_variants(source: Any) -> Variants:
    """A .bim, whose fifth column has the allele that R counts; or names alone."""
    if isinstance(source, str | os.PathLike):
        table = as_table(source, None)
    elif hasattr(source, "columns"):
        table = as_table(source, ())
    else:
        return Variants(list(map(str, source)))
    table = table.take(table.filled_rows())
    columns = [table.texts(j) for j in range(len(table.names))]
    if len(columns) == 1:
        return Variants(columns[0])
    if len(columns) != 6:
        raise ValueError(f"a .bim has 6 columns, and this has {counted(len(columns), 'column')}")
    chromosomes, names, _, positions, first, second = columns
    alleles = [(a.upper(), b.upper()) for a, b in zip(first, second, strict=True)]
    return Variants(names, list(map(place_of, chromosomes, positions)), alleles)


def signs(study: Sequence[tuple[str, str]], panel: Sequence[tuple[str, str]]) -> Array:
    """1 where both count one allele, −1 where they count opposite ones, and NaN for a mismatch.

    The other strand is tried only if the alleles do not match as they stand, so A/T and C/G
    variants are taken to be on one strand.
    """

    def sign(ours: tuple[str, str], theirs: tuple[str, str]) -> float:
        if not ours[1]:
            return 1 if ours[0] == theirs[0] else -1 if ours[0] == theirs[1] else np.nan
        for pair in (ours, tuple(allele[::-1].translate(_COMPLEMENT) for allele in ours)):
            if pair in (theirs, theirs[::-1]):
                return 1 if pair == theirs else -1
        return np.nan

    return np.array(list(map(sign, study, panel)), dtype=float)
