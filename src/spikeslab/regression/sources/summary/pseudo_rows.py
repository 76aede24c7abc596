"""A few rows whose sums of squares and products are those of the summary statistics.

Let s = √(n − 1)·r. Given standardised coefficients θ, s ~ N(√(n − 1)·Rθ, σ²R). Along an eigenvector
of R with eigenvalue Λ this is one observation with variance σ²Λ, and so one row. Errors in s and R
add a variance λ to each. Without them XᵀX = (n − 1)R and Xᵀy = (n − 1)r, and one further row, with
no predictors, brings yᵀy to n − 1.
"""

from dataclasses import dataclass, replace

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.sources.summary.spectrum import Spectrum, rounding_step


@dataclass(frozen=True, eq=False)
class PseudoRows:
    """
    Attributes:
        whitening: Turns s into y. Column j is how y moves with s_j.
        rest: The further row's square. It is negative if no sample has these statistics.
        observations: The degrees of freedom of all rows together.
        slack: λ.
    """

    X: Array
    y: Array
    whitening: Array
    rest: float
    observations: int
    slack: float

    @classmethod
    def of(cls, z: Array, spectrum: Spectrum, n: int) -> "PseudoRows":
        """For marginal t statistics from n rows. Directions lost in R's errors are left out."""
        values, s = spectrum.values, scores(z, n)
        kept = values > spectrum.floor
        kept[: max(len(s) - (n - 1), 0)] = False
        # An error in R reaches s through the effects, which are about as large as s at its largest.
        slack = 2 * spectrum.error**2 * np.max(s**2) + rounding_step(z) ** 2 / 12
        if not kept.all():  # s should vanish in the other directions, and shows its errors there
            slack = max(slack, np.mean((s @ spectrum.vectors[:, ~kept]) ** 2) - spectrum.floor)
        whitening = (spectrum.vectors[:, kept] / np.sqrt(values[kept] + slack)).T
        X, y = np.sqrt(n - 1) * values[kept, None] * whitening, whitening @ s
        return cls(X, y, whitening, n - 1 - float(y @ y), n - 1, float(slack))

    @property
    def spare(self) -> int:
        """The further row's degrees of freedom."""
        return self.observations - len(self.y)

    def moved(self, j: int, by: float) -> "PseudoRows":
        """The rows if s_j were greater by so much."""
        y = self.y + by * self.whitening[:, j]
        return replace(self, y=y, rest=self.rest + float(self.y @ self.y - y @ y))

    def ignoring(self, terms: Indices) -> "PseudoRows":
        """The rows if those terms' own statistics were unknown. They can still have effects."""
        others = np.linalg.qr(self.whitening[:, terms], mode="complete")[0][:, len(terms) :].T
        X, y, whitening = others @ self.X, others @ self.y, others @ self.whitening
        return PseudoRows(X, y, whitening, self.rest, self.observations - len(terms), self.slack)

    def stacked(self) -> tuple[Array, Array]:
        """X and y, with the further row."""
        rest = max(self.rest, 0.0) if self.spare else 0.0
        return np.pad(self.X, [(0, 1), (0, 0)]), np.append(self.y, np.sqrt(rest))


def scores(z: Array, n: int) -> Array:
    """s, for marginal t statistics."""
    return np.sqrt(n - 1) * z / np.hypot(z, np.sqrt(n - 2))
