"""The simulated bound: its cost, how near it comes to the limit, and its warnings' false alarms."""

from timing import SETTING_1, Setting, peak_gigabytes, print_table, timed  # isort: skip

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np

import spikeslab as ss

QUIET = {"progress": False}


def at_signal(n: int, d: int, q: float, r_squared: float, rho: float = 0.0) -> Setting:
    return Setting(n, d, ss.SpikeSlab(q), (q * d * (1 - r_squared) / r_squared) ** 0.5, rho)


def cost() -> Iterator[tuple[Any, ...]]:
    """Beside a default `sample` on a y from the same model. Both use all cores."""
    yield "R²", "steps", "mixing_time, seconds", "over sample"
    for r_squared in (0.5, 0.9, 0.99):
        turns = []
        for seed in range(6):
            X, y, prior, sigma = at_signal(200, 1000, 0.01, r_squared, 0.9).simulate(seed)
            seconds, found = timed(ss.mixing_time, X, prior, sigma, seed=seed, **QUIET)
            default, _ = timed(ss.sample, X, y, prior, sigma, seed=seed, check=False, **QUIET)
            turns.append((found.steps or np.inf, seconds, seconds / default))
        steps, seconds, ratios = np.transpose(turns[1:])  # the first may compile
        spread = f"{np.median(ratios):.1f} ({ratios.min():.1f} to {ratios.max():.1f})"
        yield r_squared, f"{steps.min():g} to {steps.max():g}", float(np.median(seconds)), spread


def limit() -> Iterator[tuple[Any, ...]]:
    """A bound of 0.05 at q = 0.1, d = 300 and R² = 0.999, as n falls until there is none."""
    yield "n/d", "pairs run", "not met", "steps"
    for n in range(90, 0, -3):
        X, _, prior, sigma = at_signal(n, 300, 0.1, 0.999).simulate(0)
        asked = {"tolerance": 0.05, "simulations": 1000, "max_steps": 1000}
        found = ss.mixing_time(X, prior, sigma, seed=0, **asked, **QUIET)
        yield n / 300, len(found.meetings), np.isinf(found.meetings).sum(), found.steps
        if not found.holds:
            return


def dense() -> Iterator[tuple[Any, ...]]:
    """Who finds thirty effects among 300 columns at R² = 0.999 and n = 75, in 30 data sets."""
    yield "method", "found", "missed with a warning", "median seconds"
    runs: dict[str, list[tuple[bool, bool, float]]] = {"auto": [], "collapsed": []}
    for seed in range(30):
        rng = np.random.default_rng(seed)
        X, theta = rng.normal(size=(75, 300)), np.r_[rng.normal(size=30), np.zeros(270)]
        sigma = (theta @ theta * 0.001 / 0.999) ** 0.5
        problem = X, X @ theta + sigma * rng.normal(size=75), ss.SpikeSlab(0.1), sigma
        for method, own in runs.items():
            asked = {"method": method, "draws": 1000, "burn_in": 500, "seed": seed, "check": False}
            seconds, result = timed(ss.sample, *problem, **asked, **QUIET)
            found = np.square(result.theta - theta).sum(axis=2).mean() < 0.05 * theta @ theta
            own.append((found, not found and bool(result.concerns), seconds))
    for method, own in runs.items():
        found, warned, seconds = np.transpose(own)
        yield method, int(found.sum()), int(warned.sum()), float(np.median(seconds))


def alarms() -> Iterator[tuple[Any, ...]]:
    """Every y here is from the model, so each warning that it is not is false."""
    yield "design", "data sets", "no bound", "unlike in size", "harder", "search"
    five_rows = Setting(5, 20, ss.SpikeSlab(ss.Beta(2, 8)), 1.0)
    designs = {
        "Setting I": SETTING_1,
        "Setting I, ρ = 0.9, R² = 0.9": at_signal(100, 50, 0.2, 0.9, 0.9),
        "5 × 20, q from Beta(2, 8)": five_rows,
        "40 × 100, ρ = 0.9, q = 0.03, R² = 0.9": at_signal(40, 100, 0.03, 0.9, 0.9),
    }
    for name, setting in designs.items():
        counts, total = np.zeros(4, int), 200
        for seed in range(total):
            asked = {"method": ss.Collapsed(tolerance=0.01), "seed": seed, "check": False}
            try:
                found = " ".join(ss.sample(*setting.simulate(seed), **asked, **QUIET).concerns)
            except ValueError as refusal:
                found = str(refusal)
            counts += [words in found for words in ("No bound", "is unlike", "harder", "a search")]
        yield name, total, *counts


def memory() -> Iterator[tuple[Any, ...]]:
    """1,000 × 50,000 with ten effects: two chains of 100 + 400 steps."""
    yield "X, GB", "peak, GB", "seconds", "least inclusion probability of an effect"
    ss.sample(*SETTING_1.simulate(0), method="collapsed", **QUIET)
    rng = np.random.default_rng(0)
    X = rng.standard_normal((1000, 50_000))
    y, prior = X[:, :10].sum(axis=1) + rng.standard_normal(1000), ss.SpikeSlab(10 / 50_000)
    asked = {"method": "collapsed", "burn_in": 100, "draws": 400, "chains": 2, "check": False}
    seconds, found = timed(ss.sample, X, y, prior, 1.0, seed=0, **asked, **QUIET)
    yield X.nbytes / 1e9, peak_gigabytes(), seconds, float(found.table.inclusion[:10].min())


def main() -> None:
    parts = {part.__name__: part for part in (memory, cost, limit, dense, alarms)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    for name in [only] if only else parts:
        rows = parts[name]()
        print_table(next(rows), rows)


if __name__ == "__main__":
    main()
