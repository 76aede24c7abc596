"""The Metropolis-adjusted Langevin algorithm on φ: the paper's Algorithm 1."""

import math
from dataclasses import dataclass
from typing import ClassVar

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.compiled.jit import inline, kernel
from spikeslab.compiled.lanes import WIDTH, load, splat, store, total
from spikeslab.compiled.stream import Stream, accept
from spikeslab.model.potential import GRADIENT, POSITION, Potential, evaluate, new_point
from spikeslab.samplers.normals import new_stock, take_normals
from spikeslab.samplers.recording import Run, finish_step
from spikeslab.samplers.two_stage import Adjusted


@dataclass(frozen=True, kw_only=True)
class MALA(Adjusted):
    """The two-stage sampler with Langevin proposals of step size τ = `step_size`."""

    name: ClassVar[str] = "mala"
    label: ClassVar[str] = "MALA"
    colour: ClassVar[str] = "#D55E00"
    step_seconds: ClassVar[float] = 6e-7
    step_size: float = 0.2

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.positive("step_size", self.step_size)

    def advance(self, potential: Potential, point: Array, run: Run, stream: Stream) -> None:
        spare, stock = new_point(potential), new_stock(potential.d)
        _chain(potential, point, spare, stock, float(self.step_size), run, stream)


@inline
def _propose(
    potential: Potential, point: Array, proposal: Array, stock: Array, tau: float, stream: Stream
) -> tuple[float, float]:
    """φ′ = φ − τ∇H(φ) + √(2τ)ξ. Return H(φ′) and log q(φ | φ′) − log q(φ′ | φ)."""
    at, spread = take_normals(stock, potential.d, stream), math.sqrt(2 * tau)
    for i in range(0, len(potential.h), WIDTH):
        noise = load(stock, at + i) * load(potential.real, i)
        drifted = load(point[POSITION], i) - tau * load(point[GRADIENT], i)
        store(proposal[POSITION], i, drifted + spread * noise)
    energy = evaluate(potential, proposal)

    # The noise that would lead back is −(ξ − pull), and ‖ξ‖² − ‖ξ − pull‖² = ⟨pull, 2ξ − pull⟩.
    log_ratio = splat(0.0)
    for i in range(0, len(potential.h), WIDTH):
        pull = spread / 2 * (load(point[GRADIENT], i) + load(proposal[GRADIENT], i))
        log_ratio += pull * (load(stock, at + i) - 0.5 * pull)
    return energy, total(log_ratio)


@kernel(_nrt=False)
def _chain(
    potential: Potential,
    point: Array,
    proposal: Array,
    stock: Array,
    tau: float,
    run: Run,
    stream: Stream,
) -> None:
    energy = evaluate(potential, point)
    for step in range(run.steps):
        tries, moved = 0, False
        while not moved and tries < run.attempts:
            tries += 1
            proposed_energy, log_ratio = _propose(potential, point, proposal, stock, tau, stream)
            moved = accept(stream, energy - proposed_energy + log_ratio)
            if moved:
                point, proposal, energy = proposal, point, proposed_energy
        if finish_step(potential, run, step, tries, moved, point):
            return
