"""The unadjusted Langevin algorithm on φ (Section 4.2): MALA's proposal, always accepted."""

import math
from dataclasses import dataclass
from typing import ClassVar

from spikeslab.checks import Array
from spikeslab.compiled.jit import kernel
from spikeslab.compiled.lanes import WIDTH, load, store
from spikeslab.compiled.linear import pad
from spikeslab.compiled.stream import Stream, fill_normal
from spikeslab.model.potential import GRADIENT, POSITION, Potential, evaluate
from spikeslab.samplers.recording import Run, finish_step
from spikeslab.samplers.two_stage import Unadjusted


@dataclass(frozen=True, kw_only=True)
class ULA(Unadjusted):
    """φ ← φ − τ∇H(φ) + √(2τ)ξ, with τ = `step_size`. Its bias is of order τ."""

    name: ClassVar[str] = "ula"
    label: ClassVar[str] = "ULA"
    colour: ClassVar[str] = "#AA4499"
    step_seconds: ClassVar[float] = 6e-7

    step_size: float = 0.05

    def largest_step(self, smoothness: float) -> float:
        return 2 / smoothness

    def advance(self, potential: Potential, point: Array, run: Run, stream: Stream) -> None:
        _chain(potential, point, pad(potential.real), float(self.step_size), run, stream)


@kernel(_nrt=False)
def _chain(
    potential: Potential, point: Array, xi: Array, tau: float, run: Run, stream: Stream
) -> None:
    evaluate(potential, point)
    for step in range(run.steps):
        fill_normal(stream, xi)
        for i in range(0, len(xi), WIDTH):
            noise = math.sqrt(2 * tau) * load(xi, i) * load(potential.real, i)
            move = noise - tau * load(point[GRADIENT], i)
            store(point[POSITION], i, load(point[POSITION], i) + move)
        evaluate(potential, point)
        if finish_step(potential, run, step, 1, True, point):
            return
