"""How the samplers scale: with d, with a second core, and to a very wide design."""

from timing import (  # isort: skip
    SETTING_1,
    Setting,
    median_seconds,
    print_table,
    timed,
    use_one_core,
)

import _thread
import resource
import signal
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

import spikeslab as ss

QUIET = {"seed": 0, "check": False, "progress": False}
DIMENSIONS = (50, 100, 200, 500, 1000, 2000)


def second_core() -> Iterator[tuple[Any, ...]]:
    problem = SETTING_1.simulate(0)
    for method in ("mala", "hmc", "adaptive", "gibbs"):
        one, two = (
            median_seconds(5, ss.sample, *problem, method=method, draws=50_000, threads=t, **QUIET)
            for t in (1, 2)
        )
        yield method, 1e3 * one, 1e3 * two, one / two


def wide_design() -> Iterator[tuple[Any, ...]]:
    rng, n, d = np.random.default_rng(0), 500, 20_000
    X = rng.standard_normal((n, d))
    y = X[:, :10] @ rng.choice([-1.0, 1.0], 10) + rng.standard_normal(n)
    problem = X, y, ss.SpikeSlab(10 / d), 1.0
    seconds, posterior = timed(ss.sample, *problem, seed=0)
    pip = posterior.summary()["pip"].to_numpy()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # bytes on macOS, else KiB
    gigabytes = peak / 1e9 if sys.platform == "darwin" else peak * 1024 / 1e9

    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    threading.Timer(3, _thread.interrupt_main).start()
    pressed = time.perf_counter() + 3
    try:
        ss.sample(*problem, draws=10**5, **QUIET)
    except KeyboardInterrupt:
        delay = time.perf_counter() - pressed
    yield seconds, gigabytes, pip[:10].min(), pip[10:].max(), len(posterior.concerns), delay


def dimension() -> Iterator[tuple[Any, ...]]:
    """Setting I with n = 2d. MALA and HMC take the step sizes that theory prescribes."""
    costs = []
    for d in DIMENSIONS:
        X, y, prior, sigma = Setting(2 * d, d, SETTING_1.prior, 3 * d**0.5).simulate(0)
        methods = (
            ss.MALA(step_size=0.15 * (50 / d) ** (1 / 3)),
            ss.HMC(step_size=0.4 * (50 / d) ** 0.25, leapfrog_steps=round(10 * (d / 50) ** 0.25)),
            ss.Adaptive(),
            ss.Gibbs(),
        )
        costs.append([])
        for method in methods:
            size = {"draws": 10_000 if method.name == "mala" else 1500, "burn_in": 500, "chains": 1}
            seconds, posterior = timed(
                ss.sample, X, y, prior, sigma, method=method, **size, **QUIET
            )
            costs[-1].append(1e6 * seconds / posterior.summary()["ess"].median())
        yield d, ss.feasibility(X, prior, sigma).feasible, *costs[-1]
    yield "exponent of d", "", *np.polyfit(np.log(DIMENSIONS), np.log(costs), 1)[0]


def main() -> None:
    print("n = 500, d = 20,000, ten effects; the defaults of `sample`")
    header = ("seconds", "peak GB", "least true pip", "largest other", "warnings", "Ctrl-C, s")
    print_table(header, wide_design())
    print("\nFour chains of 50,000 draws in Setting I")
    print_table(("method", "one thread, ms", "two threads, ms", "gain"), second_core())
    use_one_core()
    print("\nMicroseconds per effective draw (median over coordinates), set-up included")
    print_table(("d", "feasible", "mala", "hmc", "adaptive", "gibbs"), dimension())


if __name__ == "__main__":
    main()
