"""Save the paper's R and PyMC replicates to one file, or load them so that a run can skip them.

Run it as `python -m spikeslab.experiments.carry save` or `load`, in a checkout.
"""

import argparse
import sys
from pathlib import Path

import yaml

from spikeslab.experiments.config import check_config
from spikeslab.experiments.running import carried
from spikeslab.experiments.running.provenance import machine_and_code
from spikeslab.experiments.running.rows import Study

FILE = Path("results/slow_replicates.json.gz")


def _paper() -> Study:
    config, schema = (
        yaml.safe_load(Path(path).read_text(encoding="utf-8"))
        for path in ("config.yaml", "workflow/schemas/config.schema.yaml")
    )
    return Study(check_config(config | {"skip": ["*"]}, config, schema), config)  # starts no R


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=("save", "load"))
    parser.add_argument("--file", type=Path, default=FILE, help="default: %(default)s")
    arguments = parser.parse_args()
    try:
        study = _paper()
        tasks, folder = (
            carried.slow_tasks(study.rows),
            Path("results", study.config["name"], "store"),
        )
        if arguments.action == "save":
            origin = machine_and_code(Path(), with_r=True)
            done = f"Saved {carried.save(folder, tasks, origin, arguments.file):,}"
        else:
            done = f"Loaded {carried.load(arguments.file, tasks, folder):,}"
    except (ValueError, OSError) as error:
        sys.exit(f"error: {error}")
    print(f"{done} of the paper's {sum(tasks.values()):,} replicates of R and PyMC.")


if __name__ == "__main__":
    main()
