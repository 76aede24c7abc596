"""Copy a finished run to results/reference/ and figures/reference/, or to benchmark/ in each.

Run it as `python -m spikeslab.experiments.publish NAME`, where the run was made.
"""

import argparse
import json
import shutil
import sys
import tempfile
from pathlib import Path

LIMIT_MB = 15

_TABLES = (
    "coverage",
    "measures",
    "claims",
    "claim_checks",
    "claim_choices",
    "failures",
    "r_package",
)
_BENCHMARK = "benchmark"  # this run has folders of its own, and leaves the paper's alone
_BENCHMARK_TABLES = ("leaderboard", "coverage", "failures")


def _replace(folder: Path, files: list[Path]) -> None:
    """Make copies of `files` the only files in `folder`; it is untouched if a copy fails."""
    folder.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        fresh = Path(scratch, "new")
        fresh.mkdir()
        for file in files:
            shutil.copyfile(file, fresh / file.name)
        if (folder / _BENCHMARK).exists():
            shutil.copytree(folder / _BENCHMARK, fresh / _BENCHMARK)
        if folder.exists():
            folder.rename(Path(scratch, "old"))
        fresh.rename(folder)


def publish(name: str, root: Path = Path()) -> float:
    """Replace the reference with the run `name`, and return its size in MB."""
    if name == "reference":
        raise ValueError("name the run to copy, such as paper")
    results, figures = root / "results" / name, root / "figures" / name
    report, provenance = results / "report.html", results / "provenance.json"
    if not (report.exists() and provenance.exists()):
        raise ValueError(f"there is no finished run in {results}")
    place, names = (_BENCHMARK, _BENCHMARK_TABLES) if name == _BENCHMARK else ("", _TABLES)
    tables = [results / f"{table}.csv" for table in names]
    drawn = json.loads(provenance.read_text(encoding="utf-8"))["figures"]
    pictures = [figures / f"{stem}.{kind}" for stem in drawn for kind in ("png", "pdf", "csv")]
    for file in tables + pictures:
        if not file.exists() or file.stat().st_mtime > report.stat().st_mtime:
            raise ValueError(f"{file} is missing or newer than the report; finish the run first")
    tables += [report, provenance]
    size = sum(file.stat().st_size for file in tables + pictures) / 1e6
    if size > LIMIT_MB:
        raise ValueError(f"the run's files take {size:.1f} MB, and the limit is {LIMIT_MB} MB")
    _replace(root / "results/reference" / place, tables)
    _replace(root / "figures/reference" / place, pictures)
    return size


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", help="the run's name, such as paper")
    try:
        size = publish(parser.parse_args().name)
    except (ValueError, OSError) as error:
        sys.exit(f"error: {error}")
    print(f"Copied {size:.1f} MB to results/reference/ and figures/reference/.")


if __name__ == "__main__":
    main()
