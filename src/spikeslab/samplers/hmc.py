"""Hamiltonian Monte Carlo on φ: the paper's Algorithm 3."""

from dataclasses import dataclass, field
from typing import ClassVar

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.compiled.jit import inline, kernel
from spikeslab.compiled.lanes import WIDTH, load, store
from spikeslab.compiled.linear import add_scaled, dot, pad
from spikeslab.compiled.stream import Stream, accept, fill_normal, uniform
from spikeslab.model.potential import (
    GRADIENT,
    POSITION,
    Potential,
    RoughPotential,
    evaluate,
    new_point,
    rough_gradient,
    roughen,
)
from spikeslab.samplers.recording import Run, finish_step
from spikeslab.samplers.two_stage import Adjusted


@dataclass(frozen=True, kw_only=True)
class HMC(Adjusted):
    """The two-stage sampler with ℓ = `leapfrog_steps` steps of size ε = `step_size`.

    Attributes:
        acceptance_test: "corrected" takes the kinetic energy from the momentum. "printed" takes it
            from φ, as the paper does, and does not leave the posterior invariant.
    """

    name: ClassVar[str] = "hmc"
    label: ClassVar[str] = "HMC"
    colour: ClassVar[str] = "#E69F00"
    step_seconds: ClassVar[float] = 2.5e-6
    step_size: float = 0.4
    leapfrog_steps: int = 10
    # Tables leave it out at its default, so that rows match those of runs that had no such option.
    acceptance_test: str = field(default="corrected", metadata={"implied": True})

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.positive("step_size", self.step_size)
        checks.count("leapfrog_steps", self.leapfrog_steps)
        checks.choice("acceptance_test", self.acceptance_test, ("corrected", "printed"))
        if self.acceptance_test == "printed" and self.mass != "identity":
            raise ValueError("acceptance_test 'printed' needs the paper's mass, 'identity'")

    @property
    def exact(self) -> bool:
        return super().exact and self.acceptance_test == "corrected"

    def advance(self, potential: Potential, point: Array, run: Run, stream: Stream) -> None:
        lengths = (int(self.leapfrog_steps), int(self.leapfrog_steps))
        printed = self.acceptance_test == "printed"
        hmc_chain(potential, point, float(self.step_size), lengths, run, stream, printed)


def hmc_chain(
    potential: Potential,
    point: Array,
    epsilon: float,
    lengths: tuple[int, int],
    run: Run,
    stream: Stream,
    printed: bool = False,
) -> None:
    """Run HMC, drawing each trajectory's number of steps from the closed range `lengths`."""
    spare, momentum = new_point(potential), pad(potential.real)
    rough = roughen(potential)
    _chain(potential, rough, point, spare, momentum, epsilon, lengths, printed, run, stream)


@inline
def propose(
    potential: Potential,
    rough: RoughPotential,
    point: Array,
    proposal: Array,
    rho: Array,
    epsilon: float,
    length: int,
    stream: Stream,
) -> tuple[float, float]:
    """Draw a momentum ρ and integrate. Return H at the end, and the fall in kinetic energy."""
    fill_normal(stream, rho)
    last = len(rho) - WIDTH
    store(rho, last, load(rho, last) * load(potential.real, last))
    kinetic = dot(rho, rho) / 2

    here, kick, energy = point, epsilon / 2, 0.0
    for leap in range(1, length + 1):
        for i in range(0, len(rho), WIDTH):
            momentum = load(rho, i) - kick * load(here[GRADIENT], i)
            store(rho, i, momentum)
            store(proposal[POSITION], i, load(here[POSITION], i) + epsilon * momentum)
        if leap < length and rough.usable:
            # Any function of position keeps the path reversible, so rough gradients are harmless.
            rough_gradient(potential, rough, proposal)
        else:
            energy = evaluate(potential, proposal)
        here, kick = proposal, epsilon  # two half kicks in a row are one whole kick
    add_scaled(rho, -epsilon / 2, proposal[GRADIENT])
    return energy, kinetic - dot(rho, rho) / 2


@kernel(_nrt=False)
def _chain(
    potential: Potential,
    rough: RoughPotential,
    point: Array,
    proposal: Array,
    rho: Array,
    epsilon: float,
    lengths: tuple[int, int],
    printed: bool,
    run: Run,
    stream: Stream,
) -> None:
    energy = evaluate(potential, point)
    shortest, longest = lengths
    for step in range(run.steps):
        tries, moved = 0, False
        while not moved and tries < run.attempts:
            tries += 1
            length = shortest + int(uniform(stream) * (longest - shortest + 1))
            end_energy, fall = propose(
                potential, rough, point, proposal, rho, epsilon, length, stream
            )
            if printed:
                old, new = point[POSITION], proposal[POSITION]
                fall = (dot(old, old) - dot(new, new)) / 2
            moved = accept(stream, energy - end_energy + fall)
            if moved:
                point, proposal, energy = proposal, point, end_energy
        if finish_step(potential, run, step, tries, moved, point):
            return
