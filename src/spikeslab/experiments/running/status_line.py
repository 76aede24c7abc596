"""In place of Snakemake's account of every job: one line, with an estimate of the time left."""

import logging
import sys
from collections.abc import Mapping
from time import monotonic

_EVERY = 20.0  # seconds between lines, where they cannot overwrite one another
_ENOUGH = 0.04  # the share of the work that must be done before its pace is trusted


class RunProgress(logging.Filter):
    """A filter for Snakemake's console. Warnings and errors pass; its log file keeps the rest.

    `costs` has the rough seconds of each job, by its number.
    """

    def __init__(self, costs: Mapping[int, float], logs: str) -> None:
        super().__init__()
        self._left, self._jobs, self._whole = dict(costs), len(costs), sum(costs.values())
        self._began = self._shown = monotonic()
        print(f"Running {self._jobs} jobs. Their logs are in {logs}/.", file=sys.stderr, flush=True)

    def filter(self, record: logging.LogRecord) -> bool:
        if self._left.pop(getattr(record, "job_id", -1), None) is not None:
            self._show()
        elif record.levelno >= logging.WARNING and sys.stderr.isatty():
            print("\r\033[K", end="", file=sys.stderr)
        return record.levelno >= logging.WARNING

    def _show(self) -> None:
        now, done = monotonic(), 1 - sum(self._left.values()) / self._whole
        line = f"{self._jobs - len(self._left)} of {self._jobs} jobs, {done:.0%} of the work"
        if self._left and done >= _ENOUGH:
            minutes = (now - self._began) * (1 - done) / done / 60
            line += f", about {minutes:,.0f} min left" if minutes >= 1 else ", under a minute left"
        if sys.stderr.isatty():
            print(f"\r\033[K{line}", end="" if self._left else "\n", file=sys.stderr, flush=True)
        elif now - self._shown >= _EVERY or not self._left:
            print(line, file=sys.stderr, flush=True)
            self._shown = now
