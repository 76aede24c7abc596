"""The cost of 10% more terms, at each size where `fit` changes its way of working."""

from timing import print_header, print_row, use_one_core  # isort: skip

import argparse

import numpy as np
import pandas as pd
from cases import quietly, warm_up

import spikeslab as ss

# What changes: the kind of table, its rows, the terms on the smaller side, and the effects.
PLACES = {
    "many levels": ("factor", 10_000, 1900, 10),
    "levels become sparse": ("factor", 50_000, 8, 2),
    "levels leave the pool": ("factor", 20_000, 3900, 10),
    "Lanczos": ("normal", 1000, 245, 10),
    "the span is checked": ("normal", 3600, 1140, 10),
    "half as many as rows": ("normal", 2000, 950, 100),
    "as many as rows": ("normal", 1000, 950, 100),
    "rows or a triangle, wide": ("normal", 1000, 1400, 100),
    "rows or a triangle, tall": ("normal", 10_000, 3900, 10),
    "rows or a triangle, bytes": ("genotypes", 5000, 1900, 10),
    "the pool is a part": ("normal", 500, 3900, 10),
    "X is read in place": ("normal", 1000, 7600, 10),
    "the span is checked, student": ("student", 3600, 1140, 10),
}


def seconds(kind: str, rows: int, terms: int, effects: int, seed: int) -> float:
    rng = np.random.default_rng(seed)
    if kind == "factor":
        codes = rng.integers(terms, size=rows)
        X = pd.DataFrame({"g": pd.Categorical(codes), "x": rng.normal(size=rows)})
        signal = X["x"].to_numpy() + 3.0 * (codes < effects)
    else:
        shape = terms, rows
        X = (
            rng.integers(3, size=shape, dtype="i1")
            if kind == "genotypes"
            else rng.normal(size=shape)
        )
        X = np.ascontiguousarray(X.T)
        signal = X[:, :effects] @ np.resize([0.4, -0.3], effects)
    options = {"family": "student"} if kind == "student" else {}
    y = signal + rng.normal(size=rows)
    return quietly(ss.fit, X, y, seed=seed, threads=1, progress=False, **options)[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--places", nargs="+", choices=PLACES, default=list(PLACES))
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    use_one_core()
    warm_up()
    print_header("place", "rows", "terms", "CPU s", "with 10% more", "ratio")
    for place in options.places:
        kind, rows, terms, effects = PLACES[place]
        seconds(kind, 100, 20, 2, 0)  # compiles
        sizes = terms, round(1.1 * terms)
        turns = [
            [seconds(kind, rows, d, effects, s) for d in sizes] for s in range(options.repeats)
        ]
        times = np.median(turns, axis=0)
        print_row(place, rows, terms, *times, times[1] / times[0])


if __name__ == "__main__":
    main()
