"""∇H in float32 ("singles"), of which a register holds twice as many.

HMC uses it inside a trajectory, where an error cannot change the stationary law.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spikeslab.compiled.jit import inline
from spikeslab.compiled.lanes import WIDTH, Lanes, aligned_zeros, load, store
from spikeslab.compiled.linear import multiply, pad
from spikeslab.model import tilting
from spikeslab.model.potential import Potential, inlined_multiply
from spikeslab.model.tilting import Prepared

# Singles have seven digits. They serve while the terms that cancel in ∇H leave three of them, and
# while the units and q keep every product far from the ends of their range.
_MOST_CANCELLED, _MOST_EXTREME = 1e4, 1e10

Singles = NDArray[np.float32]


class RoughPotential(NamedTuple):
    """The arrays of a `Potential` in singles, and one chain's position and gradient."""

    usable: bool  # False if this H needs more digits
    h: Singles  # times the slab's scale
    slope_scale: Singles  # minus that scale, and 0 in the padding
    forward: Singles
    backward: Singles
    stiffness: Singles
    z: Singles
    quadratic: Singles  # the gradient of ½⟨φ, A⁻¹φ⟩
    separable: Singles  # and of ΣV
    scratch: Singles


def roughen(potential: Potential) -> RoughPotential:
    """`potential` in singles."""
    p = potential
    terms = [p.unit_gamma, 1 / max(p.unit_gamma, 1e-300), np.abs(p.h).max() * p.sd]
    terms += [np.abs(p.forward).max() / p.sd**2] if p.identity_mass else []
    terms += [1 / p.prior.ratio] if p.prior.ratio else []
    usable = bool(
        max(terms) < _MOST_CANCELLED and max(p.sd, 1 / p.sd, 1 / p.prior.q) < _MOST_EXTREME
    )
    constants = (
        pad(array if usable else array[:0], np.float32)
        for array in (p.sd * p.h, -p.sd * p.real, p.forward, p.backward, p.stiffness)
    )
    return RoughPotential(usable, *constants, *aligned_zeros(4, len(p.h), dtype=np.float32))


@inline
def _slope(
    potential: Potential, rough: RoughPotential, prepared: Prepared, phi: Singles, i: int
) -> Lanes:
    """V′ for the eight coordinates from the ith."""
    x = load(rough.h, i) + load(phi, i) * potential.sd
    _, outside, inside, slope = tilting.weigh(potential.prior, prepared, x, True)
    return slope * load(rough.slope_scale, i) / (outside + inside)


@inline
def rough_gradient(potential: Potential, rough: RoughPotential, prepared: Prepared) -> None:
    """Fill in the two parts of the gradient at `rough.z`."""
    p, z = potential, rough.z
    if not p.identity_mass:
        multiply(rough.forward, z[: p.d], rough.quadratic)
    phi, slopes = (z, rough.separable) if p.identity_mass else (rough.quadratic, rough.scratch)

    # V′ is a long chain of operations. Two side by side fill each other's waits.
    for i in range(WIDTH, len(z), 2 * WIDTH):
        low, high = _slope(p, rough, prepared, phi, i - WIDTH), _slope(p, rough, prepared, phi, i)
        store(slopes, i - WIDTH, low)
        store(slopes, i, high)
    if len(z) & WIDTH:
        store(slopes, len(z) - WIDTH, _slope(p, rough, prepared, phi, len(z) - WIDTH))

    matrix, vector, out = rough.forward, z, rough.quadratic
    if not p.identity_mass:
        matrix, vector, out = rough.backward, slopes, rough.separable
        for i in range(0, len(z), WIDTH):
            store(rough.quadratic, i, load(rough.stiffness, i) * load(z, i))
    inlined_multiply(matrix, vector[: p.d], out)
