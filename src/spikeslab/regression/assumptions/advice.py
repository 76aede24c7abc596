"""A remedy as a user would type it: the flag, and in brackets the keyword."""

import csv
import io
import json
import shlex
from collections.abc import Sequence

from spikeslab.regression.assumptions.simulation import Replicas
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.formulas.syntax import sides, written


def flag(keyword: str, value: str | float | Sequence[str | float]) -> str:
    """For example `--random subject (random=["subject"])`. A shell reads the value as text."""
    text = str(value)
    if not isinstance(value, str | float):
        csv.writer(line := io.StringIO()).writerow(value)
        text = line.getvalue().removesuffix("\r\n")
    text, python = (
        x if x.isprintable() else repr(x)[1:-1]
        for x in (text, json.dumps(value, ensure_ascii=False))
    )
    joint = "=" if text.startswith("-") else " "
    return f"--{keyword.replace('_', '-')}{joint}{shlex.quote(text)} ({keyword}={python})"


def _sides(data: Dataset) -> tuple[str, str]:
    """Those of the fit's formula. The left is empty if the response is no column."""
    left = written(data.response) if data.response_in_table else ""
    if data.encoding.derivation is None:
        return left, "."
    own, right = sides(data.encoding.derivation.text)
    return own or left, right


def is_transformed(data: Dataset) -> bool:
    left = _sides(data)[0]
    return "(" in left and not left.startswith("`")


def formula(
    replicas: Replicas, added: Sequence[str], transform: str = "{}", kept: bool = True
) -> str:
    """The fit's formula with further terms, and with those that earlier remedies have `kept`."""
    left, right = _sides(replicas.data)
    text = f"{transform.format(left)} ~ {' + '.join([right, *replicas.added, *added])}"
    if kept:
        replicas.added += added
    return flag("formula", text.strip())


def transformed(replicas: Replicas, transform: str) -> str:
    """The same with a function of the response; empty unless that is a plain column."""
    if is_transformed(replicas.data) or not _sides(replicas.data)[0]:
        return ""
    return formula(replicas, [], transform)


def random(data: Dataset, column: str) -> str:
    """Random intercepts for a column, beside any that the fit has."""
    left, right = _sides(data)
    if data.encoding.derivation is None:
        return flag("random", [*(factor.name for factor in data.encoding.random), column])
    # A column that was a term cannot stay one.
    without = f" - {written(column)}" if column in data.encoding.derivation.needed else ""
    return flag("formula", f"{left} ~ {right}{without} + (1 | {written(column)})".strip())
