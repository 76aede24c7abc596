"""The way that the workflow's tables are written and read."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from spikeslab.atomic import atomic_path
from spikeslab.experiments.cell import CELL_KEYS, DERIVED_KEYS, PAPER_KEYS
from spikeslab.experiments.config import GRID_KEYS

# The columns that say which data a row has, and with `SETTING` what its method was given.
CELL = [*CELL_KEYS, "design_digest"]
SETTING = [*(key for key in GRID_KEYS if key not in DERIVED_KEYS), "design_digest"]

_TEXT = ["experiment", "design_digest", "variant", "options", "note", "concerns", "problem"]
_TEXT += ["value_of_choice", "part_of", "reading", "turns_on", "loop", "verdict_metropolis"]
_TEXT += ["verdict_retry", "verdict_printed_test", "verdict_printed_test_retry"]
_TEXT += [name for name, key in GRID_KEYS.items() if not key.numeric]
# What an older run's coverage.csv implies by lacking a column.
_IMPLIED = {name: key.shown(key.default) for name, key in GRID_KEYS.items() if name in SETTING}
_IMPLIED["design_digest"] = ""
# Text that a spreadsheet would run. It is written after an apostrophe, as spreadsheets do.
_FORMULA = re.compile(r"'*[-=+@\t\r]")


def with_implied(coverage: pd.DataFrame) -> pd.DataFrame:
    return coverage.assign(**{key: coverage.get(key, value) for key, value in _IMPLIED.items()})


def is_usual(key: str, values: Any) -> Any:
    """Whether values of a column are the key's default."""
    return pd.isna(values) | (values == _IMPLIED[key])


def as_in_paper(coverage: pd.DataFrame) -> pd.Series:
    """Whether each row leaves alone every key that the paper does not vary."""
    others = [key for key in SETTING if key not in (*PAPER_KEYS, "thin")]
    return pd.DataFrame({key: is_usual(key, coverage[key]) for key in others}).all(axis=1)


def told_the_truth(coverage: pd.DataFrame) -> pd.Series:
    """Whether each row's method was given the model of its cell."""
    right = (coverage["assumed_sigma"] == 1) & (coverage["assumed_q"] == 1)
    return right & (coverage["assumed_slab"] == coverage["slab"])


def _guarded(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def _unguarded(value: Any) -> Any:
    return value.removeprefix("'") if isinstance(value, str) and _FORMULA.match(value) else value


def _in_full(value: Any) -> Any:
    return repr(value).removesuffix(".0") if isinstance(value, float) else value


def _worded(table: pd.DataFrame) -> list[Any]:
    return [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]


def write_table(table: pd.DataFrame, path: str | Path, digits: int = 8) -> None:
    """Write Parquet or CSV, as the suffix says. A cell's keys keep every digit."""
    with atomic_path(path) as scratch:
        if scratch.suffix == ".parquet":
            table.to_parquet(scratch, index=False)
            return
        table = table.copy()
        for name in _worded(table):
            table[name] = table[name].map(_guarded)
        for name in CELL_KEYS.keys() & set(table):
            table[name] = table[name].map(_in_full, na_action="ignore")
        table.to_csv(scratch, index=False, float_format=f"%.{digits}g")


def read_table(path: str | Path) -> pd.DataFrame:
    """Read what `write_table` wrote. Text stays text, even if it is empty or like a number."""
    if Path(path).suffix == ".parquet":
        return pd.read_parquet(path)
    text = dict.fromkeys(_TEXT, str)
    table = pd.read_csv(path, dtype=text, keep_default_na=False, na_values=[""])
    table = table.fillna({column: "" for column in text if column in table})
    return table.assign(**{name: table[name].map(_unguarded) for name in _worded(table)})
