"""What the jobs of the workflow share: a log, and the way that tables are written and read."""

from __future__ import annotations

import logging
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from spikeslab.atomic import atomic_path

if TYPE_CHECKING:
    import pandas as pd


def log_to(path: str | Path) -> None:
    """Send this process's output, and that of its libraries and children, to a file."""
    with Path(path).open("w") as file:
        for stream in (sys.stdout, sys.stderr):
            stream.flush()
            os.dup2(file.fileno(), stream.fileno())
    logging.basicConfig(format="%(asctime)s %(message)s")
    logging.getLogger("spikeslab").setLevel(logging.INFO)


def write_table(table: pd.DataFrame, path: str | Path) -> None:
    """Write Parquet or CSV, as the suffix says."""
    with atomic_path(path) as scratch:
        if scratch.suffix == ".parquet":
            table.to_parquet(scratch, index=False)
        else:
            table.to_csv(scratch, index=False, float_format="%.8g")


def read_table(path: str | Path) -> pd.DataFrame:
    """Read what `write_table` wrote. Text stays text, even if it is empty or like a number."""
    import pandas as pd  # sampling jobs start sooner without it

    if Path(path).suffix == ".parquet":
        return pd.read_parquet(path)
    text = dict.fromkeys(("experiment", "variant", "options", "note"), str)
    table = pd.read_csv(path, dtype=text, keep_default_na=False, na_values=[""])
    return table.fillna({column: "" for column in text if column in table})
