"""The measure decomposition and its potential, H(φ) = ½⟨φ, A⁻¹φ⟩ + Σ V(h_i + φ_i).

Here A = γI − XᵀX/σ² and h = Xᵀy/σ². A mass matrix Ω enters as a change of variables: φ = Lz with
LLᵀ = Ω⁻¹, turned so that LᵀA⁻¹L is diagonal. Samplers move z with unit mass. For Ω = I, z is φ
and a gradient takes one matrix product instead of two.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.compiled.jit import inline
from spikeslab.compiled.lanes import (
    WIDTH,
    aligned_zeros,
    bitmask,
    lane,
    load,
    lowest_bit,
    padded,
    splat,
    store,
    total,
    where,
)
from spikeslab.compiled.linear import multiply, pack, pad
from spikeslab.compiled.special import log
from spikeslab.compiled.stream import Stream, uniform_lanes
from spikeslab.model import tilting
from spikeslab.model.problem import Problem
from spikeslab.model.tilting import UnitPrior

# A point is an array with these rows: z; ∇H; the field (h + φ)·sd; P(slab | φ); scratch.
POSITION, GRADIENT, FIELD, INCLUSION, _SCRATCH = range(5)
# Above this q, so many θⱼ are in the slab that it pays to try a draw in every lane.
DENSE = 0.35

# A call costs a tenth as much as a product of 50 columns.
inlined_multiply = inline(multiply.py_func)  # type: ignore[attr-defined]


class Potential(NamedTuple):
    """H in the form that kernels use. Vectors are padded and matrices are packed."""

    prior: UnitPrior
    sd: float  # the slab's scale
    unit_gamma: float  # γ·sd²
    d: int
    h: Array
    real: Array  # 1 for a coordinate, 0 for padding
    identity_mass: bool
    forward: Array  # A⁻¹ under the identity mass, else L
    backward: Array  # Lᵀ
    stiffness: Array  # the diagonal of LᵀA⁻¹L


def new_point(potential: Potential) -> Array:
    """A point at z = 0, not yet evaluated."""
    return aligned_zeros(5, padded(potential.d))


@dataclass(frozen=True, eq=False)
class Eigenbasis:
    """The spectrum of XᵀX/σ², from which H is built for any γ and mass matrix."""

    problem: Problem

    @cached_property
    def spectrum(self) -> tuple[Array, Array]:
        """Eigenvalues, in rising order, and eigenvectors."""
        size = 8 * 8 * self.problem.d**2
        checks.fits_in_memory("the two-stage sampler's matrices", size, "use method='auto'")
        values, vectors = np.linalg.eigh(self.problem.precision)
        return np.maximum(values, 0.0), vectors

    @property
    def largest(self) -> float:
        """λ_max."""
        return float(self.spectrum[0][-1])

    def root(self, gamma: float) -> Array:
        """An L with LLᵀ = A."""
        values, vectors = self.spectrum
        return vectors * np.sqrt(gamma - values)

    def plain(self, gamma: float) -> Potential:
        """H under the identity mass matrix."""
        values, vectors = self.spectrum
        inverse = pack(vectors / (gamma - values) @ vectors.T)
        return self._build(gamma, True, inverse, inverse, np.zeros(self.problem.d))

    def transformed(self, gamma: float, basis: Array, stiffness: Array) -> Potential:
        """H for φ = basis·z, where basisᵀA⁻¹basis = diag(stiffness)."""
        return self._build(gamma, False, pack(basis), pack(basis.T), stiffness)

    def _build(
        self, gamma: float, identity_mass: bool, forward: Array, backward: Array, stiffness: Array
    ) -> Potential:
        prior, d = self.problem.prior, self.problem.d
        return Potential(
            prior=prior.unit,
            sd=prior.slab.scale,
            unit_gamma=gamma * prior.slab.scale**2,
            d=d,
            h=pad(self.problem.h),
            real=pad(np.ones(d)),
            identity_mass=identity_mass,
            forward=forward,
            backward=backward,
            stiffness=pad(stiffness),
        )


@inline
def evaluate(potential: Potential, point: Array) -> float:
    """Fill in `point` from its position, and return H up to a constant."""
    p, z, gradient, scratch = potential, point[POSITION], point[GRADIENT], point[_SCRATCH]
    prepared = tilting.prepare(p.prior, p.unit_gamma)
    if not p.identity_mass:
        multiply(p.forward, z[: p.d], gradient)
    phi = z if p.identity_mass else gradient

    energy, product = splat(0.0), splat(1.0)
    for i in range(0, len(z), WIDTH):
        x = (load(p.h, i) + load(phi, i)) * p.sd
        shift, outside, inside, slope = tilting.weigh(p.prior, prepared, x, False)
        partition = outside + inside
        share = load(p.real, i) / partition
        store(scratch, i, -p.sd * slope * share)  # V′
        store(point[FIELD], i, x)
        store(point[INCLUSION], i, inside * share)
        energy -= shift
        product *= partition  # one log serves many coordinates
        if bitmask((product < 1e-50) | (product > 1e50)):
            energy, product = energy - log(product), splat(1.0)
    energy -= log(product)

    # The product comes last where it can, and runs while the logarithm is still under way.
    matrix, vector = (p.forward, z) if p.identity_mass else (p.backward, scratch)
    inlined_multiply(matrix, vector[: p.d], gradient)
    for i in range(0, len(z), WIDTH):
        if p.identity_mass:
            quadratic, separable = load(gradient, i), load(scratch, i)
        else:
            quadratic, separable = load(p.stiffness, i) * load(z, i), load(gradient, i)
        store(gradient, i, quadratic + separable)
        energy += 0.5 * load(z, i) * quadratic
    return total(energy)


@inline
def draw_theta(potential: Potential, point: Array, stream: Stream, out: Array) -> None:
    """The second stage: θ given φ, whose coordinates are independent tilted priors."""
    prior, field, inclusion = potential.prior, point[FIELD], point[INCLUSION]
    prepared = tilting.prepare(prior, potential.unit_gamma)
    for start in range(0, len(field), 64):
        stop = min(start + 64, potential.d)
        included = drawn = 0  # one bit per coordinate, so that the spike costs no branch
        for i in range(start, stop, WIDTH):
            chosen, values = uniform_lanes(stream) < load(inclusion, i), splat(0.0)
            included |= bitmask(chosen) << (i - start)
            if prior.q > DENSE:
                proposals, exact = prior.slab.try_tilted(prepared[0], load(field, i), stream)
                values = where(chosen, potential.sd * proposals, 0.0)
                drawn |= exact << (i - start)
            if i + WIDTH <= stop:
                store(out, i, values)
            else:
                for j in range(i, stop):
                    out[j] = lane(values, j - i)
        pending = tilting.nonzero(prior.spike, included, stop - start) & ~(drawn & included)
        while pending:
            j, slab = start + lowest_bit(pending), tilting.in_slab(prior.spike, included, pending)
            out[j] = potential.sd * tilting.draw(prior, prepared, field[j], slab, stream)
            pending &= pending - 1
