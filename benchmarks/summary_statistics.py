"""`fit_summary` beside `fit`, and what it does with statistics that are rounded or wrong.

    python benchmarks/summary_statistics.py finemapping.csv.gz --responses 40

First the table's own response is fitted both ways. Then responses are simulated as in
credible_sets.py, on all the columns and on every tenth (where R is not singular), and their
statistics are spoilt. A false set is a 95% credible set that holds no effect.
"""

import argparse
from collections.abc import Callable
from typing import Any

from timing import print_header, print_row

# isort: split
import numpy as np
import pandas as pd
from cases import largest_gap, quietly
from credible_sets import simulate

import spikeslab as ss

Statistics = tuple[np.ndarray, np.ndarray, int]
Maker = Callable[[np.ndarray, np.ndarray, np.random.Generator], Statistics]


def exact(X: np.ndarray, y: np.ndarray, _: Any = None) -> Statistics:
    joint = np.corrcoef(np.column_stack([X, y]), rowvar=False)
    r = joint[-1, :-1]
    return r * np.sqrt((len(y) - 2) / (1 - r**2)), joint[:-1, :-1], len(y)


def rounded(decimals: int) -> Maker:
    def make(X: np.ndarray, y: np.ndarray, _: Any = None) -> Statistics:
        z, R, n = exact(X, y)
        return z.round(decimals), R.round(decimals), n

    return make


def flipped(X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> Statistics:
    z, R, n = exact(X, y)
    z[rng.choice(np.argsort(-np.abs(z))[:10])] *= -1
    return z, R, n


def other_sample(X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> Statistics:
    while True:
        ours, theirs = np.array_split(rng.permutation(len(y)), 2)
        if X[ours].std(axis=0).all() and X[theirs].std(axis=0).all():
            return exact(X[ours], y[ours])[0], np.corrcoef(X[theirs], rowvar=False), len(ours)


ROUNDINGS = {"exact": exact} | {f"rounded to {k} decimals": rounded(k) for k in (4, 3, 2)}
FAULTS = {"one of the ten largest z flipped": flipped, "R from other rows": other_sample}


def sets_of(fit: Any) -> list[set[int]]:
    return [{int(term[1:]) for term in terms} for terms in fit.credible_sets()["terms"]]


def agreement(X: np.ndarray, y: np.ndarray) -> None:
    rows = quietly(ss.fit, X, y, seed=0)[1]
    others = {"the rows, another seed": quietly(ss.fit, X, y, seed=1)[1]}
    for name, make in ROUNDINGS.items():
        others[name] = quietly(ss.fit_summary, *make(X, y, None), seed=1)[1]
    print_header("from", "largest gap in pip to `fit`", "sizes of the credible sets")
    for name, fit in others.items():
        print_row(name, largest_gap([rows.pip, fit.pip]), sorted(map(len, sets_of(fit))))


def trial(X: np.ndarray, count: int, name: str, make: Maker) -> None:
    rng, refused, warned, sets, false, silent = np.random.default_rng(1), 0, 0, 0, 0, 0
    Y, truths = simulate(X, count, 0)
    for seed, (y, truth) in enumerate(zip(Y.T, truths, strict=True)):
        try:
            fit = quietly(ss.fit_summary, *make(X, y, rng), seed=seed, draws=2000, threads=1)[1]
        except ValueError:
            refused += 1
            continue
        doubted = any("same_rows" in note for note in fit.notes)
        wrong = sum(not found & truth for found in sets_of(fit))
        warned, sets, false = warned + doubted, sets + len(sets_of(fit)), false + wrong
        silent += wrong * (not doubted)
    print_row(X.shape[1], name, refused, warned, sets, false, silent)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("genotypes", help="a CSV file with a column per variant, and y")
    parser.add_argument("--responses", type=int, default=40)
    options = parser.parse_args()
    frame = pd.read_csv(options.genotypes)
    X = frame.drop(columns="y").to_numpy(dtype=float)
    agreement(X, frame["y"].to_numpy())
    print_header("terms", "statistics", "refused", "warned", "sets", "false", "false, no warning")
    for columns in (X[:, ::10], X):
        for name, make in (ROUNDINGS | FAULTS).items():
            trial(columns, options.responses, name, make)


if __name__ == "__main__":
    main()
