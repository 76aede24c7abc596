"""Underdamped Langevin Monte Carlo on φ (Section 4.2), with no acceptance test.

The diffusion is dφ = ρ·dt and dρ = −(fρ + ∇H)·dt + √(2f)·dB. A step holds ∇H fixed and solves the
rest exactly, as in Cheng, Chatterji, Bartlett and Jordan (2018).
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.compiled.jit import kernel
from spikeslab.compiled.lanes import WIDTH, load, store
from spikeslab.compiled.linear import pad
from spikeslab.compiled.stream import Stream, fill_normal
from spikeslab.model.potential import GRADIENT, POSITION, Potential, evaluate
from spikeslab.samplers.recording import Run, finish_step
from spikeslab.samplers.two_stage import Unadjusted


@dataclass(frozen=True, kw_only=True)
class Underdamped(Unadjusted):
    """Steps of duration `step_size`, under the friction f = `friction`. They start from rest."""

    name: ClassVar[str] = "underdamped"
    label: ClassVar[str] = "Underdamped"
    colour: ClassVar[str] = "#44AA99"
    step_seconds: ClassVar[float] = 8e-7

    step_size: float = 0.1
    friction: float = 2.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.positive("friction", self.friction)

    def largest_step(self, smoothness: float) -> float:
        return 2 * self.friction / smoothness

    def advance(self, potential: Potential, point: Array, run: Run, stream: Stream) -> None:
        f, t = self.friction, self.friction * self.step_size
        once, twice = -math.expm1(-t), -math.expm1(-2 * t)
        shared = once**2 / f / math.sqrt(twice)
        own = math.sqrt(max((2 * t - 4 * once + twice) / f**2 - shared**2, 0.0))
        # What multiplies ρ, ∇H and two normal variates, in the move of φ and in the new ρ.
        move = once / f, (once - t) / f**2, shared, own
        kick = 1 - once, -once / f, math.sqrt(twice)
        _chain(potential, point, pad(np.zeros((3, potential.d))), move, kick, run, stream)


@kernel(_nrt=False)
def _chain(
    potential: Potential,
    point: Array,
    scratch: Array,
    move: tuple[float, float, float, float],
    kick: tuple[float, float, float],
    run: Run,
    stream: Stream,
) -> None:
    evaluate(potential, point)
    for step in range(run.steps):
        fill_normal(stream, scratch[1])
        fill_normal(stream, scratch[2])
        for i in range(0, scratch.shape[1], WIDTH):
            rho, gradient, real = (
                load(scratch[0], i),
                load(point[GRADIENT], i),
                load(potential.real, i),
            )
            xi, eta = load(scratch[1], i) * real, load(scratch[2], i) * real
            moved = move[0] * rho + move[1] * gradient + move[2] * xi + move[3] * eta
            store(point[POSITION], i, load(point[POSITION], i) + moved)
            store(scratch[0], i, kick[0] * rho + kick[1] * gradient + kick[2] * xi)
        evaluate(potential, point)
        if finish_step(potential, run, step, 1, True, point):
            return
