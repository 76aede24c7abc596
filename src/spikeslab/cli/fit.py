"""`spikeslab fit`."""

import argparse
from collections.abc import Callable
from typing import Any

import spikeslab
from spikeslab.cli import shared


def register(commands: Any) -> None:
    about = "Fit a regression, print its leading terms, and save a folder with a report."
    fit = shared.add_command(commands, "fit", about, _run)
    fit.set_defaults(refuse=fit.error)
    fit.add_argument("data", help=shared.TABLE)
    fit.add_argument("--response", metavar="NAME", help="the column to explain")
    fit.add_argument(
        "--formula", metavar="TEXT", help="the response and the terms, as in 'y ~ . + a:b + log(x)'"
    )
    shared.add_out(fit)
    fit.add_argument(
        "--family",
        metavar="NAME",
        help="such as student (heavy tails), binomial (logistic), negative_binomial (counts) or "
        "tobit (a floor or ceiling); by default binomial for a response of two words, such as yes "
        "and no, and otherwise gaussian",
    )
    for flag, text in {
        "--weights": "a column that divides the variance of each row's noise",
        "--frequency": "a column that says how many rows each one stands for",
        "--trials": "a column of the trials whose successes the response counts",
        "--exposure": "a column of the time or area over which the response was counted",
    }.items():
        fit.add_argument(flag, metavar="NAME", help=text)
    fit.add_argument(
        "--background", action="store_true", help="give every term a small effect as well"
    )
    for flag, text in {
        "--random": "factors whose levels get intercepts with a learned sd, such as subjects",
        "--always": "columns that are in every model",
        "--drop": "columns to ignore",
        "--factors": "columns to code as factors even if they hold numbers",
        "--missing-values": "codes that stand for a gap, as in --missing-values=-9",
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


def _run(data: str, out: str, refuse: Callable[[str], None], **options: Any) -> None:
    if not options.keys() & {"response", "formula"}:
        refuse("the following arguments are required: --response or --formula")
    if "reference" in options:
        options["reference"] = dict(options["reference"])
    shared.fit_and_save(lambda: spikeslab.fit(data, **options), out)


def _references(text: str) -> list[tuple[str, str]]:
    """Pairs such as site=aa, separated as names are. A level can hold an equals sign."""
    pairs = [item.partition("=") for item in shared.names(text)]
    if not (pairs and all(name and level for name, _, level in pairs)):
        raise argparse.ArgumentTypeError(f"expected COLUMN=LEVEL; got {text!r}")
    return [(name, level) for name, _, level in pairs]
