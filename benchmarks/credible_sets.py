"""Coverage, power and size of credible sets, beside susieR's, on real genotypes.

    python benchmarks/credible_sets.py finemapping.csv.gz --responses 400

The table's own response is ignored. Each simulated one has 1 to 5 effects, at columns chosen at
random, with normal sizes per allele, and Gaussian noise that leaves them 5% to 40% of the variance.
Both methods run at their defaults, on the same responses. It needs Rscript and susieR.
"""

import argparse
import itertools
import subprocess
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from timing import print_header, print_row

import spikeslab as ss

EFFECTS, SHARES = (1, 2, 3, 4, 5), (0.05, 0.1, 0.2, 0.4)
SUSIE = """
paths <- commandArgs(TRUE)
X <- as.matrix(read.csv(paths[1], header = FALSE)) + 0
Y <- as.matrix(read.csv(paths[2], header = FALSE))
for (i in seq_len(ncol(Y))) {
  fit <- suppressMessages(susieR::susie(X, Y[, i], L = 10, coverage = 0.95, min_abs_corr = 0.5))
  for (set in fit$sets$cs) cat(i - 1, set - 1, "\\n")
}
"""

Sets = list[list[set[int]]]


def simulate(X: np.ndarray, count: int, seed: int) -> tuple[np.ndarray, list[set[int]]]:
    """A column per response, and the columns of X that have an effect on each."""
    rng, responses, truths = np.random.default_rng(seed), [], []
    for effects, share in itertools.islice(
        itertools.cycle(itertools.product(EFFECTS, SHARES)), count
    ):
        causal = rng.choice(X.shape[1], effects, replace=False)
        signal = X[:, causal] @ rng.normal(size=effects)
        responses.append(signal + signal.std() * np.sqrt(1 / share - 1) * rng.normal(size=len(X)))
        truths.append(set(causal.tolist()))
    return np.column_stack(responses), truths


def ours(X: np.ndarray, Y: np.ndarray) -> Sets:
    sets, unmixed, alarmed, start = [], 0, 0, time.process_time()
    for seed, y in enumerate(Y.T):
        with warnings.catch_warnings(action="ignore"):
            fit = ss.fit(X, y, seed=seed, threads=1, progress=False)
        sets.append([{int(term[1:]) for term in terms} for terms in fit.credible_sets()["terms"]])
        unmixed += bool(fit.concerns)
        alarmed += any("collinear" not in note for note in fit.notes)
    print(
        f"Of {len(sets)} fits, {unmixed} had a mixing warning and {alarmed} a warning from the "
        f"model checks; each took {(time.process_time() - start) / len(sets):.2f} CPU s."
    )
    return sets


def susie(X: np.ndarray, Y: np.ndarray) -> Sets:
    with tempfile.TemporaryDirectory() as folder:
        script, *paths = (Path(folder, name) for name in ("susie.R", "X.csv", "Y.csv"))
        script.write_text(SUSIE)
        for path, values in zip(paths, (X, Y), strict=True):
            np.savetxt(path, values, delimiter=",")
        printed = subprocess.check_output(["Rscript", script, *paths], text=True)
    sets: Sets = [[] for _ in Y.T]
    for line in printed.splitlines():
        response, *columns = map(int, line.split())
        sets[response].append(set(columns))
    return sets


def ratio(counts: np.ndarray, totals: np.ndarray) -> str:
    """A ratio of sums, with a standard error that treats each response as one observation."""
    value = counts.sum() / totals.sum()
    return f"{value:.3f} ± {np.linalg.norm(counts - value * totals) / totals.sum():.3f}"


def report(methods: dict[str, Sets], truths: list[set[int]]) -> None:
    effects, found = np.array([len(truth) for truth in truths]), {}
    print_header("method", "sets", "coverage", "power", "median size", "mean size")
    for name, sets in methods.items():
        pairs = list(zip(sets, truths, strict=True))
        right = np.array([sum(bool(s & truth) for s in some) for some, truth in pairs])
        found[name] = np.array([len(truth & set().union(*some)) for some, truth in pairs])
        sizes = [len(s) for some in sets for s in some]
        coverage = ratio(right, np.array([len(some) for some in sets]))
        power = ratio(found[name], effects)
        print_row(name, len(sizes), coverage, power, np.median(sizes), np.mean(sizes))
    print(f"\nPaired difference in power: {ratio(found['spikeslab'] - found['susieR'], effects)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("genotypes", help="a CSV file with a column per variant")
    parser.add_argument("--response", default="y", help="a column to ignore")
    parser.add_argument("--responses", type=int, default=400)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    frame = pd.read_csv(options.genotypes).drop(columns=options.response, errors="ignore")
    X = frame.loc[:, frame.nunique() > 1].to_numpy(dtype=float)
    Y, truths = simulate(X, options.responses, options.seed)
    theirs = susie(X, Y)  # first, so that a missing R is known at once
    report({"spikeslab": ours(X, Y), "susieR": theirs}, truths)


if __name__ == "__main__":
    main()
