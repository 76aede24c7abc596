"""R as the user holds it. It can be gigabytes, so it is read in strips and never copied."""

import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.data.matrices import pieces
from spikeslab.tables.binary_square import read_binary
from spikeslab.tables.messages import named, quoted
from spikeslab.tables.square import Square, read_square

STRIP = 256  # rows
# An entry that was rounded to two decimals is within this of its mirror, or of 1.
_ROUNDING = 0.0101


@dataclass(frozen=True, eq=False)
class Linkage:
    """The correlations of the variants that are fitted: `scale`·matrix[order][:, order].

    With `signs`, each variant's row and column are multiplied by its sign.
    """

    matrix: NDArray[Any]
    order: Indices
    scale: float = 1.0
    signs: Array | None = None

    def __len__(self) -> int:
        return len(self.order)

    def block(self, rows: Indices | slice, columns: Indices | slice = slice(None)) -> Array:
        down, across = self.order[rows], self.order[columns]
        if 4 * len(across) < len(self.matrix):
            block = np.multiply(self.matrix[np.ix_(down, across)], self.scale, dtype=float)
        else:
            block = np.multiply(self.matrix[down].take(across, axis=1), self.scale, dtype=float)
        if self.signs is not None:
            block *= self.signs[rows, None]
            block *= self.signs[columns]
        return block

    def strips(self) -> Iterator[tuple[slice, Array]]:
        return ((rows, self.block(rows)) for rows in pieces(len(self), STRIP))


def read_matrix(R: Any, reading: dict[str, Any]) -> Square:
    """`rows` has any names, in the order of both edges. PLINK 2 writes them in a file beside it."""
    if not isinstance(R, str | os.PathLike):
        return _read(R, reading)
    if ".vcor2" in Path(R).suffixes:
        raise ValueError("a .vcor2 holds r², which has no signs; use --r-unphased, without the 2")
    square, beside = _read(R, reading), Path(f"{R}.vars")
    if square.rows or not beside.is_file():
        return square
    if len(names := beside.read_text("utf-8").split()) != len(square.values):
        raise ValueError(f"it has {len(square.values):,} rows, and its .vars names {len(names):,}")
    return square._replace(rows=names)


def _read(R: Any, reading: dict[str, Any]) -> Square:
    in_file = isinstance(R, str | os.PathLike)
    binary = read_binary(Path(R)) if in_file else None
    if not binary and (in_file or isinstance(R, pd.DataFrame) or hasattr(R, "__arrow_c_stream__")):
        return _aligned(read_square(R, **reading))
    values, names = binary or (np.asarray(R), None)
    if values.dtype.kind not in "iuf" or values.ndim != 2 or len(values) != len(values.T):
        found = f"{values.dtype} of shape {values.shape}"
        raise ValueError(f"it must be a dense square matrix of numbers; got {found}")
    return Square(np.asarray(values.T if values.flags.f_contiguous else values), names, names, [])


def _aligned(square: Square) -> Square:
    rows, columns = square.rows, square.columns
    refuse_repeats(rows)
    refuse_repeats(columns)
    for spelling in (str, str.casefold):
        down, across = ([*map(spelling, labels or ())] for labels in (rows, columns))
        if down and set(down) == set(across) and len(set(down)) == len(down):
            order = pd.Index(down).get_indexer(across)
            values = square.values if down == across else square.values[order]
            return square._replace(values=values, rows=columns)
    given = [labels for labels in (rows, columns) if labels and not are_positions(labels)]
    if len(given) == 2:
        odd = sorted(set(given[0]) ^ set(given[1]))
        raise ValueError(f"its rows and columns have different names: {named(odd, 6)}")
    return square._replace(rows=given[0] if given else None)


def are_positions(*lists: list[str]) -> bool:
    """Whether any is only what pandas or R writes where there are no names."""
    return any(
        labels == [f"{prefix}{j + start}" for j in range(len(labels))]
        for labels in lists
        for prefix, start in (("", 0), ("", 1), ("V", 1))
    )


def refuse_repeats(names: list[str] | None) -> None:
    if names and "" in names:
        raise ValueError(f"entry {names.index('') + 1} has no name")
    if repeated := [name for name, count in Counter(names or ()).items() if count > 1]:
        raise ValueError(f"more than one entry is called {named(repeated, 5)}")


def without_values(R: Linkage) -> NDArray[np.bool_]:
    """The variants that have no correlation with any other, as a constant one has none."""
    gaps = np.concatenate([np.isnan(strip).sum(axis=1) for _, strip in R.strips()])
    diagonal = R.matrix.diagonal()[R.order]
    return np.isnan(diagonal) | ((gaps > 0) & (gaps == len(R) - 1) & (2 * np.median(gaps) < len(R)))


def checked(R: Linkage, names: list[str]) -> tuple[Linkage, float]:
    """R with a diagonal of 1, and its least entry. An error names the entry at fault."""

    def entry(i: int | np.integer, j: int | np.integer) -> str:
        value = R.block(np.array([i]), np.array([j])).item()
        return f"R[{quoted(names[i])}, {quoted(names[j])}] is {value:.4g}"

    def worst(sizes: Array, top: int, left: int) -> tuple[np.intp, np.intp]:
        i, j = np.unravel_index(sizes.argmax(), sizes.shape)
        return i + top, j + left

    # Dividing by n for the sds and by n − 1 for the covariances, or the reverse, scales all of R.
    diagonal, least = R.matrix.diagonal()[R.order].astype(float), 1.0
    if np.ptp(diagonal) <= _ROUNDING and abs(diagonal[0] - 1) < 0.05:
        R = replace(R, scale=1 / diagonal.mean())
    if (off := np.abs(R.scale * diagonal - 1)).max() > _ROUNDING:
        j = off.argmax()
        raise ValueError(f"R must hold correlations, with 1 on its diagonal; {entry(j, j)}")
    for rows in pieces(len(R), STRIP):
        rest = slice(top := rows.start, None)
        strip, mirror = R.block(rows, rest), R.block(rest, rows).T
        if not (off := np.abs(strip - mirror)).max() <= _ROUNDING:
            i, j = worst(off, top, top)
            cause = "has missing values" if np.isnan(off).any() else "is not symmetric"
            raise ValueError(f"R {cause}: {entry(i, j)} and {entry(j, i)}; give both triangles")
        if max(strip.max(), -(least := min(least, strip.min()))) > 1 + _ROUNDING:
            where = entry(*worst(np.abs(strip), top, top))
            raise ValueError(f"R must hold correlations, from -1 to 1; {where}")
    return R, least
