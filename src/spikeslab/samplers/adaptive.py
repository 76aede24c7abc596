"""The two-stage sampler with nothing to tune: HMC on φ, adapted during burn-in and then frozen.

Warm-up starts from the mass matrix A⁻¹, under which H has curvature at most 1 in any units. Each
window re-estimates the covariance of φ and takes its inverse as the mass matrix. The last window
fixes the step size and the trajectory length.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.compiled.jit import kernel
from spikeslab.compiled.linear import copy
from spikeslab.compiled.stream import Stream, accept, new_stream, uniform
from spikeslab.model.feasibility import spectrum_feasibility
from spikeslab.model.potential import POSITION, Eigenbasis, Potential, evaluate, new_point
from spikeslab.model.problem import Problem
from spikeslab.model.rough import RoughPotential, roughen
from spikeslab.samplers.base import Draws, Method, Plan
from spikeslab.samplers.chains import Monitor, run_chains, tick
from spikeslab.samplers.diagnostics import acceptance_concerns
from spikeslab.samplers.hmc import Work, hmc_chain, new_work, propose
from spikeslab.samplers.recording import new_run

# Shares of the burn-in. The first finds the bulk, and the middle three estimate the mass matrix.
_WINDOWS = (0.1, 0.1, 0.15, 0.4, 0.25)
_LONGEST = 256  # leapfrog steps
_FIRST_DURATION = 10.0  # the longest trajectory tried before the posterior's scale is known
_DURATION = math.pi  # and after: half an orbit of a Gaussian with that covariance
_LEAST_OFFSET = 1e-3  # (γ − λ_max)/(λ_max + 1/sd²)


@dataclass(frozen=True, kw_only=True)
class Adaptive(Method):
    """HMC on φ, with γ, the mass matrix, the step size and the trajectory length chosen for you.

    Attributes:
        target_acceptance: The acceptance rate that the step size aims for.
        keep_phi: Return φ in `traces["phi"]`.
    """

    name: ClassVar[str] = "adaptive"
    label: ClassVar[str] = "Adaptive"
    colour: ClassVar[str] = "#882255"
    step_seconds: ClassVar[float] = 2.5e-6
    any_prior: ClassVar[bool] = True

    target_acceptance: float = 0.8
    keep_phi: bool = False

    def __post_init__(self) -> None:
        checks.fraction("target_acceptance", self.target_acceptance)
        checks.flag("keep_phi", self.keep_phi)

    def run(self, problem: Problem, plan: Plan) -> Draws:
        theta, phi = plan.allocate(problem.d), plan.allocate(problem.d if self.keep_phi else 0)
        parts = Eigenbasis(problem)
        gamma = _choose_gamma(parts)

        def chain(index: int, rng: np.random.Generator, monitor: Monitor) -> tuple[float, ...]:
            stream = new_stream(rng)
            potential, point, epsilon, length = self._warm_up(
                parts, gamma, plan.burn_in, rng, stream, monitor
            )
            run = new_run([(0, plan.thin)], 1, theta[index, None], phi[index, None], rng, monitor)
            # A fixed length could resonate with some direction of the posterior.
            lengths = (length - length // 2, length + length // 2)
            hmc_chain(potential, point, epsilon, lengths, run, stream)
            return run.schedules["accepted"][0] / run.steps, epsilon, length

        names = ("acceptance", "step_size", "leapfrog_steps")
        stats = dict(zip(names, np.transpose(run_chains(chain, plan)), strict=True))
        return Draws(
            theta,
            stats,
            traces={"phi": phi} if self.keep_phi else {},
            gamma=gamma,
            concerns=acceptance_concerns(stats["acceptance"]),
        )

    def _warm_up(
        self,
        parts: Eigenbasis,
        gamma: float,
        burn_in: int,
        rng: np.random.Generator,
        stream: Stream,
        monitor: Monitor,
    ) -> tuple[Potential, Array, float, int]:
        """Return H under the chosen mass matrix, the last point, ε and the number of steps."""
        d, root = parts.problem.d, parts.root(gamma)
        turn, stiffness = np.eye(d), np.ones(d)  # φ = root·turn·z
        potential = parts.transformed(gamma, root, stiffness)
        point = new_point(potential)
        # φ given θ is N(Aθ, A), and each chain takes its own θ from the prior.
        point[POSITION, :d] = parts.problem.prior.draw(rng, d) @ root + rng.standard_normal(d)

        epsilon, duration, target = d**-0.25, _FIRST_DURATION, float(self.target_acceptance)
        sizes = np.diff(np.rint(burn_in * np.cumsum((0, *_WINDOWS))).astype(int))
        for window, size in enumerate(sizes):
            path, jumps = np.zeros((size, d)), np.zeros((2, _LONGEST + 1))
            state = potential, roughen(potential), point, new_point(potential), new_work(potential)
            epsilon = _tune(*state, epsilon, duration, target, path, jumps, stream, monitor)
            if 0 < window < len(sizes) - 1 and size >= 20 and not monitor[1]:
                whitened = path @ turn.T
                stiffness, axes = _principal_axes(whitened)
                turn = axes * np.sqrt(stiffness)
                potential = parts.transformed(gamma, root @ turn, stiffness)
                point[POSITION, :d] = whitened[-1] @ axes / np.sqrt(stiffness)
                if duration == _FIRST_DURATION:
                    epsilon, duration = epsilon / math.sqrt(stiffness.max()), _DURATION
        return potential, point, epsilon, _best_length(jumps, epsilon)


def _choose_gamma(parts: Eigenbasis) -> float:
    """A feasible γ if there is one. Otherwise nearly the least, which smooths H the most."""
    prior, low, high = parts.problem.prior, float(parts.spectrum[0][0]), parts.largest
    least = high + _LEAST_OFFSET * (high + prior.slab.scale**-2)
    best = spectrum_feasibility(low, high, prior)
    return best.gamma if best.feasible else least


def _principal_axes(path: Array) -> tuple[Array, Array]:
    """Variances and axes of draws of A^(−1/2)φ, whose true covariance is at least I."""
    size, d = path.shape
    centred = path - path.mean(axis=0)
    covariance = centred.T @ centred / size
    # The coordinates are along A's eigenvectors, where a Gaussian posterior is diagonal.
    trust = size / (size + 10 * d)
    values, axes = np.linalg.eigh(trust * covariance + (1 - trust) * np.diag(covariance.diagonal()))
    return np.maximum(values, 1.0), axes


def _best_length(jumps: Array, epsilon: float) -> int:
    """The length of greatest mean squared jump per root of its cost."""
    tried = np.flatnonzero(jumps[0] >= 5)
    if not tried.size:
        return min(math.ceil(_DURATION / 2 / epsilon), _LONGEST)
    return int(tried[np.argmax(jumps[1, tried] / jumps[0, tried] / np.sqrt(tried))])


@kernel(_nrt=False)
def _tune(
    potential: Potential,
    rough: RoughPotential,
    point: Array,
    proposal: Array,
    work: Work,
    epsilon: float,
    duration: float,
    target: float,
    path: Array,
    jumps: Array,
    stream: Stream,
    monitor: Monitor,
) -> float:
    """One window of HMC with Robbins–Monro steps on log ε. Return the last ε.

    `path` receives the positions; `jumps` the count and summed squared jump of each length.
    """
    energy = evaluate(potential, point)
    for step in range(len(path)):
        length = 1 + int(uniform(stream) * min(duration / epsilon, _LONGEST))
        end_energy, fall = propose(potential, rough, point, proposal, work, epsilon, length, stream)
        log_ratio = energy - end_energy + fall
        chance = math.exp(min(log_ratio, 0.0)) if math.isfinite(log_ratio) else 0.0
        epsilon *= math.exp((chance - target) / (step + 4) ** 0.6)
        jumps[0, length] += 1
        if accept(stream, log_ratio):
            for j in range(potential.d):
                jumps[1, length] += (proposal[POSITION, j] - point[POSITION, j]) ** 2
            copy(point, proposal)
            energy = end_energy
        for j in range(potential.d):
            path[step, j] = point[POSITION, j]
        if tick(monitor, 1):
            break
    return epsilon
