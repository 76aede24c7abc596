"""Hamiltonian Monte Carlo on φ: the paper's Algorithm 3."""

from dataclasses import dataclass, field
from typing import ClassVar

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.compiled.jit import helper, inline, kernel
from spikeslab.compiled.lanes import WIDTH, Lanes, load, splat, store, total
from spikeslab.compiled.linear import add_scaled, dot, pad
from spikeslab.compiled.stream import Stream, accept, uniform
from spikeslab.model import tilting
from spikeslab.model.potential import GRADIENT, POSITION, Potential, evaluate, new_point
from spikeslab.model.rough import RoughPotential, rough_gradient, roughen
from spikeslab.samplers.normals import new_stock, take_normals
from spikeslab.samplers.recording import Run, finish_step
from spikeslab.samplers.two_stage import Adjusted

Work = tuple[Array, Array]  # the momentum, and a stock of normals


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
    spare, work, rough = new_point(potential), new_work(potential), roughen(potential)
    _chain(potential, rough, point, spare, work, epsilon, lengths, printed, run, stream)


def new_work(potential: Potential) -> Work:
    """What `propose` writes to, beside the proposal."""
    return pad(potential.real), new_stock(potential.d)


@inline
def _drift(
    rough: RoughPotential, position: Array, rho: Array, i: int, z: Lanes, new: Lanes, step: float
) -> None:
    """From z, with the `new` momentum, move the eight coordinates from the ith."""
    moved = z + step * new
    store(rho, i, new)
    store(position, i, moved)
    store(rough.z, i, moved)


@helper
def _leap_roughly(
    potential: Potential, rough: RoughPotential, z: Array, rho: Array, epsilon: float, leaps: int
) -> None:
    """Any function of position keeps the path reversible, so rough gradients are harmless."""
    prepared = tilting.prepare(potential.prior, potential.unit_gamma)
    for _ in range(leaps):
        rough_gradient(potential, rough, prepared)
        for i in range(0, len(rho), WIDTH):
            kick = epsilon * (load(rough.quadratic, i) + load(rough.separable, i))
            _drift(rough, z, rho, i, load(z, i), load(rho, i) - kick, epsilon)


@inline
def propose(
    potential: Potential,
    rough: RoughPotential,
    point: Array,
    proposal: Array,
    work: Work,
    epsilon: float,
    length: int,
    stream: Stream,
) -> tuple[float, float]:
    """Draw a momentum ρ and integrate. Return H at the end, and the fall in kinetic energy."""
    (rho, stock), kinetic = work, splat(0.0)
    at = take_normals(stock, potential.d, stream)
    position = proposal[POSITION]
    for i in range(0, len(rho), WIDTH):
        fresh = load(stock, at + i) * load(potential.real, i)
        kinetic += fresh * fresh
        momentum = fresh - epsilon / 2 * load(point[GRADIENT], i)
        _drift(rough, position, rho, i, load(point[POSITION], i), momentum, epsilon)
    # Two half kicks in a row are one whole kick.
    if rough.usable:
        _leap_roughly(potential, rough, position, rho, epsilon, length - 1)
    energy = evaluate(potential, proposal)
    for _ in range(0 if rough.usable else length - 1):
        add_scaled(rho, -epsilon, proposal[GRADIENT])
        add_scaled(position, epsilon, rho)
        energy = evaluate(potential, proposal)
    add_scaled(rho, -epsilon / 2, proposal[GRADIENT])
    return energy, (total(kinetic) - dot(rho, rho)) / 2


@kernel(_nrt=False)
def _chain(
    potential: Potential,
    rough: RoughPotential,
    point: Array,
    proposal: Array,
    work: Work,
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
                potential, rough, point, proposal, work, epsilon, length, stream
            )
            if printed:
                old, new = point[POSITION], proposal[POSITION]
                fall = (dot(old, old) - dot(new, new)) / 2
            moved = accept(stream, energy - end_energy + fall)
            if moved:
                point, proposal, energy = proposal, point, end_energy
        if finish_step(potential, run, step, tries, moved, point):
            return
