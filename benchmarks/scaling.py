"""How the samplers scale: with d, the model's size and a second core, and to a wide design."""

from timing import (  # isort: skip
    SETTING_1,
    Setting,
    median_seconds,
    peak_gigabytes,
    print_table,
    timed,
    use_one_core,
)

import _thread
import argparse
import signal
import threading
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

import spikeslab as ss
from spikeslab.model.design import Design
from spikeslab.model.inclusion import Inclusion
from spikeslab.samplers.blocked.families.gaussian_likelihood import GaussianLikelihood
from spikeslab.samplers.blocked.kernel.ensemble import Ensemble
from spikeslab.samplers.blocked.tuning.heuristics import Heuristics
from spikeslab.samplers.blocked.tuning.warmup import warm_up
from spikeslab.samplers.progress import Progress
from spikeslab.sampling import make_plan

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
    gigabytes = peak_gigabytes()

    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    threading.Timer(3, _thread.interrupt_main).start()
    pressed = time.perf_counter() + 3
    try:
        ss.sample(*problem, draws=10**5, thin=100, **QUIET)
    except KeyboardInterrupt:
        delay = time.perf_counter() - pressed
    yield seconds, gigabytes, pip[:10].min(), pip[10:].max(), len(posterior.concerns), delay


def model_size() -> Iterator[tuple[Any, ...]]:
    """`auto` on 500 rows of 6,400 columns in correlated fours, as q fills the model."""
    rng, d, costs = np.random.default_rng(0), 6400, []
    X = (
        rng.standard_normal((500, d // 4, 1)) + 0.5 * rng.standard_normal((500, d // 4, 4))
    ).reshape(500, d)
    design, sizes = Design(X), (50, 200, 800, 3200)
    for size in sizes:
        prior = ss.SpikeSlab(size / d)
        sigma = size**0.5
        y = X @ prior.draw(rng, d) + sigma * rng.standard_normal(500)
        inclusion = Inclusion(prior.q, np.zeros(d))
        target = GaussianLikelihood(y, sigma, 500).target(design, prior.slab, 1.0, inclusion)
        plan = make_plan(draws=1, burn_in=400, chains=1, seed=0, progress=False)
        ensemble = Ensemble(design, target, plan, Progress(plan))
        tuning = warm_up(
            ensemble, rng, Heuristics(large_load=Heuristics.small_load, max_effort=1)
        ).tuning
        costs.append(1e6 * median_seconds(3, ensemble.draw, tuning, 10, 30) / 300)
        yield size, costs[-1], costs[-1] / size
    yield "exponent", np.polyfit(np.log(sizes), np.log(costs), 1)[0], ""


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
    parts = ("wide", "cores", "size", "dimension")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    wanted = parser.parse_args().parts
    if "wide" in wanted:
        print("n = 500, d = 20,000, ten effects; the defaults of `sample`")
        header = ("seconds", "peak GB", "least true pip", "largest other", "warnings", "Ctrl-C, s")
        print_table(header, wide_design())
    if "cores" in wanted:
        print("\nFour chains of 50,000 draws in Setting I")
        print_table(("method", "one thread, ms", "two threads, ms", "gain"), second_core())
    use_one_core()
    if "size" in wanted:
        print("\nA step of `auto` after warm-up")
        print_table(("terms in model", "µs per step", "µs per term"), model_size())
    if "dimension" in wanted:
        print("\nMicroseconds per effective draw (median over coordinates), set-up included")
        print_table(("d", "feasible", "mala", "hmc", "adaptive", "gibbs"), dimension())


if __name__ == "__main__":
    main()
