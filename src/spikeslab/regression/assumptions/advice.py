"""A remedy as a user would type it: the flag, and in brackets the keyword."""

import csv
import io
import json
import shlex
from collections.abc import Sequence

from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.formulas.syntax import written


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


def formula(data: Dataset, added: Sequence[str] = (), transform: str = "") -> str:
    """The fit's formula with further terms, or with a function of its response."""
    left, right = written(data.response) if data.response_in_table else "", "."
    if data.encoding.derivation:
        own, _, right = (side.strip() for side in data.encoding.derivation.text.partition("~"))
        left = own or left
    left = f"{transform}({left})" if transform else left
    return flag("formula", f"{left} ~ {' + '.join([right, *added])}".strip())
