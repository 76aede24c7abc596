"""z as studies publish it: a vector, or the table of PLINK, REGENIE or the GWAS Catalog."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spikeslab.checks import Array
from spikeslab.tables import cells, frames
from spikeslab.tables.conventions import without_codes
from spikeslab.tables.messages import named, quoted
from spikeslab.tables.pairs import Pair, as_pairs
from spikeslab.tables.reading import as_table
from spikeslab.tables.table import Table

# Each column's usual titles, the preferred first.
_NAME = "term name variable snp rsid rsids id variant variant_id rs_id markername #id"
_STATISTIC = "z t zscore z_score t_stat z_stat stat"
_ESTIMATE, _RATIO = "beta b effect estimate coef log_odds", "or odds_ratio hazard_ratio"
_ERROR = "se standard_error log(or)_se stderr sebeta std_err"
_SIZE = "n obs_ct nmiss sample_size"
_EFFECT_ALLELE = "a1 allele1 effect_allele ea alt"
_OTHER_ALLELE = "a2 allele0 allele2 other_allele omitted ax nea"
_CHROMOSOME, _POSITION = "chr #chrom chrom chromosome", "bp pos genpos base_pair_location"


class Associations(NamedTuple):
    z: Array
    # Each way that the table has to name its variants, the preferred first.
    names: Sequence[list[str]] = ()
    n: Array | None = None
    # What z is, where the table tells.
    statistic: str | None = None
    # The allele that z counts, and the other; empty where unknown.
    alleles: Sequence[tuple[str, str]] | None = None
    places: list[str] | None = None  # such as "1:2000"
    notes: Sequence[str] = ()
    # The rows of a file that have no number, and so were taken for its header.
    headings: Sequence[Pair] = ()


def read_associations(z: Any, reading: dict[str, Any]) -> Associations:
    if isinstance(z, str | os.PathLike):
        grid = as_table(z, None, **reading)
        if len(grid.names) > 2 and (found := _by_header(as_table(z, (), **reading), str(z))):
            return found
        filled = grid.take(grid.filled_rows()[:1])
        _refuse_estimates([text for j in range(len(grid.names)) for text in filled.texts(j)][-1:])
        if len(grid.names) == 1:
            return Associations(_lone_column(grid), notes=grid.notes)
        rows, headings, notes = as_pairs(grid)
        values, names = np.array([row.value for row in rows]), [row.name for row in rows]
        return Associations(values, [names], notes=notes, headings=headings)
    if len(getattr(z, "columns", ())) > 1:
        if found := _by_header(as_table(z, ()), ""):
            return found
        raise ValueError("a frame needs a column called z, or beta and se; or pass z alone")
    z = pd.Series(z, dtype=object if not z else None) if isinstance(z, Mapping) else z
    values = frames.from_values(z, "z").numbers(0)
    if not len(values):
        raise ValueError("it is empty")
    if isinstance(z, pd.DataFrame):
        _refuse_estimates(list(map(str, z.columns)))
    labels = _labels(z.index) if isinstance(z, pd.Series | pd.DataFrame) else None
    return Associations(values, [labels] if labels else [])


def _labels(index: pd.Index) -> list[str] | None:
    return None if index.equals(pd.RangeIndex(len(index))) else [cells.tidy(str(x)) for x in index]


def _lone_column(grid: Table) -> Array:
    numeric = [i for i, text in enumerate(grid.texts(0)) if cells.looks_numeric(text)]
    if not numeric:
        raise ValueError("it has no numbers")
    return grid.take(np.arange(numeric[0], grid.filled_rows()[-1] + 1)).numbers(0)


def _refuse_estimates(titles: Sequence[str]) -> None:
    if found := [x for x in titles if x.casefold() in f"{_ESTIMATE} {_RATIO}".split() and x != "b"]:
        raise ValueError(
            f"{quoted(found[0])} holds coefficients, and there are no standard errors to divide "
            "them by; add a column called se, or give z"
        )


def _all(table: Table, titles: str) -> list[int]:
    return [found[0] for title in titles.split() if (found := table.matches(title))]


def _first(table: Table, titles: str) -> int | None:
    return next(iter(_all(table, titles)), None)


def _by_header(table: Table, path: str) -> Associations | None:
    """None if no column has a known title for a statistic."""
    if _first(table, f"{_STATISTIC} {_ESTIMATE} {_RATIO}") is None:
        return None
    table = _additive_rows(without_codes(table.take(table.filled_rows()), ["#NA"]))
    z, statistic = _statistic(table, path)
    names = [table.texts(j) for j in _all(table, _NAME)]
    place = [table.texts(j) for x in (_CHROMOSOME, _POSITION) for j in _all(table, x)[:1]]
    places = list(map(place_of, *place)) if len(place) == 2 else None
    if not names and table.unit == "row" and (labels := _labels(table.index)):
        names = [labels]
    elif not names and 0 not in _all(table, f"{_STATISTIC} {_ESTIMATE} {_RATIO} {_SIZE} {_ERROR}"):
        names = [places or table.texts(0)]
    n = None if (size := _first(table, _SIZE)) is None else table.numbers(size)
    return Associations(z, names, n, statistic, _alleles(table), places, table.notes)


def place_of(chromosome: str, position: str) -> str:
    return f"{(cells.label(chromosome) or '').removeprefix('chr')}:{cells.label(position)}"


def _additive_rows(table: Table) -> Table:
    """PLINK adds a row for each covariate."""
    if (column := _first(table, "test")) is None or len(set(tests := table.texts(column))) < 2:
        return table
    if "ADD" not in tests:
        raise ValueError(f"it has no rows whose TEST is ADD; it has {named(sorted(set(tests)), 5)}")
    return table.take(np.flatnonzero(np.array(tests) == "ADD"))


def _statistic(table: Table, path: str) -> tuple[Array, str | None]:
    """z, and its kind if the titles tell."""
    given, estimate, ratio, error, square = (
        _first(table, titles) for titles in (_STATISTIC, _ESTIMATE, _RATIO, _ERROR, "chisq")
    )
    title = "" if given is None else table.names[given].casefold()
    kind = "t" if title in ("t", "t_stat") or (title == "stat" and estimate is not None) else None
    if ratio is not None or title == "z_stat" or ".logistic" in Path(path).name:
        kind = "logistic"
    if given is not None:
        return table.numbers(given), kind
    with np.errstate(all="ignore"):
        if estimate is not None:
            effects = table.numbers(estimate)
        else:
            assert ratio is not None
            if ((ratios := table.numbers(ratio)) < 0).any():
                raise ValueError(f"{quoted(table.names[ratio])} is negative, so it is no ratio")
            effects = np.log(ratios)
        if square is not None:  # REGENIE's test, and PLINK's of alleles
            return np.sign(effects) * np.sqrt(table.numbers(square)), "score"
        if error is None:
            _refuse_estimates([name.upper() for name in table.names])
        assert error is not None
        z = effects / (errors := table.numbers(error))
    return np.where(np.isfinite(z) & (errors > 0), z, np.nan), kind


def _alleles(table: Table) -> list[tuple[str, str]] | None:
    if (effect := _first(table, _EFFECT_ALLELE)) is None:
        return None
    counted, others = table.texts(effect), [""] * len(table)
    if (other := _first(table, _OTHER_ALLELE)) is not None:
        others = table.texts(other)
    elif len(both := _all(table, "ref alt")) == 2:
        pairs = zip(counted, *map(table.texts, both), strict=True)
        others = [alt if allele == ref else ref for allele, ref, alt in pairs]
    return [(a.upper(), b.upper()) for a, b in zip(counted, others, strict=True)]
