"""Reduce a regression to the smallest problem with the same posterior, and back again.

With centred and scaled columns the model is y = μ + Zα + Xθ + ε. The intercept μ and the
coefficients α of the always-included columns Z have flat priors. Integrating them out leaves
the likelihood σ^(−m) exp(−‖P(y − Xθ)‖²/2σ²), where P projects away from 1 and Z and
m = n − 1 − rank(Z). Only lengths enter, so a tall matrix can be replaced by the triangle R of
its QR decomposition, and the sampler's cost does not depend on n.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.regression.encoding import Encoding
from spikeslab.regression.screening import Dataset
from spikeslab.tables.messages import counted, named

_BLOCK_ROWS = 4096
# A column with less than this share of its length outside a span lies in that span.
_DEPENDENT = 1e-7
# A response with less than this share left over has only rounding error left.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Reduced:
    """The sampler's problem, and what is needed to return to the user's units."""

    X: Array
    y: Array
    rows: int
    encoding: Encoding
    # The mean and sd of each term and, last, of the response.
    centres: Array
    scales: Array
    # For Z = QR: the triangle R, and Qᵀ[X y].
    triangle: Array
    overlap: Array
    notes: list[str]

    @property
    def observations(self) -> int:
        """The power of 1/σ in the likelihood."""
        return self.rows - 1 - len(self.triangle)

    def draw_flat(
        self, theta_overlap: Array, sigma: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Draw μ and α given each draw's σ and QᵀXθ, which is a row of `theta_overlap`."""
        mu = sigma * rng.standard_normal(len(sigma)) / np.sqrt(self.rows)
        noise = sigma[:, None] * rng.standard_normal(theta_overlap.shape)
        alpha = solve_triangular(self.triangle, (self.overlap[:, -1] - theta_overlap + noise).T)
        return mu, alpha.T


def reduce(dataset: Dataset) -> Reduced:
    """Standardise, compress and project."""
    encoding, rows = dataset.encoding, len(dataset.y)
    width = len(encoding.terms) + 1
    checks.fits_in_memory(
        f"a design of {rows:,} rows and {width - 1:,} terms",
        8 * width * min(rows, width + max(_BLOCK_ROWS, width)) * 4,
        "use fewer rows, or drop columns with many levels",
    )
    matrix, centres, scales = _standardised(dataset)
    length = np.sqrt(rows - 1)

    basis, fixed = _independent(matrix, np.flatnonzero(encoding.always), _DEPENDENT * length)
    if rows - 1 - len(fixed) < 1:
        raise ValueError(
            f"always: {counted(len(fixed), 'term')} and the intercept fit {rows} rows exactly, "
            "which leaves nothing to estimate the noise from"
        )
    overlap = basis.T @ matrix
    matrix -= basis @ overlap
    if np.linalg.norm(matrix[:, -1]) <= _ROUNDING * length:
        raise ValueError("always: these columns determine the response exactly")
    free = np.flatnonzero(np.linalg.norm(matrix[:, :-1], axis=0) > _DEPENDENT * length)
    if len(free) == 0:
        raise ValueError(
            "always: no predictor is left to select; each is always included, or is determined "
            "by those that are"
        )

    kept = np.union1d(fixed, free)
    redundant = tuple(encoding.terms[j] for j in np.setdiff1d(np.arange(width - 1), kept))
    note = f"left out {named(redundant)}: determined by the always-included columns"
    problem = matrix[:, [*free, -1]]
    if len(problem) > problem.shape[1]:
        problem = _triangle(problem)
    return Reduced(
        X=np.ascontiguousarray(problem[:, :-1]),
        y=problem[:, -1].copy(),
        rows=rows,
        encoding=replace(encoding, redundant=redundant),
        centres=centres[[*kept, -1]],
        scales=scales[[*kept, -1]],
        triangle=np.triu(overlap[:, fixed]),
        overlap=overlap[:, [*free, -1]],
        notes=[note] if redundant else [],
    )


def _standardised(dataset: Dataset) -> tuple[Array, Array, Array]:
    """A matrix with the inner products of the standardised terms and response; their means; sds.

    A tall table goes through in blocks, so its design is never held whole.
    """
    moments = []
    for variable, values in zip(dataset.encoding.variables, dataset.values, strict=True):
        if variable.levels is None:
            moments.append(_mean_and_sd(values))
        else:
            share = np.bincount(values.astype(int))[1:] / len(values)
            sd = np.sqrt(share * (1 - share) * len(values) / (len(values) - 1))
            moments.extend(zip(share, sd, strict=True))
    centres, scales = np.array([*moments, _mean_and_sd(dataset.y)]).T

    # A leading column of ones takes out what rounding left of a large mean.
    triangle = np.empty((0, len(centres) + 1))
    step = max(_BLOCK_ROWS, len(centres))
    for start in range(0, len(dataset.y), step):
        rows = slice(start, start + step)
        design, y = dataset.encoding.matrix(dataset.values, rows), dataset.y[rows]
        stack = np.ones((len(triangle) + len(y), triangle.shape[1]), order="F")
        stack[: len(triangle)] = triangle
        block = stack[len(triangle) :, 1:]
        block[:, :-1], block[:, -1] = design, y
        block -= centres
        block /= scales
        triangle = _triangle(stack)
    return triangle[1:, 1:], centres, scales


def _triangle(matrix: Array) -> Array:
    """R of the QR decomposition: at most as many rows as columns, and the same inner products."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def _mean_and_sd(values: Array) -> tuple[float, float]:
    """Safe for units whose squares would overflow or underflow."""
    unit = np.abs(values).max()
    unit = 2.0 ** np.floor(np.log2(unit))  # dividing by a power of two is exact
    shifted = values / unit - values[0] / unit
    return values[0] + shifted.mean() * unit, shifted.std(ddof=1) * unit


def _independent(matrix: Array, columns: np.ndarray, tolerance: float) -> tuple[Array, np.ndarray]:
    """An orthonormal basis of some columns, and those of them that add to the ones before."""
    basis = np.empty((len(matrix), 0))
    kept = []
    for j in columns:
        rest = matrix[:, j]
        for _ in range(2):  # the second pass removes the first one's rounding error
            rest = rest - basis @ (basis.T @ rest)
        if (length := np.linalg.norm(rest)) > tolerance:
            basis = np.column_stack([basis, rest / length])
            kept.append(j)
    return basis, np.array(kept, dtype=np.intp)
