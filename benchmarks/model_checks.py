"""How often the model checks raise a false alarm, and how right the cross-validated R² is.

python benchmarks/model_checks.py alarms
python benchmarks/model_checks.py validation examples/diabetes.csv:y wheat.csv.gz:y
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from timing import print_header, print_row

import spikeslab as ss

# The checks read a few draws only, so short chains serve.
SHORT = {"draws": 500, "burn_in": 300, "chains": 1, "progress": False}
SIZES = [(20, 5), (50, 100), (100, 20), (200, 200), (1000, 10)]
DESIGNS = {
    "normal": lambda rng, n, d: rng.normal(size=(n, d)),
    "correlated at 0.8": lambda rng, n, d: rng.normal(size=(n, d)) + 2 * rng.normal(size=(n, 1)),
    "genotypes": lambda rng, n, d: rng.binomial(2, rng.uniform(0.05, 0.5, d), (n, d)),
    "log-normal": lambda rng, n, d: rng.lognormal(size=(n, d)),
}
# Notes that are no check of the model.
HARMLESS = ("collinear", "left out")


def alarms(options: argparse.Namespace) -> None:
    rng = np.random.default_rng(options.seed)
    print_header("predictors", *(f"{n:,} × {d}" for n, d in SIZES), "all")
    for name, design in DESIGNS.items():
        raised = np.zeros((len(SIZES), options.fits))
        for size, seed in np.ndindex(raised.shape):
            n, d = SIZES[size]
            X = design(rng, n, d)
            beta = rng.normal(size=d) * (rng.random(d) < 3 / d) / np.fmax(X.std(axis=0), 0.1)
            fit = ss.fit(X, X @ beta + rng.normal(size=n), seed=seed, **SHORT)
            raised[size, seed] = any(all(w not in note for w in HARMLESS) for note in fit.notes)
        print_row(name, *(f"{share:.1%}" for share in (*raised.mean(axis=1), raised.mean())))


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
    command.set_defaults(run=alarms)
    command = commands.add_parser("validation")
    command.add_argument("tables", nargs="+", metavar="CSV:RESPONSE")
    command.add_argument("--folds", type=int, default=20)
    command.set_defaults(run=validation)
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    options.run(options)


if __name__ == "__main__":
    main()
