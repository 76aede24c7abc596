"""Random intercepts, counted rows and the background: false terms, time and prediction.

false        terms selected where there are no effects, with subjects and with independent rows
time         many levels, and a frequency table beside its rows
factors      two factors, nested in lme4's grouseticks and crossed in a simulated table
prediction   R² on held-out rows with and without a background, on the folds of versus_r.py
"""

from timing import print_header, print_row  # isort: skip

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from cases import load, quietly

import spikeslab as ss

SUBJECTS, ROWS, FOLDS = 40, 10, 5


def false(options: argparse.Namespace) -> None:
    """Ten of the twenty columns are constant within a subject."""
    rng, subject = np.random.default_rng(1), np.repeat(np.arange(SUBJECTS), ROWS)
    found = {"independent rows": [], "subjects, ignored": [], "subjects, as random": []}
    for seed in range(options.tables):
        X = rng.normal(size=(len(subject), 20))
        X[:, :10], y = X[subject, :10], rng.normal(size=len(subject))
        frame, shared = pd.DataFrame(X), y + rng.normal(size=SUBJECTS)[subject]
        calls = (frame, y, None), (frame, shared, None), (frame.assign(s=subject), shared, "s")
        for pips, (data, response, random) in zip(found.values(), calls, strict=True):
            pips.append(
                quietly(ss.fit, data, response, random=random, seed=seed, draws=2000)[1].pip
            )
    print_header("", "tables", "terms above 0.5", "terms above 0.95", "mean pip")
    for name, pips in found.items():
        print_row(
            name, len(pips), *(np.sum(np.array(pips) > x) for x in (0.5, 0.95)), np.mean(pips)
        )


def time(options: argparse.Namespace) -> None:
    rng, calls = np.random.default_rng(0), {}
    X = pd.DataFrame(rng.normal(size=(10_000, 20))).assign(s=np.arange(10_000) // 5)
    eta = 0.2 * X[0] + rng.normal(size=2000)[X.s]
    responses = {"gaussian": rng.normal(eta), "binomial": rng.logistic(eta) > 0}
    for family, y in responses.items():
        calls[f"2,000 levels of 5 rows, {family}"] = X, y, {"random": "s"}
    cells = pd.DataFrame(rng.integers(2, size=(200, 10)))
    y = rng.random(200) < 0.5
    for each in (10, 10_000):
        counts = {"frequency": rng.poisson(each * (1 + y * cells[0]))}
        calls[f"200 cells of about {each:,} rows, binomial"] = cells, y, counts
    print_header("table", "CPU s", "mixing warnings")
    for name, (data, y, given) in calls.items():
        quietly(ss.fit, data, y, draws=10, burn_in=10, **given)  # compiles
        runs = [
            quietly(ss.fit, data, y, seed=k, threads=1, **given) for k in range(options.repeats)
        ]
        print_row(name, np.median([x for x, _ in runs]), sum(bool(fit.concerns) for _, fit in runs))


def factors(options: argparse.Namespace) -> None:
    ticks = pd.read_csv(options.data / "grouseticks.csv", dtype={"YEAR": "category"})
    rng, n = np.random.default_rng(0), len(ticks)
    X, a, b = pd.DataFrame(rng.normal(size=(n, 3))), *rng.integers([[40], [15]], size=(2, n))
    eta = 1 + 0.5 * X[0] + rng.normal(size=40)[a] + 0.7 * rng.normal(size=15)[b]
    crossed = rng.poisson(np.exp(eta))
    tables = {
        "nested": (ticks[["YEAR", "HEIGHT", "BROOD", "LOCATION"]], ticks["TICKS"].to_numpy()),
        "crossed": (X.assign(a=a, b=b), crossed),
    }
    print_header("factors", "family", "CPU s", "with no factors", "mixing warnings")
    for name, (frame, counts) in tables.items():
        above, random = counts > np.median(counts), list(frame.columns[-2:])
        for family, y in (("negative_binomial", counts), ("binomial", above)):
            seconds, warned = [], []
            for role in ("random", "drop"):
                given = {role: random, "family": family, "threads": 1, "progress": False}
                quietly(ss.fit, frame, y, draws=10, burn_in=10, **given)  # compiles
                runs = [quietly(ss.fit, frame, y, seed=k, **given) for k in range(options.repeats)]
                seconds.append(np.median([spent for spent, _ in runs]))
                warned.append(sum(bool(fit.concerns) for _, fit in runs))
            print_row(name, family, *seconds, warned[0])


def prediction(options: argparse.Namespace) -> None:
    print_header("table", "R²", "with a background", "its s.e.", "CPU s", "mixing warnings")
    for name in options.cases:
        X, y = load(name, options.data).arrays()
        fold = np.random.default_rng(0).permutation(len(y)) % FOLDS
        losses, seconds, warned = np.zeros((2, len(y))), [], 0
        for held in (fold == k for k in range(FOLDS)):
            for background in (False, True):
                given = {"background": background, "seed": 0, "threads": 1, "progress": False}
                spent, fit = quietly(ss.fit, X[~held], y[~held], **given)
                predicted = fit.predict(X[held], interval=False)["mean"]
                losses[int(background), held] = (predicted - y[held]) ** 2 / y.var()
            seconds, warned = [*seconds, spent], warned + bool(fit.concerns)
        error = np.diff(losses, axis=0).std(ddof=1) / np.sqrt(len(y))
        scores = (f"{x:.3f}" for x in (*1 - losses.mean(axis=1), error))
        print_row(name, *scores, np.median(seconds), warned)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(required=True)
    (command := commands.add_parser("false")).set_defaults(run=false)
    command.add_argument("--tables", type=int, default=100)
    (command := commands.add_parser("time")).set_defaults(run=time)
    command.add_argument("--repeats", type=int, default=3)
    (command := commands.add_parser("factors")).set_defaults(run=factors)
    command.add_argument("data", type=Path, help="a folder with grouseticks.csv")
    command.add_argument("--repeats", type=int, default=2)
    (command := commands.add_parser("prediction")).set_defaults(run=prediction)
    command.add_argument("data", type=Path, help="the folder of the public tables")
    tables = ("wheat", "finemapping", "riboflavin", "ames", "meats")
    command.add_argument("--cases", nargs="+", choices=tables, default=tables)
    options = parser.parse_args()
    options.run(options)


if __name__ == "__main__":
    main()
