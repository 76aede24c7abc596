"""Compressed files, which may be damaged, or stand for more than any memory holds."""

import gzip
import io
from collections.abc import Iterator
from contextlib import contextmanager

from spikeslab.machine import available_memory
from spikeslab.tables.structure import MEMORY_PER_BYTE, REMEDY

# Tables of measurements pack 2 to 10 times, and genotypes up to 50.
_RATIO = 100
# Mostly-zero tables pack better still, so any file may expand to this many bytes.
_FLOOR = 10**9


class _TooLargeError(ValueError):
    pass


@contextmanager
def unpacking(complaint: str) -> Iterator[None]:
    """Name the format in whatever a library raises on a damaged file, which can be anything."""
    try:
        yield
    except (_TooLargeError, MemoryError, ImportError):
        raise
    except Exception as error:
        raise ValueError(f"{complaint}: {error}") from None


class Allowance:
    """The bytes that a file of `packed` bytes may unpack to."""

    def __init__(self, packed: int, floor: int = _FLOOR) -> None:
        self._by_size = max(floor, _RATIO * packed)
        self._by_memory = available_memory() // MEMORY_PER_BYTE

    def check(self, size: float) -> None:
        """Refuse content of `size` bytes or more."""
        if size > min(self._by_size, self._by_memory):
            start = f"it unpacks to {size / 1e6:,.0f} MB or more, and the limit"
            if self._by_memory < self._by_size:
                limit = f"{self._by_memory / 1e6:,.0f} MB"
                raise MemoryError(f"{start} in the memory available is {limit}; {REMEDY}")
            raise _TooLargeError(
                f"{start} for a compressed file of its size is {self._by_size / 1e6:,.0f} MB; "
                "if it is a real table, save it as plain CSV"
            )


def gunzip(data: bytes) -> bytes:
    """The content of a gzip file. It is measured before any of it is kept."""
    allowance, size = Allowance(len(data)), 0
    with unpacking("the gzip file is damaged"):
        with gzip.open(io.BytesIO(data)) as file:
            while piece := file.read(2**20):
                allowance.check(size := size + len(piece))
        return gzip.decompress(data)
