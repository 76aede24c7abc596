"""`spikeslab fit`."""

import argparse
from typing import Any

import spikeslab
from spikeslab.cli import shared


def register(commands: Any) -> None:
    about = "Fit a regression, print its leading terms, and save a folder with a report."
    fit = shared.add_command(commands, "fit", about, _run)
    fit.add_argument("data", help=shared.TABLE)
    fit.add_argument("--response", required=True, metavar="NAME", help="the column to explain")
    shared.add_out(fit)
    fit.add_argument(
        "--family",
        metavar="NAME",
        help="gaussian, student (heavy tails) or binomial (logistic); by default binomial for a "
        "response of two words, such as yes and no, and otherwise gaussian",
    )
    fit.add_argument(
        "--weights", metavar="NAME", help="a column that divides the variance of each row's noise"
    )
    for flag, text in {
        "--always": "columns that are in every model",
        "--drop": "columns to ignore",
        "--factors": "columns to code as factors even if they hold numbers",
    }.items():
        fit.add_argument(flag, type=shared.names, action="extend", metavar="A,B", help=text)
    fit.add_argument(
        "--reference",
        type=_references,
        action="extend",
        metavar="A=LEVEL",
        help="compare a factor's other levels with this one (default: a term for every level); "
        "for a response with two levels, the one that counts as 0",
    )
    fit.add_argument(
        "--missing",
        metavar="HOW",
        help="drop (default) leaves out rows with gaps; impute fills the gaps",
    )
    shared.add_priors(fit).add_argument(
        "--df", type=float, metavar="X", help="fix the degrees of freedom of the student family"
    )
    shared.add_sampling(fit)
    shared.add_reading(fit)


def _run(data: str, out: str, **options: Any) -> None:
    if "reference" in options:
        options["reference"] = dict(options["reference"])
    shared.fit_and_save(lambda: spikeslab.fit(data, **options), out)


def _references(text: str) -> list[tuple[str, str]]:
    """Pairs such as site=aa, separated as names are. A level can hold an equals sign."""
    pairs = [item.partition("=") for item in shared.names(text)]
    if not (pairs and all(name and level for name, _, level in pairs)):
        raise argparse.ArgumentTypeError(f"expected COLUMN=LEVEL; got {text!r}")
    return [(name, level) for name, _, level in pairs]
