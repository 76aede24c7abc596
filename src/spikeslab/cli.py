"""The `spikeslab` command. Heavy modules load only once the arguments are known to be good."""

import argparse
import atexit
import csv
import gc
import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import spikeslab


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 0, or 1 after a one-line error."""
    options = vars(_parser().parse_args(argv))
    command = options.pop("command")
    if argv is None:  # the process is ours
        # Importing pandas and Numba makes a million objects that live to the end. Searching them
        # for garbage, as they are made and again at exit, is a fifth of a small fit's time.
        gc.set_threshold(1_000_000)
        atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name the terminal cannot show
    # Ending by an exception lets a half-built folder be removed.
    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            command(**options)
            sys.stdout.flush()
    except BrokenPipeError:
        # The reader, such as `head`, has all it wants. Python flushes again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        return 1
    except (ValueError, TypeError, MemoryError) as error:
        _say("error", str(error) or "out of memory")
        return 1
    except KeyboardInterrupt:
        _say("error", "interrupted")
        return 130
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 0


def _fit(data: str, out: str, **options: Any) -> None:
    from spikeslab.regression.output.folder import REPORT, check_destination, save_fit
    from spikeslab.regression.output.terminal import short_table

    check_destination(out)
    if "reference" in options:
        options["reference"] = dict(options["reference"])
    fit = spikeslab.fit(data, **options)
    digest = save_fit(fit, out)
    print(short_table(fit, digest))
    print(f"\nSaved. Open {Path(out, REPORT)} for the full report.")


def _predict(folder: str, data: str, **options: Any) -> None:
    predictions = spikeslab.load_fit(folder).predict(data, **options)
    predictions.to_csv(sys.stdout, index=False, lineterminator="\n")


def _say(kind: str, message: object) -> None:
    print(f"spikeslab: {kind}: {' '.join(str(message).splitlines())}", file=sys.stderr)


def _names(text: str) -> list[str]:
    """Names separated by commas. As in a CSV file, double quotes protect a comma."""
    return [
        name for row in csv.reader(io.StringIO(text), skipinitialspace=True) for name in row if name
    ]


def _references(text: str) -> list[tuple[str, str]]:
    """Pairs such as site=aa, separated as names are. A level can hold an equals sign."""
    pairs = [item.partition("=") for item in _names(text)]
    if not (pairs and all(name and level for name, _, level in pairs)):
        raise argparse.ArgumentTypeError(f"expected COLUMN=LEVEL; got {text!r}")
    return [(name, level) for name, _, level in pairs]


class _Parser(argparse.ArgumentParser):
    """Errors take one line, and an option that is not given keeps the library's default."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, argument_default=argparse.SUPPRESS, **settings)

    def error(self, message: str) -> NoReturn:
        _say("error", f"{message} (see {self.prog} --help)")
        raise SystemExit(2)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="spikeslab", description="Bayesian variable selection for your table.")
    parser.add_argument("--version", action="version", version=f"spikeslab {spikeslab.__version__}")
    commands = parser.add_subparsers(required=True, title="commands")
    table = "a CSV, TSV, space-separated, xlsx or Parquet file"

    about = "Fit a regression, print its leading terms, and save a folder with a report."
    fit = commands.add_parser("fit", help=about, description=about)
    fit.set_defaults(command=_fit)
    fit.add_argument("data", help=table)
    fit.add_argument("--response", required=True, metavar="NAME", help="the column to explain")
    fit.add_argument(
        "--out", required=True, metavar="FOLDER", help="where to save; replaces an earlier fit"
    )
    for flag, text in {
        "--always": "columns that are in every model",
        "--drop": "columns to ignore",
        "--factors": "columns to code as factors even if they hold numbers",
    }.items():
        fit.add_argument(flag, type=_names, action="extend", metavar="A,B", help=text)
    fit.add_argument(
        "--reference",
        type=_references,
        action="extend",
        metavar="A=LEVEL",
        help="compare a factor's other levels with this one (default: a term for every level)",
    )
    fit.add_argument(
        "--missing",
        metavar="HOW",
        help="drop (default) leaves out rows with gaps; impute fills the gaps",
    )

    priors = fit.add_argument_group("priors (each parameter is learned unless fixed)")
    priors.add_argument("--slab", metavar="NAME", help="gaussian (default) or laplace")
    for flag, text in {
        "--sigma": "fix the noise sd, in the response's units",
        "--q": "fix the prior probability of inclusion",
        "--slab-sd": "fix the slab's sd, in response sds per predictor sd",
    }.items():
        priors.add_argument(flag, type=float, metavar="X", help=text)

    sampling = fit.add_argument_group("sampling")
    sampling.add_argument("--seed", type=int, default=0, metavar="N", help="default 0")
    for flag, text in {
        "--draws": "draws kept per chain (default 5000)",
        "--burn-in": "steps discarded per chain (default 2000)",
        "--thin": "steps per draw kept (default 1)",
        "--chains": "default 4",
        "--threads": "chains run at once (default one per core)",
    }.items():
        sampling.add_argument(flag, type=int, metavar="N", help=text)

    about = "Write CSV with mean, lower and upper to standard output, a row per input row."
    predict = commands.add_parser("predict", help=about, description=about)
    predict.set_defaults(command=_predict)
    predict.add_argument("folder", help="a folder saved by fit")
    predict.add_argument("data", help=table)
    predict.add_argument(
        "--level", type=float, metavar="P", help="the interval's probability (default 0.95)"
    )

    for command in (fit, predict):
        reading = command.add_argument_group("reading (needed only where a file is ambiguous)")
        reading.add_argument("--encoding", metavar="NAME", help="such as cp1251 or gbk")
        reading.add_argument("--decimal", metavar="MARK", help="the decimal mark: . or ,")
        reading.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
        reading.add_argument(
            "--transpose", action="store_true", help="the file has a row for each variable"
        )
    return parser
