"""Benchmarks of `spikeslab.fit`, printed as Markdown. Everything runs on one thread.

    python benchmarks/fit.py rows
    python benchmarks/fit.py agreement riboflavin.csv

`agreement` also runs millipede (github.com/BasisResearch/millipede) if it can be imported.
"""

import argparse
import itertools
import platform
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.csv
from threadpoolctl import threadpool_limits
from timing import print_header, print_row

import spikeslab as ss


def cpu_timed(call: Callable[[], Any]) -> tuple[float, Any]:
    """The CPU seconds that a call takes, and its result."""
    start = time.process_time()
    result = call()
    return time.process_time() - start, result


def simulated(rows: int, columns: int = 50) -> pd.DataFrame:
    """Independent predictors, of which the first five have an effect."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((rows, columns))
    y = X[:, :5] @ [1, -1, 0.5, -0.5, 0.25] + rng.standard_normal(rows)
    return pd.DataFrame(X).add_prefix("x").assign(y=y).round(6)


def time_rows(sizes: list[int], repeats: int) -> None:
    """The time of a default fit as the rows grow, from a data frame and from a CSV file."""
    print_header("rows", "data frame (s)", "ratio", "CSV file (s)", "ratio", "selected")
    first = None
    for rows in sizes:
        frame = simulated(rows)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "data.csv")
            pyarrow.csv.write_csv(pyarrow.table(frame), path)
            seconds = []
            for data in (frame, path):
                runs = [
                    cpu_timed(partial(ss.fit, data, "y", seed=s, threads=1)) for s in range(repeats)
                ]
                seconds.append(np.median([spent for spent, _ in runs]))
        first = first or seconds
        pip = runs[0][1].pip
        cells = [f"{x:.2f}" for s, base in zip(seconds, first, strict=True) for x in (s, s / base)]
        print_row(f"{rows:,}", *cells, " ".join(pip.index[pip > 0.5]))


def gaps(pips: list[pd.Series]) -> list[float]:
    """For each pair of runs, the largest difference in any inclusion probability."""
    return [float((a - b).abs().max()) for a, b in itertools.combinations(pips, 2)]


def climb(
    name: str,
    run: Callable[[int, int], pd.Series],
    lengths: Iterable[int],
    options: argparse.Namespace,
    reference: pd.Series,
) -> tuple[float, bool]:
    """Lengthen the runs until the median pair of seeds agrees: their time, and whether it does."""
    for length in lengths:
        runs = [cpu_timed(partial(run, length, seed)) for seed in range(options.seeds)]
        seconds, pips = float(np.mean([spent for spent, _ in runs])), [pip for _, pip in runs]
        report(name, f"{length:,}", seconds, pips, reference)
        if np.median(gaps(pips)) <= options.target:
            return seconds, True
    return seconds, False


def report(
    name: str, draws: str, seconds: float, pips: list[pd.Series], reference: pd.Series
) -> None:
    distance = np.median([(pip - reference).abs().max() for pip in pips])
    differences = (np.median(gaps(pips)), max(gaps(pips)), distance)
    print_row(name, draws, f"{seconds:.2f}", *(f"{x:.3f}" for x in differences))


def millipede_runner(frame: pd.DataFrame, like: ss.Fit) -> Callable[[int, int], pd.Series] | None:
    """One chain of millipede under the nearest prior that it has, or None if it is missing."""
    try:
        import torch
        from millipede import NormalLikelihoodVariableSelector
    except ImportError:
        return None
    torch.set_num_threads(1)
    # Its slab has sd σ/√τ with τ fixed, so τ is taken from our posterior.
    tau = float(np.median(like.sigma / frame[like.response].std() / like.slab_sd) ** 2)

    def run(length: int, seed: int) -> pd.Series:
        selector = NormalLikelihoodVariableSelector(
            (frame - frame.mean()) / frame.std(),
            like.response,
            S=(like.priors.q.a, like.priors.q.b),
            tau=tau,
            precompute_XX=True,
        )
        selector.run(T=length, T_burnin=length // 5, verbosity=None, seed=seed)
        return selector.pip

    return run


def time_agreement(options: argparse.Namespace) -> None:
    """The time that each sampler needs for its seeds to agree on every inclusion probability."""
    frame = pd.read_csv(options.data)
    fit = partial(ss.fit, frame, options.response, threads=1)
    # Seeds of their own, so that the reference is independent of the shorter runs.
    runs = [cpu_timed(partial(fit, seed=1000 + seed)) for seed in range(options.seeds)]
    pips = [result.pip for _, result in runs]
    reference = sum(pips) / len(pips)
    print_header(
        "sampler", "draws", "CPU s per run", "median gap", "worst gap", "from the default runs"
    )
    seconds = float(np.mean([spent for spent, _ in runs]))
    report("spikeslab, defaults", f"{runs[0][1].sigma.size:,}", seconds, pips, reference)

    def ours(length: int, seed: int) -> pd.Series:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ss.MixingWarning)  # these runs are meant to be short
            return fit(chains=1, draws=length, burn_in=length // 5, seed=seed).pip

    lengths = [125 * 2**k for k in range(12) if 125 * 2**k <= options.longest]
    our_seconds, we_agree = climb("spikeslab", ours, lengths, options, reference)
    theirs = millipede_runner(frame, runs[0][1])
    if theirs is None:
        print("\nmillipede was not run: it cannot be imported.")
    else:
        lengths = [length for length in lengths if length >= min(8000, lengths[-1])]
        their_seconds, they_agree = climb("millipede", theirs, lengths, options, reference)
        if we_agree:
            print(
                f"\nTo a median gap of {options.target}, millipede takes "
                f"{'' if they_agree else 'more than '}{their_seconds / our_seconds:.1f} times "
                "as long as spikeslab."
            )
    if not we_agree:
        print(f"\nspikeslab did not reach a median gap of {options.target}.")
    print(
        f"\nA gap is the largest difference in any inclusion probability between two of "
        f"{options.seeds} seeds. The last column is a run's largest difference from the mean of "
        "the default runs; for millipede it includes the effect of a different prior."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(dest="command", required=True)
    rows = commands.add_parser("rows", help=time_rows.__doc__)
    rows.add_argument("--sizes", type=int, nargs="+", default=[100_000, 1_000_000])
    rows.add_argument("--repeats", type=int, default=3)
    agreement = commands.add_parser("agreement", help=time_agreement.__doc__)
    agreement.add_argument("data", help="a CSV file of numbers, such as riboflavin.csv")
    agreement.add_argument("--response", default="y")
    agreement.add_argument("--seeds", type=int, default=4)
    agreement.add_argument("--target", type=float, default=0.09, help="the gap to reach")
    agreement.add_argument("--longest", type=int, default=32_000, help="the most draws to try")
    options = parser.parse_args()

    print(f"Python {platform.python_version()}, {platform.machine()}, one thread")
    pyarrow.set_cpu_count(1)
    ss.fit(simulated(100, 5), "y", seed=0)  # compiling is not timed
    with threadpool_limits(1):
        if options.command == "rows":
            time_rows(options.sizes, options.repeats)
        else:
            time_agreement(options)


if __name__ == "__main__":
    main()
