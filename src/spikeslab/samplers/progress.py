"""Tell the user how long a run will take: a bar on a terminal, and a line in a file."""

import sys
from time import monotonic
from typing import Any, Self

from spikeslab.samplers.base import Plan

_PATIENCE = 2.0  # seconds before anything unrequested is shown; also enough to measure a pace
_LONG = 10.0  # seconds; a log is not troubled with a shorter wait
_OVERRUN = 1.5  # nor with a new estimate, unless the run has grown by this factor


class Progress:
    """Counts the steps of all chains toward `total`."""

    def __init__(self, plan: Plan) -> None:
        self.done, self.total = 0, plan.chains * plan.steps
        self._wanted, self._began = plan.progress, monotonic()
        self._bar: Any = None
        self._mark: tuple[float, int] | None = None  # when the pace was first known, and `done`
        self._promised = 0.0  # the length of the whole run, as last estimated

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def expect(self, steps: int) -> None:
        """So many steps remain, at a pace that may differ from the last."""
        self.total, self._mark = self.done + steps, (monotonic(), self.done)

    def reach(self, done: int) -> None:
        """Record that `done` steps have been taken in all."""
        self.done, now = done, monotonic()
        if self._wanted is False or sys.stderr is None:
            return
        if self._wanted or sys.stderr.isatty():
            if self._wanted or now - self._began >= _PATIENCE:
                self._draw()
        elif self._mark is None:
            self._mark = (now, done) if done else None  # compiling is over at the first step
        elif now - self._mark[0] >= _PATIENCE and done > self._mark[1]:
            left = (self.total - done) * (now - self._mark[0]) / (done - self._mark[1])
            whole = now + left - self._began
            if left >= _LONG and whole >= _OVERRUN * self._promised:
                message = f"spikeslab: sampling will take about {_duration(left)} more"
                print(message, file=sys.stderr, flush=True)
                self._promised = whole

    def _draw(self) -> None:
        if self._bar is None:
            from tqdm import tqdm  # a short run never needs it

            self._bar = tqdm(total=self.total, initial=self.done, unit="step")
        self._bar.total = self.total
        self._bar.update(self.done - self._bar.n)


def _duration(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} seconds"
