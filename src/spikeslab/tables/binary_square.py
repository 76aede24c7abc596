"""A square matrix in NumPy's formats or PLINK's binary one. Nothing is ever unpickled."""

import math
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikeslab import checks
from spikeslab.tables.messages import named

_NPY, _ZIP = b"\x93NUMPY", b"PK\x03\x04"


def read_binary(path: Path) -> tuple[NDArray[Any], list[str] | None] | None:
    """The matrix, and any names that an .npz holds beside it. None for a file of another kind."""
    with path.open("rb") as file:
        start = file.read(8)
    try:
        if start.startswith(_NPY):
            return np.load(path, mmap_mode="r", allow_pickle=False), None
        if start.startswith(_ZIP):
            return _from_archive(path)
    except (EOFError, OSError, zipfile.BadZipFile, zipfile.zlib.error) as error:  # type: ignore[attr-defined]
        raise ValueError(f"it is damaged or cut short ({error})") from None
    except ValueError as error:
        if "pickle" in str(error) or "Python objects" in str(error):
            raise ValueError("it holds Python objects, which are never loaded") from None
        raise
    ones = (np.ones(1, kind).tobytes() for kind in ("<f4", "<f8"))
    return (
        (_from_plink(path), None) if path.suffix == ".bin" or start.startswith((*ones,)) else None
    )


def _from_archive(path: Path) -> tuple[NDArray[Any], list[str] | None] | None:
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    if not all(member.filename.endswith(".npy") for member in members):
        return None  # a workbook
    checks.fits_in_memory("its arrays", sum(x.file_size for x in members), "fit fewer variants")
    with np.load(path, allow_pickle=False) as arrays:
        found = {name: arrays[name] for name in arrays}
    squares = [x for x in found.values() if x.ndim == 2 and len(x) == len(x.T)]
    if len(squares) != 1:
        raise ValueError(f"it must hold one dense square matrix; its arrays are {named(found)}")
    names = [x for x in found.values() if x.dtype.kind in "US" and x.shape == squares[0].shape[:1]]
    return squares[0], names[0].astype(str).tolist() if len(names) == 1 else None


def _from_plink(path: Path) -> NDArray[Any]:
    """It has no header. No size suits both precisions, since √2 is irrational."""
    size = path.stat().st_size
    for kind in map(np.dtype, ("<f4", "<f8")):
        side = math.isqrt(size // kind.itemsize)
        if size and side * side * kind.itemsize == size:
            return np.memmap(path, kind, "r", shape=(side, side))
    raise ValueError(
        f"its {size:,} bytes are no square of 4-byte or 8-byte numbers; it may be cut short, or a "
        "triangle: write it with --r square bin4"
    )
