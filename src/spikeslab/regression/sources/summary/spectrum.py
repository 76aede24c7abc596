"""The directions in which a correlation matrix can be trusted."""

from dataclasses import dataclass

import numpy as np

from spikeslab.checks import Array
from spikeslab.tables.messages import named

# A matrix with fewer decimals was probably typed in, and is meant exactly.
_COARSEST, _FINEST = 2, 7
# Errors of this size in the entries never make a matrix "clearly" indefinite.
_FORGIVEN = 1e-3


@dataclass(frozen=True, eq=False)
class Spectrum:
    """R's eigenvalues, rising, and its eigenvectors as columns.

    Attributes:
        error: The sd of the rounding error in an entry.
        floor: Eigenvalues up to this may be zeros that rounding has moved.
    """

    values: Array
    vectors: Array
    error: float
    floor: float

    @classmethod
    def of(cls, R: Array, names: list[str]) -> "Spectrum":
        """For a symmetric R. One that rounding cannot have made indefinite is refused."""
        values, vectors = np.linalg.eigh(R)
        rounded = int(np.count_nonzero(R % 1, axis=1).max())  # entries in a row; 0 and ±1 are exact
        step = rounding_step(R) if rounded else 0.0
        # Rounding moves vᵀRv by at most ‖v‖₁² half-steps, and by chance about step·√d.
        reach = np.minimum(np.abs(vectors[:, values < 0]).sum(axis=0) ** 2 / 2, 3 * len(R) ** 0.5)
        if len(wrong := np.flatnonzero(values[values < 0] < -max(step, _FORGIVEN) * reach)):
            blame = vectors[:, wrong] ** 2 @ values[wrong] ** 2
            worst = [names[j] for j in np.argsort(-blame) if blame[j] > blame.max() / 4]
            raise ValueError(
                f"R is not a correlation matrix: it has an eigenvalue of {values[0]:.3g}, more "
                f"negative than rounding explains. The suspects are {named(worst, 5)}; check their "
                "signs, and that every entry comes from the same rows"
            )
        error = step / 12**0.5
        # A random symmetric matrix's eigenvalues end at twice the length of a row.
        floor = max(-values[0], 2 * error * rounded**0.5, 1e-12 * values[-1])
        return cls(values, vectors, error, floor)


def rounding_step(numbers: Array) -> float:
    """The last decimal place that `numbers` were rounded to, or 0 if they were not."""
    for decimals in range(_COARSEST, _FINEST):
        scaled = numbers * 10**decimals
        if (np.abs(scaled - np.rint(scaled)) <= 2e-7 * np.abs(scaled)).all():  # float32 too
            return 10.0**-decimals
    return 0.0
