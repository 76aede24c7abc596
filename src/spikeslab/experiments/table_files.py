"""The way that the workflow's tables are written and read."""

from pathlib import Path

import pandas as pd

from spikeslab.atomic import atomic_path

_TEXT = ["experiment", "design", "design_digest", "variant", "options", "note", "value_of_choice"]
_TEXT += ["part_of", "reading", "turns_on", "loop", "verdict_metropolis", "verdict_retry"]
_TEXT += ["verdict_printed_test", "verdict_printed_test_retry"]
# What an older run's coverage.csv implies by lacking a column.
_IMPLIED = {"design": "gaussian", "design_digest": "", "slab_sd": 1.0, "spike_sd": 0.0}


def with_implied(coverage: pd.DataFrame) -> pd.DataFrame:
    return coverage.assign(**{key: coverage.get(key, value) for key, value in _IMPLIED.items()})


def write_table(table: pd.DataFrame, path: str | Path) -> None:
    """Write Parquet or CSV, as the suffix says."""
    with atomic_path(path) as scratch:
        if scratch.suffix == ".parquet":
            table.to_parquet(scratch, index=False)
        else:
            table.to_csv(scratch, index=False, float_format="%.8g")


def read_table(path: str | Path) -> pd.DataFrame:
    """Read what `write_table` wrote. Text stays text, even if it is empty or like a number."""
    if Path(path).suffix == ".parquet":
        return pd.read_parquet(path)
    text = dict.fromkeys(_TEXT, str)
    table = pd.read_csv(path, dtype=text, keep_default_na=False, na_values=[""])
    return table.fillna({column: "" for column in text if column in table})
