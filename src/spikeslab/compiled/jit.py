"""Numba decorators with the project's settings and a disk cache that cannot go stale."""

import hashlib
import logging
import pickle
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numba.extending
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps
from numba.core.types import unliteral

from spikeslab.atomic import atomic_path
from spikeslab.compiled.linking import HelperCompiler
from spikeslab.fingerprint import text_fingerprint

Compiled = Callable[..., Any]
# Numba's own annotation keeps the typing context, an argument that callers never pass.
intrinsic: Callable[[Compiled], Compiled] = numba.extending.intrinsic

# A kernel is never cached for an argument whose type has this in its name.
UNCACHED = "uncached:"
HELPER: dict[str, Any] = {
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "pipeline_class": HelperCompiler,
}


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(b"spikeslab" + content).to_bytes(4)  # not zero for an empty file


class _KernelFiles:
    """One file per compiled signature, named by all the code that went into it.

    Numba's own index misses edits to a helper in another file. It also numbers its files, so two
    jobs that compile at once, one for each slab, can overwrite each other's.
    """

    def __init__(self, folder: str, function: Compiled, source_stamp: object) -> None:
        self._folder = Path(folder)
        self._name = f"{function.__module__}.{function.__name__}.{sys.implementation.cache_tag}"
        code = text_fingerprint(function.__module__)
        self._version = _digest((numba.__version__, source_stamp, code))

    def _path(self, key: object) -> Path:
        return self._folder / f"{self._name}.{self._version}.{_digest(key)}.nbc"

    def load(self, key: object) -> Any:
        """None if the file is absent or damaged, so that the kernel is compiled again."""
        with suppress(OSError):
            content = self._path(key).read_bytes()
            if content[:4] == _checksum(content[4:]):
                return pickle.loads(content[4:])
        return None

    def save(self, key: object, compiled: Any) -> None:
        if UNCACHED in repr(key):
            return
        for path in self._folder.glob(f"{self._name}.*.nbc"):
            if self._version not in path.name:
                path.unlink(missing_ok=True)
        with atomic_path(self._path(key)) as scratch:
            content = dumps(compiled)
            scratch.write_bytes(_checksum(content) + content)


class _KernelCache(FunctionCache):
    def __init__(self, function: Compiled) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _KernelFiles(self.cache_path, function, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        found = super().load_overload(sig, target_context)
        if found is None:
            logging.getLogger(__name__).debug("compiling %s", self._name)
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk costs only the next process its time
            super().save_overload(sig, data)


def kernel(function: Compiled | None = None, **options: Any) -> Compiled:
    """Compile a function that Python calls: cached on disk, and free of the GIL.

    Use as `@kernel`, or with further options of `numba.njit`: `@kernel(fastmath={"reassoc"})`.
    """
    if function is None:
        return partial(kernel, **options)
    settings: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = numba.njit(**settings, **options)(function)
    with suppress(RuntimeError):  # no writable cache folder: compile in each process
        compiled._cache = _KernelCache(function)
    return compiled


def helper(function: Compiled | None = None, **options: Any) -> Compiled:
    """Compile a function that only kernels call, and that allocates nothing.

    It counts no array references, which would otherwise dominate a step of 100 ns.
    """
    if function is None:
        return partial(helper, **options)
    compiled = numba.njit(**HELPER, **options)(function)
    resolve = compiled.get_call_template  # which would compile it again for each constant argument
    compiled.get_call_template = lambda args, named: resolve(tuple(map(unliteral, args)), named)
    return compiled


def inline(function: Compiled) -> Compiled:
    """A `helper` that is always inlined."""
    return helper(function, forceinline=True)
