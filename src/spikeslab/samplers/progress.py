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

    def __init__(self, plan: Plan, unit: str = "step") -> None:
        self._unit = unit
        self.done, self.total = 0, plan.chains * plan.steps
        self._wanted, self._began = plan.progress, monotonic()
        self._bar: Any = None
        # The pace: steps, and the seconds that they took in the kernels, since it last changed.
        self._steps, self._seconds, self._last = 0, 0.0, self._began
        self._promised = 0.0  # the length of the whole run, as last estimated

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def expect(self, steps: int) -> None:
        """So many steps remain, at a pace that may differ from the last."""
        self.total, self._steps, self._seconds = self.done + steps, 0, 0.0

    def resume(self) -> None:
        """A stage begins. The time since the last, spent adapting or compiling, sets no pace."""
        self._last = monotonic()

    def reach(self, done: int) -> None:
        """Record that `done` steps have been taken in all."""
        now = monotonic()
        if self.done:  # before the first step, the kernel was being compiled
            self._steps += done - self.done
            self._seconds += now - self._last
        self.done, self._last = done, now
        if self._wanted is False or sys.stderr is None:
            return
        if self._wanted or sys.stderr.isatty():
            if self._wanted or now - self._began >= _PATIENCE:
                self._draw()
        elif self._seconds >= _PATIENCE and self._steps:
            left = (self.total - done) * self._seconds / self._steps
            whole = now + left - self._began
            if left >= _LONG and whole >= _OVERRUN * self._promised:
                message = f"spikeslab: sampling will take about {_duration(left)} more"
                print(message, file=sys.stderr, flush=True)
                self._promised = whole

    def _draw(self) -> None:
        if self._bar is None:
            from tqdm import tqdm  # a short run never needs it

            self._bar = tqdm(total=self.total, initial=self.done, unit=self._unit)
        self._bar.total = self.total
        self._bar.update(self.done - self._bar.n)


def _duration(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} seconds"
