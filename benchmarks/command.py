"""What surrounds the sampler: the time of a small command, and the results of a very wide fit.

python benchmarks/command.py small
python benchmarks/command.py wide
"""

import argparse
import compileall
import os
import resource
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
from timing import print_header, print_row, timed

import spikeslab as ss

ROOT = Path(__file__).parents[1]
MAIN = "import sys; from spikeslab.cli import main; sys.exit(main())"


def command_seconds(folder: str, cache: int) -> float:
    """The CPU time of the README's command, in a new process with this cache of kernels."""
    table, out = ROOT / "examples/diabetes.csv", f"{folder}/fit"
    before = os.times()
    subprocess.run(
        [sys.executable, "-c", MAIN, "fit", table, "--response", "y", "--out", out],
        env=os.environ | {"NUMBA_CACHE_DIR": f"{folder}/{cache}"},
        capture_output=True,
        check=True,
    )
    return sum(os.times()[2:4]) - sum(before[2:4])


def small(options: argparse.Namespace) -> None:
    compileall.compile_dir(ROOT / "src", quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        times = [
            [command_seconds(folder, turn) for _ in range(2)] for turn in range(options.repeats)
        ]
    print_header("call", "median CPU s", "least", "most")
    for name, seconds in zip(("first", "second"), np.transpose(times), strict=True):
        print_row(name, np.median(seconds), seconds.min(), seconds.max())


def interrupted_after(delay: float, X: np.ndarray, y: np.ndarray) -> float:
    """How long a fit takes to stop, when Ctrl-C comes `delay` seconds into it."""
    timer = threading.Timer(delay, signal.raise_signal, [signal.SIGINT])
    start = time.perf_counter()
    timer.start()
    try:
        ss.fit(X, y, seed=0, threads=1, progress=False)
    except KeyboardInterrupt:
        return time.perf_counter() - start - delay
    timer.cancel()
    return np.nan


def wide(options: argparse.Namespace) -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    rng = np.random.default_rng(0)
    X = rng.integers(0, 3, (options.rows, options.columns), dtype=np.int8)
    causal = rng.choice(options.columns, 20, replace=False)
    y = X[:, causal] @ rng.choice([-0.35, 0.35], 20) + rng.normal(size=options.rows)
    ss.fit(X[:100, :300], y[:100], seed=0)  # compiling is not timed

    print_header("step", "seconds", "peak memory so far, GB")

    def step(name, function, *arguments, **keywords):
        seconds, result = timed(function, *arguments, **keywords)
        print_row(name, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9)
        return seconds, result

    whole, fit = step("`fit`, with its checks", ss.fit, X, y, seed=0, threads=1, progress=False)
    _, sets = step("`credible_sets`", fit.credible_sets)
    with tempfile.TemporaryDirectory() as folder:
        step("`save`, with the report", fit.save, f"{folder}/fit")
        size = sum(path.stat().st_size for path in Path(folder, "fit").iterdir())
        _, loaded = step("`load_fit`", ss.load_fit, f"{folder}/fit")
    step(f"`predict`, {options.rows:,} rows", loaded.predict, X)
    found = {term for terms in sets["terms"] for term in terms} & {f"x{j}" for j in causal}
    print(f"\n{len(sets)} credible sets hold {len(found)} of the 20 effects.")
    print(f"The folder takes {size / 1e6:.0f} MB. Warnings: {[*fit.notes, *fit.concerns]}")
    waits = [interrupted_after(share * whole, X, y) for share in np.linspace(0.02, 0.9, 9)]
    print(f"Ctrl-C at nine moments of the fit was obeyed within {np.nanmax(waits):.2f} s.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(required=True)
    command = commands.add_parser("small")
    command.add_argument("--repeats", type=int, default=3)
    command.set_defaults(run=small)
    command = commands.add_parser("wide")
    command.add_argument("--rows", type=int, default=2000)
    command.add_argument("--columns", type=int, default=200_000)
    command.set_defaults(run=wide)
    options = parser.parse_args()
    options.run(options)


if __name__ == "__main__":
    main()
