"""Inputs of the wrong kind: r² for R, |z| for z, and coefficients for z.

Each is refused where the variants beside the strongest one show it beyond doubt, and otherwise
gets a note.
"""

import numpy as np
from numpy.typing import NDArray

from spikeslab.checks import Array
from spikeslab.regression.data.matrices import spaced
from spikeslab.regression.sources.summary.linkage import Linkage
from spikeslab.tables.messages import named

# With fewer variants, chance gives any pattern of signs.
_MANY = 10
_SQUARED = "R looks like r² or |r|, and it must hold signed correlations (PLINK's --r, not --r2)"
_UNSIGNED = "z looks like |z|, and it must have the signs of the effects"


def of_kind(
    given: Array, z: Array, R: Linkage, least: float, n: float, names: list[str], remedy: str
) -> list[str]:
    """`given` is z before its alleles were aligned, and `least` is R's least entry.

    `remedy` aligns the alleles: either can have one sign throughout if it counts the minor ones.
    """
    lead, notes = int(np.abs(z).argmax()), []
    r, sizes = R.block(np.array([lead]))[0], np.abs(z)

    # The lead's own sign could be the one that is wrong.
    others = (r * z)[(np.abs(r) > 0.5) & (np.arange(len(z)) != lead)]
    top = -z[lead] if (others * z[lead] < 0).all() and others.any() else z[lead]

    def contradicting(expected: Array) -> list[str]:
        """The variants that have the wrong sign, if the `expected` sizes fit far better."""
        near = np.abs(r) > 0.1
        signed, unsigned = (np.sum(x[near] ** 2) for x in (z - r * top, sizes - expected))
        wrong = (z * r * top < 0) & (np.fmin(sizes, expected) > 3)
        return [names[j] for j in np.flatnonzero(wrong)] if signed > 10 * unsigned else []

    if given.min() >= 0 or given.max() <= 0:
        if len(wrong := contradicting(np.abs(r) * sizes[lead])) > 2:
            raise ValueError(
                f"{_UNSIGNED}: all have one sign, which R rules out for {named(wrong, 3)}. "
                f"Or else z and R count different alleles: {remedy}"
            )
        if np.sum((sizes > 0) & (sizes < 1)) >= _MANY and _directions(R, sizes < 1) >= _MANY / 2:
            notes.append(f"{_UNSIGNED}: all have one sign, even those near zero")
    elif least >= 0:
        for expected in (np.sqrt(r) * sizes[lead], r * sizes[lead]):
            if len(wrong := contradicting(expected)) > 2:
                raise ValueError(
                    f"{_SQUARED}: it has no negative entry, yet {named(wrong, 3)} mirror "
                    f"{named([names[lead]])}. Or else z and R count different alleles: {remedy}"
                )
    if least >= 0 and _noisy_near_zero(R, n):
        notes.append(f"{_SQUARED}: it has no negative entry, even among those near zero")
    elif least >= 0 and len(z) >= _MANY and (_left(z, R, 1) > 4 * _left(z, R, 0.5).clip(1)).any():
        notes.append(f"{_SQUARED}: it has no negative entry, and its roots fit z far better")
    if sizes.max() < 1 and np.mean(z**2) < 0.05 and _directions(R, sizes < 1) >= _MANY / 2:
        notes.append(
            f"z is far too small for test statistics (at most {sizes.max():.2g}); if it holds "
            "coefficients, divide them by their standard errors"
        )
    return notes


def _left(z: Array, R: Linkage, power: float) -> Array:
    """The mean square that one to four effects leave of z, with R to this power."""
    rest, squares = z.copy(), []
    for _ in range(4):
        lead = np.abs(rest).argmax()
        rest -= rest[lead] * R.block(np.array([lead]))[0] ** power
        squares.append(np.mean(rest**2))
    return np.array(squares)


def _directions(R: Linkage, chosen: NDArray[np.bool_]) -> float:
    """About how many independent variants these amount to."""
    some = np.flatnonzero(chosen)[:500]
    return float(len(some) ** 2 / np.sum(R.block(some, some) ** 2))


def _noisy_near_zero(R: Linkage, n: float) -> bool:
    """Whether many entries are within sampling error of zero, and jump about as such errors do.

    Signed ones would then be negative half of the time. A model's own correlations fall smoothly.
    """
    some = spaced(len(R), 300)
    block = R.block(some, some)
    small = (block > 0) & (block < 2 / np.sqrt(n))
    square = small[1:, 1:] & small[:-1, :-1] & small[1:, :-1] & small[:-1, 1:]
    if square.sum() < 4 * _MANY:
        return False
    # Where r is a product of the links along a chain, log r has no mixed difference.
    mixed = np.diff(np.diff(np.log(np.where(small, block, 1.0)), axis=0), axis=1)
    return bool(np.median(np.abs(mixed[square])) > 0.02)
