"""The CPU time of a default `fit`, alone or beside that of another checkout of this package.

The other side runs in a process of its own, which is paused while this side fits. It repeats its
fit until it has had `--beyond` times this side's time, and is then stopped, finished or not.
"""

from timing import print_header, print_row, use_one_core  # isort: skip

import itertools
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
from cases import SIMULATED, largest_gap, load, parser_for, warm_up


def serve(name: str, folder: Path) -> None:
    """As the other side: pause when ready, and then print the time of one fit after another."""
    case = load(name, folder)
    warm_up()
    psutil.Process().suspend()
    for seed in itertools.count():
        print(case.fit(seed)[0], flush=True)


def compare(name: str, folder: Path, checkout: Path, beyond: float, repeats: int) -> None:
    command = [sys.executable, __file__, str(folder), "--cases", name, "--serve"]
    environment = os.environ | {"PYTHONPATH": str(checkout / "src")}
    other = psutil.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)
    try:
        case, times, fits = load(name, folder), [], []

        def spent() -> float:
            if other.poll() is not None:
                raise SystemExit(f"the fit of {name} in {checkout} failed")
            return sum(other.cpu_times()[:2])

        while other.status() != psutil.STATUS_STOPPED:
            spent()
            time.sleep(0.1)
        start = spent()
        for seed in range(repeats):
            seconds, fit = case.fit(seed)
            times.append(seconds)
            fits.append((fit.pip, bool(fit.concerns)))
            other.resume()
            while spent() - start < beyond * np.median(times) * (seed + 1) / repeats:
                time.sleep(0.1)
            other.suspend()
        given = spent() - start
    finally:
        other.kill()
    finished = [float(line) for line in other.stdout]
    theirs, bound = (np.median(finished), "") if finished else (given, "more than ")
    pips, warned = zip(*fits, strict=True)
    print_row(
        name,
        f"{np.mean(pips, axis=0).sum():.0f}",
        f"{np.median(times):.2f} ({min(times):.2f} to {max(times):.2f})",
        f"{bound}{theirs:.0f}",
        len(finished),
        f"{bound}{theirs / np.median(times):.1f}",
        f"{largest_gap(list(pips)):.3f}",
        sum(warned),
    )


def alone(name: str, folder: Path, repeats: int) -> None:
    times, fits = zip(*map(load(name, folder).fit, range(repeats)), strict=True)
    pips, spread = [fit.pip for fit in fits], f"({min(times):.2f} to {max(times):.2f})"
    size, gap = f"{np.mean(pips, axis=0).sum():.0f}", f"{largest_gap(pips):.3f}"
    print_row(
        name, size, f"{np.median(times):.2f} {spread}", gap, sum(bool(f.concerns) for f in fits)
    )


def main() -> None:
    parser = parser_for(__doc__, (*SIMULATED, "wheat", "ames", "meats", "riboflavin"))
    parser.add_argument("--checkout", type=Path, help="of the other version")
    parser.add_argument("--beyond", type=float, default=200)
    parser.add_argument("--repeats", type=int, default=4)
    parser.add_argument("--serve", action="store_true", help="be the other side")
    options = parser.parse_args()
    if options.serve:
        serve(options.cases[0], options.data)
    if options.checkout and not (options.checkout / "src/spikeslab").is_dir():
        parser.error("--checkout must be a folder that holds src/spikeslab")
    use_one_core()
    warm_up()
    if options.checkout is None:
        print_header("table", "terms in model", "CPU s", "gap", "warnings")
        for name in options.cases:
            alone(name, options.data, options.repeats)
        return
    print_header(
        "table", "terms in model", "CPU s", "other, CPU s", "its fits", "ratio", "gap", "warnings"
    )
    for name in options.cases:
        compare(name, options.data, options.checkout, options.beyond, options.repeats)


if __name__ == "__main__":
    main()
