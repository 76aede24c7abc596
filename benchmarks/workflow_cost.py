"""The CPU time of `make` or `make paper` at some commits, each in a fresh clone, taking turns.

    python benchmarks/workflow_cost.py quick HEAD~1 HEAD
    python benchmarks/workflow_cost.py paper HEAD~1 HEAD

`paper` leaves out PyMC and R, and runs a tenth of every experiment's replicates. Nothing compiled
is kept from one run to the next. Only pip's cache is shared.
"""

from timing import print_table  # isort: skip

import argparse
import json
import os
import resource
import subprocess
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import yaml

ROOT = Path(__file__).parents[1]
SETUP, ALL = "make env", "all"


def tenth(value: Any, key: str = "") -> Any:
    """A config, or a part of one, with a tenth of the replicates."""
    if isinstance(value, dict):
        return {name: tenth(item, name) for name, item in value.items()}
    return max(1, value // 10) if key == "replicates" else value


def cpu_seconds(clone: Path, *command: str) -> float:
    """Run a command with empty caches of its own, and return the time of all its processes."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    environment["PYTENSOR_FLAGS"] = f"base_compiledir={clone / '.cache/pytensor'}"
    environment["MPLCONFIGDIR"] = str(clone / ".cache/matplotlib")
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    done = subprocess.run(command, cwd=clone, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{done.stderr[-3000:]}")
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def measure(target: str, commit: str, clone: Path) -> Counter[str]:
    """CPU seconds by rule, of the set-up, and in all."""
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, clone], check=True)
    exact = subprocess.check_output(["git", "-C", ROOT, "rev-parse", commit], text=True).strip()
    subprocess.run(["git", "-C", clone, "checkout", "--quiet", exact], check=True)
    arguments = []
    if target == "paper":
        config = tenth(yaml.safe_load((clone / "config.yaml").read_text(encoding="utf-8")))
        (clone / "tenth.yaml").write_text(yaml.safe_dump(config | {"skip": ["pymc*", "r_*"]}))
        arguments = ["ARGS=--configfile tenth.yaml"]
    seconds = Counter({SETUP: cpu_seconds(clone, "make", "env")})
    workflow = cpu_seconds(clone, "make", target, *arguments)
    for line in json.loads((clone / f"results/{target}/provenance.json").read_bytes())["times"]:
        seconds[line["rule"]] = line["cpu_seconds"]
    seconds["Snakemake and the report"] = workflow - (seconds.total() - seconds[SETUP])
    seconds[ALL] = seconds.total()
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("target", choices=("quick", "paper"))
    parser.add_argument("commits", nargs="+", help="ratios are to the first")
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the clones")
    arguments = parser.parse_args()
    totals = [Counter() for _ in arguments.commits]
    for turn in range(arguments.rounds):
        for side, commit in enumerate(arguments.commits):
            with tempfile.TemporaryDirectory() as scratch:
                clone = Path(arguments.keep or scratch).resolve() / f"{turn}-{side}"
                totals[side] += measure(arguments.target, commit, clone)
    steps = sorted(set().union(*totals), key=lambda step: -max(each[step] for each in totals))
    rows = [(step, *(each[step] / arguments.rounds for each in totals)) for step in steps]
    ratios = ("ratio", *(each[ALL] / totals[0][ALL] for each in totals))
    print_table(("CPU seconds", *arguments.commits), [*rows, ratios])


if __name__ == "__main__":
    main()
