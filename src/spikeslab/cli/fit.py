"""`spikeslab fit`."""

from collections.abc import Callable
from typing import Any

import spikeslab
from spikeslab.cli import shared
from spikeslab.regression.options import GROUPS


def register(commands: Any) -> None:
    about = "Fit a regression, print its leading terms, and save a folder with a report."
    fit = shared.add_command(commands, "fit", about, _run)
    fit.set_defaults(refuse=fit.error)
    fit.add_argument("data", help=shared.TABLE)
    fit.add_argument("--response", metavar="NAME", help="the column to explain")
    shared.add_out(fit)
    shared.add_options(fit, *GROUPS)


def _run(data: str, out: str, refuse: Callable[[str], None], **options: Any) -> None:
    if not options.keys() & {"response", "formula"}:
        refuse("the following arguments are required: --response or --formula")
    if "reference" in options:
        options["reference"] = dict(options["reference"])
    shared.fit_and_save(lambda: spikeslab.fit(data, **options), out)
