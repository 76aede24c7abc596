"""`fit` beside R's BGLR, susieR and glmnet, which must be installed.

bglr        the time that BayesC needs for two seeds to agree, at our model's size
susie       susieR's time, with its defaults
prediction  R² on held-out rows
"""

from timing import print_header, print_row, use_one_core  # isort: skip

import argparse

import numpy as np
from cases import PUBLIC, Case, in_r, largest_gap, load, parser_for, quietly, warm_up

import spikeslab as ss

AGREEMENT = 0.05
FOLDS = 5


def bglr(name: str, case: Case, options: argparse.Namespace) -> None:
    """Double BGLR's sweeps until two seeds agree, or one run takes `--beyond` times ours."""
    (X, y), forced = case.arrays(), len(case.always)
    X = X[:, X.std(axis=0) > 0]
    ours, sweeps = [], options.sweeps
    while True:
        theirs = []
        for seed in range(2):
            seconds, fit = case.fit(len(ours))
            ours.append((seconds, fit.pip, bool(fit.concerns)))
            share = (ours[0][1].sum() - forced) / (X.shape[1] - forced)
            settings = {"seed": seed, "sweeps": sweeps, "share": share, "forced": forced}
            theirs.append(in_r("bglr_pips", X, y, **settings))
        (times, pips, warned), (their_times, their_pips) = (
            zip(*x, strict=True) for x in (ours, theirs)
        )
        ratio, gap = np.median(their_times) / np.median(times), largest_gap(list(their_pips))
        if gap <= AGREEMENT or ratio > options.beyond:
            break
        sweeps *= 2
    print_row(
        name,
        f"{pips[0].sum() - forced:.0f}, {np.mean(their_pips, axis=0).sum():.0f}",
        np.median(times),
        f"{largest_gap(list(pips)):.3f}",
        sum(warned),
        f"{sweeps:,}",
        np.median(their_times),
        f"{gap:.3f}",
        f"{'more than ' * (gap > AGREEMENT)}{ratio:.1f}",
    )


def susie(name: str, case: Case, options: argparse.Namespace) -> None:
    X, y = case.arrays()
    runs = [(*case.fit(seed), in_r("susie", X, y)[0]) for seed in range(options.repeats)]
    times, fits, theirs = zip(*runs, strict=True)
    gap, warned = largest_gap([fit.pip for fit in fits]), sum(bool(fit.concerns) for fit in fits)
    ours, theirs = np.median(times), np.median(theirs)
    print_row(name, ours, f"{gap:.3f}", warned, theirs, ours / theirs)


def prediction(name: str, case: Case, options: argparse.Namespace) -> None:
    """Every method gets the same standardised columns, none of them forced."""
    X, y = case.arrays()
    fold = np.random.default_rng(0).permutation(len(y)) % FOLDS
    others = {"bglr": {"sweeps": options.sweeps}, "susie": {"L": 20}, "lasso": {}}
    predicted = np.zeros((1 + len(others), len(y)))
    for held in (fold == k for k in range(FOLDS)):
        Z = X[:, X[~held].std(axis=0) > 0]
        Z = (Z - Z[~held].mean(axis=0)) / Z[~held].std(axis=0)
        _, fit = quietly(ss.fit, Z[~held], y[~held], seed=0, threads=1, progress=False)
        predicted[0, held] = quietly(fit.predict, Z[held])[1]["mean"]
        for row, (method, settings) in enumerate(others.items(), 1):
            _, coefficients = in_r(method, Z[~held], y[~held], **settings)
            predicted[row, held] = coefficients[0] + Z[held] @ coefficients[1:]
    losses = (predicted - y) ** 2 / y.var()
    errors = (losses[1:] - losses[0]).std(axis=1, ddof=1) / np.sqrt(len(y))
    ours, *theirs = 1 - losses.mean(axis=1)
    cells = (f"{score:.3f} ± {error:.3f}" for score, error in zip(theirs, errors, strict=True))
    print_row(name, f"{ours:.3f}", *cells)


COMMANDS = {
    "bglr": (
        bglr,
        ("wheat", "mice", "effects200"),
        "terms in model (ours, BGLR's)|CPU s|gap|warnings|BGLR's sweeps|its CPU s|its gap|ratio",
    ),
    "susie": (susie, ("finemapping",), "CPU s|gap|warnings|susieR, CPU s|ours / susieR"),
    "prediction": (prediction, PUBLIC, "spikeslab|BGLR|susieR|lasso"),
}


def main() -> None:
    parser = parser_for(__doc__, ())
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.add_argument("command", choices=COMMANDS)
    parser.add_argument("--sweeps", type=int, default=1500, help="BGLR's first, or only, length")
    parser.add_argument("--beyond", type=float, default=20)
    parser.add_argument("--repeats", type=int, default=7)
    options = parser.parse_args()
    run, cases, header = COMMANDS[options.command]
    use_one_core()
    warm_up()
    print_header("table", *header.split("|"))
    for name in options.cases or cases:
        run(name, load(name, options.data), options)


if __name__ == "__main__":
    main()
