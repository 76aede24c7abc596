"""The flags that several subcommands have, and how those that fit end."""

import argparse
import csv
import io
from collections.abc import Callable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spikeslab.regression.options import Flag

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


def _pairs(text: str) -> list[tuple[str, str]]:
    """Pairs such as site=aa, separated as names are. A level can hold an equals sign."""
    pairs = [item.partition("=") for item in names(text)]
    if not (pairs and all(name and level for name, _, level in pairs)):
        raise argparse.ArgumentTypeError(f"expected COLUMN=LEVEL; got {text!r}")
    return [(name, level) for name, _, level in pairs]


def _numbers(text: str) -> tuple[float | None, ...]:
    """Numbers separated by commas. None, or nothing, stands for one that is absent."""
    try:
        items = [item.strip().lower() for item in text.split(",")]
        return tuple(None if item in ("", "none") else float(item) for item in items)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected numbers or None; got {text!r}") from None


_LISTS: dict[type, Callable[[str], list[Any]]] = {list: names, dict: _pairs}


def add_out(command: argparse.ArgumentParser) -> None:
    """For a command that saves a fit. It gives the same one each time, unless told a seed."""
    command.set_defaults(seed=0)
    command.add_argument(
        "--out", required=True, metavar="FOLDER", help="where to save; replaces an earlier fit"
    )


def add_options(
    command: argparse.ArgumentParser, *groups: Any, without: Sequence[str] = ()
) -> None:
    """A flag for each keyword in these groups of `regression.options`, but for some."""
    for group in groups:
        section = command.add_argument_group(description=group.__doc__)
        for option in fields(group):
            if "flag" in option.metadata and option.name not in without:
                settings = _settings(option.metadata["flag"], option.default)
                section.add_argument(f"--{option.name.replace('_', '-')}", **settings)


def _settings(flag: Flag, default: object) -> dict[str, Any]:
    if flag.kind is bool:
        return {"action": "store_true", "help": flag.help}
    text = flag.help if default is None else f"{flag.help} (default {default})"
    if flag.kind in _LISTS:
        return {
            "type": _LISTS[flag.kind],
            "action": "extend",
            "metavar": flag.metavar,
            "help": text,
        }
    read = _numbers if flag.kind is tuple else flag.kind
    return {"type": read, "metavar": flag.metavar, "help": text}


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
