"""The CPU time of a default `fit` on each table, and how well its seeds agree."""

from timing import print_header, print_row, use_one_core  # isort: skip

from pathlib import Path

import numpy as np
from cases import SIMULATED, largest_gap, load, parser_for, warm_up


def measure(name: str, folder: Path, repeats: int) -> None:
    times, fits = zip(*map(load(name, folder).fit, range(repeats)), strict=True)
    pips, spread = [fit.pip for fit in fits], f"({min(times):.2f} to {max(times):.2f})"
    size, gap = f"{np.mean(pips, axis=0).sum():.0f}", f"{largest_gap(pips):.3f}"
    print_row(
        name, size, f"{np.median(times):.2f} {spread}", gap, sum(bool(f.concerns) for f in fits)
    )


def main() -> None:
    parser = parser_for(__doc__, (*SIMULATED, "wheat", "ames", "meats", "riboflavin"))
    parser.add_argument("--repeats", type=int, default=4)
    options = parser.parse_args()
    use_one_core()
    warm_up()
    print_header("table", "terms in model", "CPU s", "gap", "warnings")
    for name in options.cases:
        measure(name, options.data, options.repeats)


if __name__ == "__main__":
    main()
