"""`spikeslab fit-summary`."""

from typing import Any

import spikeslab
from spikeslab.cli import shared


def register(commands: Any) -> None:
    about = "Fit from marginal t statistics and correlations, where there are no rows."
    command = shared.add_command(commands, "fit-summary", about, _run)
    command.add_argument("z", help="a file with each predictor's name and its t statistic")
    command.add_argument("R", help="a file with the predictors' correlation matrix")
    command.add_argument("--n", type=int, required=True, metavar="N", help="the number of rows")
    shared.add_out(command)
    command.add_argument(
        "--same-rows",
        action="store_true",
        help="z and R are known to come from the same rows: look for no flipped signs or scatter",
    )
    shared.add_priors(command)
    shared.add_sampling(command)
    shared.add_text_reading(command)


def _run(out: str, **options: Any) -> None:
    shared.fit_and_save(lambda: spikeslab.fit_summary(**options), out)
