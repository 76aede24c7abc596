"""CPU time of `predict`, and of reading one matrix with spaces and with tabs, taking turns."""

from timing import print_table, use_one_core  # isort: skip

import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import spikeslab as ss

DIABETES = Path(__file__).parents[1] / "examples/diabetes.csv"
READ = """
import resource, sys, time
from spikeslab.tables.square import read_square
before, start = resource.getrusage(0).ru_maxrss, time.process_time()
read_square(sys.argv[1])
print(time.process_time() - start, resource.getrusage(0).ru_maxrss - before)
"""


def cpu_seconds(function: Callable[[], Any]) -> float:
    start = time.process_time()
    function()
    return time.process_time() - start


def predicting(rows: int = 10_000) -> Iterator[tuple[Any, ...]]:
    table = pd.read_csv(DIABETES)
    new = table.sample(rows, replace=True, random_state=0)
    for family, response in (("gaussian", "y"), ("student", "y"), ("binomial", "sex")):
        fit = ss.fit(table, response, family=family, seed=0)
        calls = [partial(fit.predict, new), partial(fit.predict, new, interval=False)]
        yield family, *1000 * np.median([list(map(cpu_seconds, calls)) for _ in range(5)], axis=0)


def reading(folder: Path, size: int = 2500) -> Iterator[tuple[Any, ...]]:
    matrix = np.random.default_rng(0).uniform(-1, 1, (size, size))
    forms = {"tabs": ("%.6f", "\t"), "spaces": ("%.6f", " "), "aligned": ("%10.6f", " ")}
    for name, (digits, separator) in forms.items():
        np.savetxt(folder / name, matrix, digits, separator)
    turns = [
        [
            subprocess.check_output([sys.executable, "-c", READ, folder / name]).split()
            for name in forms
        ]
        for _ in range(3)
    ]
    costs = np.array(turns, dtype=float)
    for name, ratios in zip(forms, np.median(costs / costs[:, :1], axis=0), strict=True):
        yield name, *ratios


def main() -> None:
    use_one_core()
    warnings.simplefilter("ignore", ss.DataWarning)
    # Reading goes first: a child's peak memory starts from its parent's.
    with tempfile.TemporaryDirectory() as folder:
        print_table(("separator", "time over tabs'", "memory over tabs'"), reading(Path(folder)))
    print_table(("family", "with intervals, ms", "means alone, ms"), predicting())


if __name__ == "__main__":
    main()
