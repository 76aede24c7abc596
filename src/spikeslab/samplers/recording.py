"""What a chain on φ keeps: its counts of proposals, and at the kept steps a draw of θ.

One chain can serve several schedules of burn-in and thinning at once. Each draws θ from its own
copy of one random stream, apart from the chain's, so it gets just what it would get alone.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from spikeslab.checks import Array
from spikeslab.compiled.jit import inline
from spikeslab.compiled.stream import new_stream
from spikeslab.model.potential import FIELD, Potential, draw_theta
from spikeslab.samplers.chains import Monitor, tick

_SCHEDULE = np.dtype(
    [(name, np.int64) for name in ("burn_in", "thin", "due", "kept", "proposed", "accepted")]
)


class Run(NamedTuple):
    """One chain's length and the arrays that it fills. Each array has an entry per schedule."""

    steps: int
    attempts: int  # proposals allowed per step; 1 is Metropolis
    schedules: Any  # `due` is the next step to keep; proposals are counted after burn-in
    streams: Any
    theta: Array
    phi: Array  # has no columns unless φ is kept
    monitor: Monitor


def new_run(
    schedules: Sequence[tuple[int, int]],
    attempts: int,
    theta: Array,
    phi: Array,
    rng: np.random.Generator,
    monitor: Monitor,
) -> Run:
    """A run that fills `theta[k]` and `phi[k]` on the kth schedule of (burn-in, thinning)."""
    table = np.array([(b, g, b + g - 1, 0, 0, 0) for b, g in schedules], dtype=_SCHEDULE)
    steps = max(burn_in + thin * theta.shape[1] for burn_in, thin in schedules)
    streams = np.array([new_stream(rng)] * len(schedules))
    return Run(steps, attempts, table, streams, theta, phi, monitor)


@inline
def finish_step(
    potential: Potential, run: Run, step: int, tries: int, moved: bool, point: Array
) -> bool:
    """Count the step and, if it is kept, draw θ. Return True if the chain must stop."""
    for k in range(len(run.schedules)):
        schedule = run.schedules[k]
        if step >= schedule.burn_in and schedule.kept < run.theta.shape[1]:
            schedule.proposed += tries
            schedule.accepted += moved
            if step == schedule.due:
                row = schedule.kept
                draw_theta(potential, point, run.streams[k], run.theta[k, row])
                for j in range(run.phi.shape[2]):
                    run.phi[k, row, j] = point[FIELD, j] / potential.sd - potential.h[j]
                schedule.kept += 1
                schedule.due += schedule.thin
    return tick(run.monitor, 1)
