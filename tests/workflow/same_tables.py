"""Check that two results folders hold identical tables, timings aside: same_tables.py ONE TWO."""

import sys
from pathlib import Path

import pandas as pd

from spikeslab.experiments.table_files import read_table


def tables(folder):
    paths = [*Path(folder).glob("*.csv"), *Path(folder).glob("*.parquet")]
    timings = ["seconds", "seconds_r", "ess_per_second"]
    return {path.name: read_table(path).drop(columns=timings, errors="ignore") for path in paths}


def assert_same_tables(one, two):
    first, second = tables(one), tables(two)
    assert "replicates.parquet" in first
    assert first.keys() == second.keys()
    for name in first:
        pd.testing.assert_frame_equal(first[name], second[name], check_exact=True, obj=name)
    return len(first)


if __name__ == "__main__":
    print(f"{assert_same_tables(*sys.argv[1:])} tables are identical.")
