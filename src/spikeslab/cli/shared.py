"""The flags that several subcommands have, and how those that fit end."""

import argparse
import csv
import io
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from spikeslab.regression.result import Fit

TABLE = "a CSV, TSV, space-separated, xlsx or Parquet file"


def add_command(
    commands: Any, name: str, about: str, run: Callable[..., None]
) -> argparse.ArgumentParser:
    """A subcommand that calls `run` with the arguments that the user gave, as keywords."""
    command: argparse.ArgumentParser = commands.add_parser(name, help=about, description=about)
    command.set_defaults(command=run)
    return command


def names(text: str) -> list[str]:
    """Names separated by commas. As in a CSV file, double quotes protect a comma."""
    return [
        name for row in csv.reader(io.StringIO(text), skipinitialspace=True) for name in row if name
    ]


def add_out(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--out", required=True, metavar="FOLDER", help="where to save; replaces an earlier fit"
    )


def add_priors(command: argparse.ArgumentParser) -> Any:
    """Returns the group, to which a command can add."""
    priors = command.add_argument_group("priors (each parameter is learned unless fixed)")
    priors.add_argument("--slab", metavar="NAME", help="gaussian (default) or laplace")
    for flag, text in {
        "--sigma": "fix the noise sd, in the response's units",
        "--q": "fix the prior probability of inclusion",
        "--slab-sd": "fix the slab's sd, in response sds per predictor sd",
    }.items():
        priors.add_argument(flag, type=float, metavar="X", help=text)
    priors.add_argument(
        "--prior-odds",
        metavar="FILE",
        help="two columns: a term, and what multiplies its prior odds of inclusion",
    )
    return priors


def add_sampling(command: argparse.ArgumentParser) -> None:
    sampling = command.add_argument_group("sampling")
    sampling.add_argument("--seed", type=int, default=0, metavar="N", help="default 0")
    for flag, text in {
        "--draws": "draws kept per chain (default 5000)",
        "--burn-in": "steps discarded per chain (default 2000)",
        "--thin": "steps per draw kept (default 1)",
        "--chains": "default 4",
        "--threads": "chains run at once (default one per core)",
    }.items():
        sampling.add_argument(flag, type=int, metavar="N", help=text)


def add_text_reading(command: argparse.ArgumentParser) -> Any:
    """Returns the group, to which a command can add."""
    reading = command.add_argument_group("reading (needed only where a file is ambiguous)")
    reading.add_argument("--encoding", metavar="NAME", help="such as cp1251 or gbk")
    reading.add_argument("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    return reading


def add_reading(command: argparse.ArgumentParser) -> None:
    reading = add_text_reading(command)
    reading.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    reading.add_argument(
        "--transpose", action="store_true", help="the file has a row for each variable"
    )


def fit_and_save(make_fit: Callable[[], "Fit"], out: str) -> None:
    """Refuse a bad destination at once; then fit, save, and print the leading terms in any case."""
    from spikeslab.regression.output.digest import Digest
    from spikeslab.regression.output.folder import REPORT, check_destination, save_fit
    from spikeslab.regression.output.terminal import short_table

    check_destination(out)
    fit = make_fit()
    digest = Digest.of(fit)
    try:
        save_fit(fit, out, digest)
    finally:
        print(short_table(fit, digest), flush=True)
    print(f"\nSaved. Open {Path(out, REPORT)} for the full report.")
