"""Where an experiment's X comes from: a family of random matrices, or a user's table."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from spikeslab.checks import Array

# Not sub-Gaussian, so outside Theorem 2; but with the finite fourth moment that Theorem 3 needs.
STUDENT_DF = 6

# The law of the independent entries. Each has mean 0 and variance 1.
FAMILIES: dict[str, Callable[[np.random.Generator, tuple[int, int]], Array]] = {
    "gaussian": lambda rng, shape: rng.standard_normal(shape),
    "rademacher": lambda rng, shape: rng.choice([-1.0, 1.0], shape),
    "student": lambda rng, shape: rng.standard_t(STUDENT_DF, shape) * math.sqrt(1 - 2 / STUDENT_DF),
}


@dataclass(frozen=True)
class FixedDesign:
    """One X for every replicate. Its numbers identify it, and its path does not."""

    digest: str
    path: str = field(compare=False)
    X: Array = field(compare=False, repr=False)

    @classmethod
    def of(cls, path: str, X: Array) -> Self:
        values = np.ascontiguousarray(X, dtype="<f8")
        content = hashlib.sha256(repr(values.shape).encode() + values.tobytes())
        return cls(content.hexdigest()[:16], path, values)


def draw_design(family: str, n: int, d: int, rho: float, rng: np.random.Generator) -> Array:
    """Independent rows with covariance Σᵢⱼ = ρ^|i−j|."""
    X = FAMILIES[family](rng, (n, d))
    if rho:
        for j in range(1, d):
            X[:, j] = rho * X[:, j - 1] + math.sqrt(1 - rho**2) * X[:, j]
    return X
