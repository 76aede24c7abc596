"""Numba decorators with the project's settings and a disk cache that cannot go stale."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numba
from numba.core.caching import FunctionCache

from spikeslab.fingerprint import fingerprint

Compiled = Callable[..., Any]


class _FingerprintCache(FunctionCache):
    """Numba stamps a cache with one file; add the package files that this one imports."""

    def __init__(self, function: Compiled) -> None:
        super().__init__(function)
        index = self._cache_file
        index._source_stamp = (index._source_stamp, fingerprint(function.__module__))


def kernel(function: Compiled | None = None, **options: Any) -> Compiled:
    """Compile a function that Python calls: cached on disk, and free of the GIL.

    Use as `@kernel`, or with further options of `numba.njit`: `@kernel(fastmath={"reassoc"})`.
    """
    if function is None:
        return partial(kernel, **options)
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    with suppress(RuntimeError):  # no writable cache folder: compile in each process
        compiled._cache = _FingerprintCache(function)
    return compiled


def helper(function: Compiled | None = None, **options: Any) -> Compiled:
    """Compile a function that only kernels call, and that allocates nothing.

    It counts no array references, which would otherwise dominate a step of 100 ns.
    """
    if function is None:
        return partial(helper, **options)
    settings = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(error_model="numpy", **settings, **options)(function)


def inline(function: Compiled) -> Compiled:
    """A `helper` that is always inlined."""
    return helper(function, forceinline=True)
