"""`fit` on genotypes in int8 with 20 effects, at two widths, and susieR with L = 20 at the wider.

Each fit has a process of its own, so that the peak memory is its own.
"""

from timing import peak_gigabytes, print_header, print_row, use_one_core  # isort: skip

import argparse
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from cases import in_r, largest_gap, quietly, warm_up

import spikeslab as ss

EFFECTS = 20
CLEAR = 7.0  # an effect's z-score; the largest among 200,000 null columns is near 4.7


def simulate(n: int, d: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """X stored by rows, y with R² = 0.7, the columns with an effect, and their z-scores."""
    rng, X = np.random.default_rng(0), np.empty((n, d), dtype=np.int8)
    limits = np.random.default_rng(1).integers(13, 128, d, dtype=np.uint8)  # frequencies, of 256
    for row in X:
        row[:] = (rng.integers(256, size=(2, d), dtype=np.uint8) < limits).sum(axis=0)
    rng, causal = np.random.default_rng(2), np.arange(EFFECTS) * (d // EFFECTS)
    effects = rng.standard_normal(EFFECTS)
    signal = X[:, causal] / X[:, causal].std(axis=0) @ effects
    sigma = signal.std() * np.sqrt(0.3 / 0.7)
    return X, signal + sigma * rng.standard_normal(n), causal, np.abs(effects) * np.sqrt(n) / sigma


def measure(n: int, d: int, seed: int) -> tuple[float, float, np.ndarray, bool]:
    warm_up()
    X, y, _, _ = simulate(n, d)
    seconds, fit = quietly(ss.fit, X, y, seed=seed, threads=1, progress=False)
    return seconds, peak_gigabytes(), fit.pip.to_numpy(), bool(fit.concerns)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=2000)
    parser.add_argument("--columns", type=int, nargs=2, default=[20_000, 200_000])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument(
        "--beyond", type=float, default=10, help="stop susieR at this ratio; 0 skips it"
    )
    options = parser.parse_args()
    use_one_core()
    runs: dict[int, list] = {d: [] for d in options.columns}
    for seed in range(options.repeats):
        for d, results in runs.items():
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                results.append(pool.submit(measure, options.rows, d, seed).result())
        if seed == 0 and options.beyond:  # between our runs
            X, y, _, _ = simulate(options.rows, d)
            theirs, finished = in_r("susie", X, y, L=EFFECTS, limit=options.beyond * results[0][0])

    header = (
        "columns|input, GB|peak, GB|CPU s|ratio|clear effects found|largest null pip|gap|warnings"
    )
    print_header(*header.split("|"))
    first = np.median([run[0] for run in runs[options.columns[0]]])
    for d, results in runs.items():
        _, _, causal, z = simulate(options.rows, d)
        times, peaks, pips, warned = map(np.array, zip(*results, strict=True))
        found = f"{(pips[:, causal[z > CLEAR]].min(axis=0) > 0.95).sum()} of {(z > CLEAR).sum()}"
        null, seconds = np.delete(pips, causal, axis=1).max(), np.median(times)
        sizes = options.rows * d / 1e9, peaks.max()
        gap = largest_gap(list(pips))
        print_row(f"{d:,}", *sizes, seconds, seconds / first, found, null, gap, warned.sum())
    if options.beyond:
        bound = "" if len(finished) else "more than "
        print(f"\nsusieR: {bound}{theirs:.0f} CPU s, {bound}{theirs / seconds:.1f} times as long")


if __name__ == "__main__":
    main()
