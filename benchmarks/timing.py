"""What the benchmarks share. Import it first: it limits BLAS to one thread."""

import os

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = "1"

import resource
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import spikeslab as ss


class Setting(NamedTuple):
    n: int
    d: int
    prior: Any
    sigma: float
    rho: float = 0.0

    def simulate(self, seed: int) -> tuple[np.ndarray, np.ndarray, Any, float]:
        """The first four arguments of `ss.sample`."""
        rng, lags = np.random.default_rng(seed), np.arange(self.d)
        root = np.linalg.cholesky(self.rho ** np.abs(lags[:, None] - lags))
        X = rng.standard_normal((self.n, self.d)) @ root.T
        y = X @ self.prior.draw(rng, self.d) + self.sigma * rng.standard_normal(self.n)
        return X, y, self.prior, self.sigma


SETTING_1 = Setting(100, 50, ss.SpikeSlab(0.2, ss.Gaussian()), 3 * 50**0.5)
SETTING_2 = Setting(100, 30, ss.SpikeSlab(0.7, ss.Laplace()), 3 * 30**0.5)
OUTSIDE = Setting(5, 20, ss.SpikeSlab(0.2, ss.Gaussian()), 1.0)
# One replicate of the paper, without the mixing diagnostics.
REPLICATE = {"draws": 10_000, "burn_in": 10_000, "chains": 1, "check": False, "progress": False}


def use_one_core() -> None:
    """Confine this process, and the threads that it starts later, where the system allows."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def peak_gigabytes() -> float:
    """The most memory that this process has held."""
    if (status := Path("/proc/self/status")).exists():  # unlike rusage, it ignores the parent's
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e9
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # bytes on macOS, else KiB
    return peak / 1e9 if sys.platform == "darwin" else peak * 1024 / 1e9


def timed(function: Callable[..., Any], *args: Any, **options: Any) -> tuple[float, Any]:
    """Wall-clock seconds, and the result."""
    start = time.perf_counter()
    result = function(*args, **options)
    return time.perf_counter() - start, result


def median_seconds(repeats: int, function: Callable[..., Any], *args: Any, **options: Any) -> float:
    """The median time of a call, after a first call that compiles."""
    function(*args, **options)
    return float(np.median([timed(function, *args, **options)[0] for _ in range(repeats)]))


def print_table(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    """A Markdown table, printed row by row."""
    print_header(*header)
    for row in rows:
        print_row(*row)


def print_header(*names: str) -> None:
    print(f"\n| {' | '.join(names)} |\n|{'---|' * len(names)}")


def print_row(*cells: Any) -> None:
    print(f"| {' | '.join(map(_cell, cells))} |", flush=True)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return str(value)
