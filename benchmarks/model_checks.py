"""How often the model checks raise a false alarm, what they cost, and how right R² is.

python benchmarks/model_checks.py alarms --fits 25 --family gaussian
python benchmarks/model_checks.py cost
python benchmarks/model_checks.py validation examples/diabetes.csv:y wheat.csv.gz:y
"""

from timing import print_header, print_row  # isort: skip

import argparse
import time
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from cases import quietly
from scipy.special import expit

import spikeslab as ss
from spikeslab.regression.sources import row_source

# The checks read a few draws only, so short chains serve.
SHORT = {"draws": 500, "burn_in": 300, "chains": 1, "progress": False}
SIZES = [(20, 5), (50, 100), (100, 20), (200, 200), (1000, 10), (100, 2000)]
DESIGNS = {
    "normal": lambda rng, n, d: rng.normal(size=(n, d)),
    "correlated at 0.8": lambda rng, n, d: rng.normal(size=(n, d)) + 2 * rng.normal(size=(n, 1)),
    "genotypes": lambda rng, n, d: rng.binomial(2, rng.uniform(0.05, 0.5, d), (n, d)),
    "log-normal": lambda rng, n, d: rng.lognormal(size=(n, d)),
}
# Normal predictors, with more for the checks to look at.
GROUPED, SIZED = "with two random factors", "with weights, trials or exposure"
RESPONSES = {
    "gaussian": lambda rng, eta: eta + rng.normal(size=len(eta)),
    "student": lambda rng, eta: eta + rng.standard_t(4, len(eta)),
    "binomial": lambda rng, eta: eta > rng.logistic(size=len(eta)),
    "negative_binomial": lambda rng, eta: rng.poisson(rng.gamma(3, np.exp(eta.clip(max=30) / 3))),
    "tobit": lambda rng, eta: np.fmax(y := eta + rng.normal(size=len(eta)), np.quantile(y, 0.3)),
}


def simulated(rng: np.random.Generator, family: str, kind: str, n: int, d: int) -> dict[str, Any]:
    """Arguments of `fit`, for data from its own model."""
    X = DESIGNS.get(kind, DESIGNS["normal"])(rng, n, d)
    beta = rng.normal(size=d) * (rng.random(d) < 3 / d) / np.fmax(X.std(axis=0), 0.1)
    eta, respond, sizes = (X - X.mean(axis=0)) @ beta, RESPONSES[family], rng.integers(1, 20, n)
    if kind == GROUPED:
        groups = np.array([rng.permutation(n) % levels for levels in (4, round(n**0.5))])
        eta += sum(0.5 * rng.normal(size=n)[codes] for codes in groups)
        return {"data": np.hstack([groups.T, X]), "response": respond(rng, eta), "random": [0, 1]}
    if kind != SIZED:
        return {"data": X, "response": respond(rng, eta)}
    if family == "binomial":
        return {"data": X, "response": rng.binomial(sizes, expit(eta)), "trials": sizes}
    if family == "negative_binomial":
        return {"data": X, "response": respond(rng, eta + 3 * np.log(sizes)), "exposure": sizes}
    y = (
        eta
        + (RESPONSES["student" if family == "student" else "gaussian"](rng, 0 * eta)) / sizes**0.5
    )
    y = np.fmax(y, np.quantile(y, 0.3)) if family == "tobit" else y
    return {"data": X, "response": y, "weights": sizes}


def alarms(options: argparse.Namespace) -> None:
    rng, causes = np.random.default_rng(options.seed), Counter[str]()
    print_header("predictors", *(f"{n:,} × {d}" for n, d in SIZES), "all")
    for name in (*DESIGNS, GROUPED, SIZED):
        raised = np.zeros((len(SIZES), options.fits))
        for size, seed in np.ndindex(raised.shape):
            arguments = simulated(rng, options.family, name, *SIZES[size])
            fit = ss.fit(**arguments, family=options.family, seed=seed, **SHORT)
            found = [note for note in fit.notes if not note.endswith("constant")]
            raised[size, seed] = bool(found)
            causes.update(" ".join(note.split()[:4]) for note in found)
        print_row(name, *(f"{share:.1%}" for share in (*raised.mean(axis=1), raised.mean())))
    print(f"\n{causes.most_common(8)}")


def cost(options: argparse.Namespace) -> None:
    """The time in the functions that hold every check, and R² too, over the rest of each fit."""
    spent = Counter[str]()

    def clocked(owner: object, name: str) -> None:
        function = getattr(owner, name)

        def wrapper(*args: object) -> object:
            start, result = time.process_time(), function(*args)
            spent["checks"] += time.process_time() - start
            return result

        setattr(owner, name, wrapper)

    clocked(row_source.RowSource, "review")
    clocked(row_source.demeaning, "demeaned_groups")
    for name in ("response_kind", "missing_codes", "wild_predictors"):
        clocked(row_source, name)
    for name in ("frequency_table", "censored_times"):
        clocked(row_source.table_kinds, name)
    print_header("predictors", "rows", "columns", "CPU s without checks", "they add")
    shapes = [(100, 10), (1000, 50), (1000, 500), (1000, 2000), (100_000, 20), (2000, 20_000)]
    for n, d in shapes:
        rng, name = np.random.default_rng(0), "genotypes" if d > 5000 else "normal"
        X = DESIGNS[name](rng, n, d)
        X, turns = X.astype("i1") if d > 5000 else X, []
        for seed in range(3):
            spent.clear()
            y = X[:, :5] @ np.full(5, 0.5) + rng.normal(size=n)
            rest = quietly(ss.fit, X, y, seed=seed, threads=1)[0] - spent["checks"]
            turns.append((rest, spent["checks"] / rest))
        rest, share = np.median(turns, axis=0)
        print_row(name, n, d, rest, f"{share:.0%}")


def validation(options: argparse.Namespace) -> None:
    print_header("table", "R²", "leave-one-out, estimated", f"{options.folds}-fold, refitted")
    for table in options.tables:
        path, response = table.rsplit(":", 1)
        frame = pd.read_csv(path, keep_default_na=False)
        # As numbers, so that no fold meets a level that its fit never saw.
        X = pd.get_dummies(frame.drop(columns=response)).to_numpy(dtype=float)
        y = frame[response].to_numpy(dtype=float)
        goodness = ss.fit(X, y, seed=0, threads=1).goodness
        folds, predicted = np.random.default_rng(0).permutation(len(y)) % options.folds, y.copy()
        for k in range(options.folds):
            fit = ss.fit(X[folds != k], y[folds != k], seed=k, chains=1, progress=False)
            predicted[folds == k] = fit.predict(X[folds == k])["mean"]
        scores = (
            goodness.r_squared,
            goodness.r_squared_cv,
            1 - np.mean((y - predicted) ** 2) / y.var(),
        )
        name = Path(path).name.split(".")[0]
        print_row(name, *("not given" if x is None else f"{x:.3f}" for x in scores))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(required=True)
    command = commands.add_parser("alarms")
    command.add_argument("--fits", type=int, default=100, help="for each design and size")
    command.add_argument("--seed", type=int, default=1)
    command.add_argument("--family", choices=RESPONSES, default="gaussian")
    command.set_defaults(run=alarms)
    commands.add_parser("cost").set_defaults(run=cost)
    command = commands.add_parser("validation")
    command.add_argument("tables", nargs="+", metavar="CSV:RESPONSE")
    command.add_argument("--folds", type=int, default=20)
    command.set_defaults(run=validation)
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    options.run(options)


if __name__ == "__main__":
    main()
