"""`fit_summary` beside susieR's `susie_rss`, which the first two commands need.

accuracy DATA   on real genotypes, with statistics as studies publish them
speed           time and memory at thousands of variants
signs DATA      whether an R that counts the minor alleles is noticed, and a right one is doubted
reading         time and memory to find a locus in a whole study's file, beside pandas

A locus is 300 neighbouring variants of finemapping or mice. Its study is 20,000 people drawn with
replacement from the real ones, and a panel is drawn apart from it. Two variants have effects, whose
z would be between 5 and 12. An effect is found if a 95% set holds it, and a set is false if it
holds none.
"""

from timing import peak_gigabytes, print_header, print_row  # isort: skip

import argparse
import gzip
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from cases import load, quietly
from scipy.special import expit

import spikeslab as ss
from spikeslab.regression.families.registry import FAMILIES
from spikeslab.regression.sources.summary.inputs import read_statistics
from spikeslab.regression.sources.summary_source import SummarySource

PEOPLE, VARIANTS = 20_000, 300
KINDS = (
    "exact",
    "missing calls",
    "some people unmeasured",
    "covariates",
    "logistic",
    "score",
    "unequal n",
    "panel of 500",
    "panel of 5,000",
    "one flipped allele",
)
SUSIE = """
for (name in commandArgs(TRUE)) {
  file <- file(name, "rb"); size <- readBin(file, "double", 2); d <- size[1]
  z <- readBin(file, "double", d); R <- matrix(readBin(file, "double", d * d), d); close(file)
  loadNamespace("susieR")
  time <- system.time(sets <- tryCatch(
    suppressMessages(suppressWarnings(susieR::susie_rss(z, R, n = size[2])))$sets$cs,
    error = function(e) NULL))
  cat(sum(time[1:2]), sapply(sets, function(s) paste(s - 1, collapse = ",")), "\\n")
}
"""


def susie_rss(loci: list[tuple[np.ndarray, np.ndarray, int]]) -> list[tuple[float, list[set[int]]]]:
    """The CPU seconds and the credible sets, with its defaults."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, str(k)) for k in range(len(loci))]
        for path, (z, R, n) in zip(paths, loci, strict=True):
            np.concatenate([[len(z), n], z, R.ravel()]).tofile(path)
        (script := Path(folder, "run.R")).write_text(SUSIE)
        out = subprocess.check_output(["Rscript", script, *paths], text=True)
    rows = (line.split() for line in out.splitlines())
    return [(float(cpu), [{*map(int, s.split(","))} for s in sets]) for cpu, *sets in rows]


def standardised(X: np.ndarray) -> np.ndarray:
    """A variant that does not vary becomes zero."""
    X = X - X.mean(axis=0)
    return X / np.fmax(np.linalg.norm(X, axis=0), 1e-9)


def correlations(X: np.ndarray) -> np.ndarray:
    X = standardised(X)
    np.fill_diagonal(R := X.T @ X, 1)
    return R


def t_statistics(X: np.ndarray, y: np.ndarray, seen: Any = 1.0, spent: int = 0) -> np.ndarray:
    """Each variant on the rows where it is `seen`."""
    seen = np.broadcast_to(seen, X.shape) * 1.0
    n, X = seen.sum(axis=0), X * seen
    sums, squares = y @ seen, y**2 @ seen
    spread = (np.sum(X**2, axis=0) - X.sum(axis=0) ** 2 / n) * (squares - sums**2 / n)
    r = (y @ X - X.sum(axis=0) * sums / n) / np.sqrt(spread)
    return r * np.sqrt((n - 2 - spent) / (1 - r * r))


def wald_statistics(X: np.ndarray, y: np.ndarray) -> np.ndarray:
    """A logistic regression on each variant, by Newton's method on its table of counts."""
    codes, g = np.rint(X), np.arange(3.0)[:, None]
    counts, ones = (np.array([w @ (codes == k) for k in range(3)]) for w in (np.ones(len(y)), y))
    a, b = np.full(X.shape[1], np.log(y.mean() / (1 - y.mean()))), np.zeros(X.shape[1])
    for _ in range(12):
        p = expit(a + b * g)
        i0, i1, i2 = (np.sum(counts * p * (1 - p) * g**k, axis=0) for k in range(3))
        u0, u1 = (np.sum((ones - counts * p) * g**k, axis=0) for k in range(2))
        step = (u1 - i1 / i0 * u0) / (i2 - i1**2 / i0)
        a, b = a + (u0 - i1 * step) / i0, b + step
    return b * np.sqrt(i2 - i1**2 / i0)


def locus(kind: str, G: np.ndarray, rng: np.random.Generator) -> tuple[dict[str, Any], set[int]]:
    """The arguments of `fit_summary`, and the variants that have effects."""
    start, n = rng.integers(G.shape[1] - VARIANTS), PEOPLE
    G = G[:, start : start + VARIANTS]
    X, causal = G[rng.integers(len(G), size=n)], rng.choice(VARIANTS, 2, replace=False)
    sizes = rng.uniform(5, 12, 2) * rng.choice([-1, 1], 2)
    if kind == "score":  # a very strong locus, where score and t statistics part
        sizes[0] *= 8
    signal = standardised(X[:, causal]) @ sizes
    y, R, options = signal + rng.normal(size=n), correlations(X), {"n": n}
    if kind == "missing calls":
        seen = rng.random(X.shape) > 0.005
        z, both, known = t_statistics(X, y, seen), seen.T * 1.0 @ seen, X * seen
        sums, squares = known.T @ seen, (known**2).T @ seen
        spread = squares - sums**2 / both
        R = (known.T @ known - sums * sums.T / both) / np.sqrt(spread * spread.T)
    elif kind == "some people unmeasured":
        z, options["n"] = t_statistics(X[: n - n // 20], y[: n - n // 20]), n - n // 20
    elif kind == "covariates":  # two of the five follow the genotypes a little, as ancestry does
        C = rng.normal(size=(n, 5))
        C[:, :2] += 0.2 * n**0.5 * standardised(X @ rng.normal(size=(VARIANTS, 2)))
        Q, both = np.linalg.qr(standardised(C))[0], np.column_stack([X, y + C @ np.full(5, 0.3)])
        both -= Q @ (Q.T @ both)
        z = t_statistics(both[:, :-1], both[:, -1], spent=5)
    elif kind == "logistic":  # about a fifth are cases
        z = wald_statistics(X, 1.0 * (rng.random(n) < expit(2.5 * signal - 1.4)))
        options["statistic"] = "logistic"
    elif kind == "score":
        z, options["statistic"] = n**0.5 * standardised(y) @ standardised(X), "score"
    elif kind == "unequal n":  # a tenth of the variants are in 70% of the people
        seen = (np.arange(n) < 0.7 * n)[:, None] | (rng.random(VARIANTS) > 0.1)
        z, options["n"] = t_statistics(X, y, seen), seen.sum(axis=0)
    else:
        z = t_statistics(X, y)
    if kind.startswith("panel"):
        options["panel_size"] = size = int(kind.split()[-1].replace(",", ""))
        R = correlations(G[rng.integers(len(G), size=size)])
    if kind == "one flipped allele":
        z[rng.choice(np.argsort(-np.abs(z))[:10])] *= -1
    return {"z": z, "R": R, **options}, set(causal.tolist())


def sets_of(fit: Any) -> list[set[int]]:
    return [{int(term[1:]) for term in terms} for terms in fit.credible_sets()["terms"]]


def tally(sets: list[set[int]], truth: set[int]) -> Counter[str]:
    found, false = len(truth & set().union(*sets)), sum(not each & truth for each in sets)
    return Counter(found=found, false=false, sets=len(sets))


def genotypes(folder: Path) -> list[np.ndarray]:
    pools = []
    for name in ("finemapping", "mice"):
        G = load(name, folder).arrays()[0].astype(float)
        G = np.rint(G - G.min(axis=0))
        pools.append(G[:, np.fmin(G.mean(axis=0), 2 - G.mean(axis=0)) > 0.04])
    return pools


def accuracy(options: argparse.Namespace) -> None:
    pools = genotypes(options.data)
    titles = "statistics|effects|found|susieR|false sets|susieR|refused|warned|mixing warnings"
    print_header(*titles.split("|"))
    for kind in options.kinds:
        rng, ours = np.random.default_rng([options.seed, KINDS.index(kind)]), Counter[str]()
        loci = [locus(kind, pools[k % 2], rng) for k in range(options.loci)]
        for seed, (given, truth) in enumerate(loci):
            try:
                fit = quietly(ss.fit_summary, **given, seed=seed, threads=1, progress=False)[1]
            except ValueError:
                ours["refused"] += 1
                continue
            ours += tally(sets_of(fit), truth)
            ours += Counter(warned=bool(fit.notes), unmixed=bool(fit.concerns))
        runs = susie_rss([(given["z"], given["R"], np.max(given["n"])) for given, _ in loci])
        pairs = zip(runs, loci, strict=True)
        theirs = sum((tally(sets, truth) for (_, sets), (_, truth) in pairs), Counter[str]())
        false = (f"{x['false']} of {x['sets']}" for x in (ours, theirs))
        rest = (ours[key] for key in ("refused", "warned", "unmixed"))
        print_row(kind, 2 * len(loci), ours["found"], theirs["found"], *false, *rest)


def verdict(given: dict[str, Any], z: pd.DataFrame, R: np.ndarray) -> str:
    """What is said of the alleles before sampling, if the .bim counts A."""
    bim = pd.DataFrame({"chr": 1, "id": z.ID, "cm": 0, "bp": z.index + 1, "a1": "A", "a2": "G"})
    try:
        read = read_statistics(z, R, given["n"], bim)
        kind, panel = given.get("statistic"), given.get("panel_size")
        notes = SummarySource(read, FAMILIES["gaussian"], kind, panel, False).reduced.notes
    except ValueError as error:
        return "refused" if "ref-based" in str(error) else "refused otherwise"
    if read.R.signs is not None:
        return "mended"
    return "warned" if any("ref-based" in note for note in notes) else "silent"


def signs(options: argparse.Namespace) -> None:
    """A is the major allele of a share of the variants. z counts the minor allele, or else A."""
    pools = [np.where(G.mean(axis=0) > 1, 2 - G, G) for G in genotypes(options.data)]
    outcomes, counts = (
        ("mended", "refused", "warned", "silent", "refused otherwise"),
        Counter[Any](),
    )
    for kind in options.kinds:
        rng = np.random.default_rng([options.seed, KINDS.index(kind)])
        for k in range(options.loci):
            given = locus(kind, pools[k % 2], rng)[0]
            to_A = np.where(rng.random(VARIANTS) < rng.choice([0.02, 0.2, 0.5]), -1, 1)
            table = pd.DataFrame({"ID": [f"rs{j}" for j in range(VARIANTS)]})
            tables = {
                "minor": table.assign(A1=np.where(to_A > 0, "A", "G"), z=given["z"]),
                "A": table.assign(A1="A", z=given["z"] * to_A),
            }
            matrices = {"A": given["R"] * np.outer(to_A, to_A), "minor": given["R"]}
            for in_R, in_z in (("A", "minor"), ("minor", "minor"), ("minor", "A")):
                counts[in_R, in_z, verdict(given, tables[in_z], matrices[in_R])] += 1
    print_header("R counts", "z counts", *outcomes)
    for pair in dict.fromkeys(key[:2] for key in counts):
        print_row(*pair, *(counts[*pair, outcome] for outcome in outcomes))


def write_study(folder: Path, rows: int, d: int = 1000) -> None:
    """A sorted GWAS-SSF file with a variant every 300 bases, and R for d in its middle."""
    rng, step = np.random.default_rng(0), 100_000
    with gzip.open(folder / "z.tsv.gz", "wt", compresslevel=1) as file:
        for start in range(0, rows, step):
            k = np.arange(start, start + step)
            table = pd.DataFrame({"chromosome": 1 + k // 500_000})
            table = table.assign(base_pair_location=300 * (1 + k % 500_000))
            table = table.assign(effect_allele="A", other_allele="G")
            for name in ("beta", "standard_error", "effect_allele_frequency", "p_value"):
                table[name] = (rng.normal(size=step) if name == "beta" else rng.random(step)).round(
                    6
                )
            table = table.assign(standard_error=table.standard_error + 0.5)
            table = table.assign(rsid=[f"rs{j}" for j in k], n=50_000)
            table.to_csv(file, sep="\t", index=False, header=not start)
            if start <= rows // 2 < start + step:
                bim = table.assign(cm=0).iloc[step // 2 : step // 2 + d, [0, 8, 10, 1, 2, 3]]
                bim.to_csv(folder / "R.bim", sep="\t", index=False, header=False)
                bim.rsid.to_csv(folder / "R.names", index=False, header=False)
    np.save(folder / "R.npy", np.eye(d))


def reading(options: argparse.Namespace) -> None:
    """Each read has its own process. Files are kept in the folder, for another run."""
    print_header("rows", "reader", "s", "CPU s", "peak GB", "time over pandas'")
    for rows in options.rows:
        if not (folder := options.folder / str(rows)).exists():
            folder.mkdir(parents=True)
            write_study(folder, rows)
        turns: dict[str, list[list[float]]] = {reader: [] for reader in options.readers}
        for _ in range(options.repeats):
            for reader, results in turns.items():
                out = subprocess.check_output([sys.executable, __file__, "read", folder, reader])
                results.append(list(map(float, out.split())))
        medians = {reader: np.median(x, axis=0) for reader, x in turns.items() if x}
        for reader, median in medians.items():
            print_row(f"{rows:,}", reader, *median, median[0] / medians["pandas"][0])


def read(options: argparse.Namespace) -> None:
    """pandas only parses the file in chunks, and keeps nothing."""
    z, start = options.folder / "z.tsv.gz", (time.perf_counter(), time.process_time())
    if options.reader == "pandas":
        assert sum(map(len, pd.read_csv(z, sep="\t", chunksize=100_000)))
    else:
        variants = options.folder / f"R.{options.reader}"
        assert len(read_statistics(z, options.folder / "R.npy", None, variants).names) == 1000
    print(time.perf_counter() - start[0], time.process_time() - start[1], peak_gigabytes())


def wide_locus(d: int, panel: int = 2000) -> tuple[np.ndarray, np.ndarray, int]:
    """Three effects in 50,000 people, with a chain of correlations and R from a panel."""
    rng, n = np.random.default_rng(0), 50_000
    links = rng.choice([0.0, 0.7, 0.9, 0.97, 0.995], d, p=[0.02, 0.08, 0.2, 0.4, 0.3])
    X = rng.standard_normal((d, panel + 1), dtype=np.float32)
    for j in range(1, d):
        X[j] = links[j] * X[j - 1] + (1 - links[j] ** 2) ** 0.5 * X[j]
    z, along = X[:, -1].astype(float), np.cumsum(np.log(links + 1e-30))
    for j, size in zip(rng.choice(d, 3), (10, -8, 7), strict=True):
        z += size * np.exp(-np.abs(along - along[j]))
    return z, correlations(X[:, :-1].T.astype(float)), n


def speed(options: argparse.Namespace) -> None:
    quietly(ss.fit_summary, *wide_locus(300))  # compiles
    print_header("variants", "CPU s", "sets", "susie_rss, CPU s", "sets", "ratio", "peak over R")
    for d in options.sizes:
        given, turns = wide_locus(d), []
        for seed in range(options.repeats):
            ours, fit = quietly(ss.fit_summary, *given, panel_size=2000, seed=seed, threads=1)
            ((theirs, sets),) = susie_rss([given])
            turns.append((ours, theirs))
        with tempfile.TemporaryDirectory() as folder:
            np.save(f"{folder}/z.npy", given[0])
            np.save(f"{folder}/R.npy", given[1])
            peak = float(subprocess.check_output([sys.executable, __file__, "peak", folder]))
        ours, theirs = np.median(turns, axis=0)
        print_row(
            d, ours, len(sets_of(fit)), theirs, len(sets), ours / theirs, peak / (8e-9 * d * d)
        )


def peak(options: argparse.Namespace) -> None:
    z, R = (np.load(Path(options.folder, name)) for name in ("z.npy", "R.npy"))
    quietly(ss.fit_summary, z, R, 50_000, panel_size=2000, seed=0, progress=False)
    print(peak_gigabytes())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(required=True)
    for run, kinds, loci in ((accuracy, KINDS, 50), (signs, KINDS[:-1], 20)):
        (command := commands.add_parser(run.__name__)).set_defaults(run=run)
        command.add_argument("data", type=Path, help="a folder with finemapping and mice")
        command.add_argument("--kinds", nargs="+", choices=KINDS, default=kinds)
        command.add_argument("--loci", type=int, default=loci)
        command.add_argument("--seed", type=int, default=1)
    (command := commands.add_parser("reading")).set_defaults(run=reading)
    command.add_argument("folder", type=Path, help="where the files are written: 300 MB")
    command.add_argument("--rows", nargs="+", type=int, default=[1_000_000, 10_000_000])
    command.add_argument("--readers", nargs="+", default=["pandas", "bim", "names"])
    command.add_argument("--repeats", type=int, default=2)
    (command := commands.add_parser("read")).set_defaults(run=read)
    command.add_argument("folder", type=Path)
    command.add_argument("reader")
    (command := commands.add_parser("speed")).set_defaults(run=speed)
    command.add_argument("--sizes", nargs="+", type=int, default=[2000, 4000, 4400, 5000, 10_000])
    command.add_argument("--repeats", type=int, default=3)
    (command := commands.add_parser("peak")).set_defaults(run=peak)
    command.add_argument("folder")
    options = parser.parse_args()
    options.run(options)


if __name__ == "__main__":
    main()
