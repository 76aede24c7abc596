"""`spikeslab fit-summary`."""

from typing import Any

import spikeslab
from spikeslab.cli import shared
from spikeslab.regression.options import PriorOptions, ReadingOptions, SamplingOptions


def register(commands: Any) -> None:
    about = "Fit from marginal statistics and correlations, where there are no rows."
    command = shared.add_command(commands, "fit-summary", about, _run)
    command.add_argument("z", help="names and statistics, or a study's file, such as PLINK's")
    command.add_argument("R", help="the signed correlations: text, .npy, .npz or PLINK's binary")
    shared.add_out(command)
    for flag, text in {
        "--n": "the number of rows (default: from z's file)",
        "--panel-size": "the number of people behind R, if it is from a reference panel",
    }.items():
        command.add_argument(flag, type=int, metavar="N", help=text)
    command.add_argument(
        "--statistic", metavar="KIND", help="t, score or logistic (default: from z's file, or t)"
    )
    command.add_argument(
        "--variants", metavar="FILE", help="a .bim or .pvar that names R's rows and alleles"
    )
    command.add_argument(
        "--same-rows", action="store_true", help="z and R are known to come from the same rows"
    )
    groups = PriorOptions, SamplingOptions, ReadingOptions
    shared.add_options(command, *groups, without=("df", "sheet", "transpose"))


def _run(out: str, **options: Any) -> None:
    shared.fit_and_save(lambda: spikeslab.fit_summary(**options), out)
