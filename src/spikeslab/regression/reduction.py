"""Reduce a regression to the smallest problem with the same posterior, and back again.

With centred and scaled columns the model is y = μ + Zα + Xθ + ε. The intercept μ and the
coefficients α of the always-included columns Z have flat priors. Integrating them out leaves
the likelihood σ^(−m) exp(−‖P(y − Xθ)‖²/2σ²), where P projects away from 1 and Z and
m = n − 1 − rank(Z). Only lengths enter, so a tall matrix can be replaced by the triangle R of
its QR decomposition, and the sampler's cost does not depend on n. Any other matrix stays as the
user gave it, and `Design` centres, scales and projects it as it is read.
"""

from dataclasses import dataclass, replace

import numpy as np

from spikeslab.checks import Array
from spikeslab.model.design import Design
from spikeslab.regression.assumptions import span
from spikeslab.regression.dataset import Dataset
from spikeslab.regression.encoding import Encoding
from spikeslab.regression.matrices import Matrix, copied, pieces, stored
from spikeslab.regression.predictors import Predictors
from spikeslab.tables.messages import counted, named
from spikeslab.tables.table import Indices

_BLOCK_ROWS = 4096
# QR costs rows × terms², which beyond this many terms is more than it saves the sampler.
_QR_TERMS = 2000
# A column with less than this share of its length outside a span lies in that span.
_DEPENDENT = 1e-6
# A response with less than this share left over has only rounding error left.
_ROUNDING = 1e-12
# Centring as it is read costs a column log₁₀(mean/sd) digits, and twice that in a square.
_LARGEST_OFFSET = 1e4
# The squares of units beyond this, or below its inverse, come near to overflow.
_LARGEST_UNIT = 1e100


@dataclass(frozen=True, eq=False)
class Reduced:
    """The sampler's problem, and what is needed to return to the user's units."""

    design: Design
    y: Array
    # The power of 1/σ in the likelihood.
    observations: int
    dataset: Dataset
    # The dataset's encoding and terms, without any that are redundant; their means and sds.
    encoding: Encoding
    predictors: Predictors
    centres: Array
    scales: Array
    # The sd of what Z leaves of the response. It is the unit of `y`.
    unit: float
    # For Z = QR: the triangle R, and Qᵀy.
    triangle: Array
    overlap: Array
    notes: list[str]

    def draw_flat(
        self, theta_overlap: Array, sigma: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Draw μ and α given each draw's σ and QᵀXθ, which is a row of `theta_overlap`."""
        mu = sigma * rng.standard_normal(len(sigma)) / np.sqrt(len(self.dataset.y))
        noise = sigma[:, None] * rng.standard_normal(theta_overlap.shape)
        alpha = np.linalg.solve(self.triangle, (self.overlap - theta_overlap + noise).T)
        return mu, np.asarray(alpha.T, dtype=np.float64)


def reduce(dataset: Dataset) -> Reduced:
    """Standardise, compress and project, and count the observations that the rows really hold."""
    reduced = _project(dataset)
    distinct = np.count_nonzero(dataset.copies == np.arange(len(dataset.y)))
    independent = reduced.design.shape[1] - len(reduced.encoding.exhaustive)
    most = min(reduced.observations, independent) - 1
    dimensions = span.dimensions(reduced.design, reduced.y, int(distinct), most)
    if dimensions is None:
        return reduced
    note = span.note(dataset, dimensions, reduced.observations)
    return replace(reduced, observations=dimensions, notes=[*reduced.notes, note])


def _project(dataset: Dataset) -> Reduced:
    encoding, predictors, (centres, scales) = dataset.encoding, dataset.predictors, dataset.moments
    (rows, terms), (mean, sd) = predictors.shape, dataset.response_moments
    forced, length = np.flatnonzero(encoding.always), np.sqrt(rows - 1)
    y = (dataset.y - mean) / sd
    if 2 * terms < rows and terms <= _QR_TERMS and isinstance(dataset.values, np.ndarray):
        matrix = _triangle(predictors, centres, scales, y)
        Z, y, columns, shifts, sds = matrix[:, forced], matrix[:, -1], np.arange(terms), None, None
    else:
        Z = (predictors.subset(forced).dense() - centres[forced]) / scales[forced]
        # Centring again takes out what rounding left of a large mean.
        Z, y = Z - Z.mean(axis=0), y - y.mean()
        matrix, columns, shifts, sds = _tamed(predictors, centres, scales)

    basis, fixed = _independent(Z, _DEPENDENT * length)
    observations = rows - 1 - len(fixed)
    if observations < 1:
        raise ValueError(
            f"always: {counted(len(fixed), 'term')} and the intercept fit {rows} rows exactly, "
            "which leaves nothing to estimate the noise from"
        )
    overlap = basis.T @ y
    y = y - basis @ overlap
    if (left := float(np.linalg.norm(y))) <= _ROUNDING * length:
        raise ValueError("always: these columns determine the response exactly")
    design = Design(matrix, columns, shifts, sds, basis)
    free = np.flatnonzero((design.squares > (_DEPENDENT * length) ** 2) & ~encoding.always)
    if len(free) == 0:
        raise ValueError(
            "always: no predictor is left to select; each is always included, or is determined "
            "by those that are"
        )

    kept = np.sort(np.concatenate([forced[fixed], free]))
    redundant = tuple(encoding.terms[j] for j in np.delete(np.arange(terms), kept))
    note = f"left out {named(redundant)}: determined by the always-included columns"
    share = left / np.sqrt(observations) if len(fixed) else 1.0
    return Reduced(
        design=design.subset(free),
        y=y / share,
        observations=observations,
        dataset=dataset,
        encoding=replace(encoding, redundant=redundant) if redundant else encoding,
        predictors=predictors.subset(kept),
        centres=centres[kept],
        scales=scales[kept],
        unit=float(sd * share),
        triangle=np.triu(basis.T @ Z[:, fixed]),
        overlap=overlap / share,
        notes=[note] if redundant else [],
    )


def _triangle(predictors: Predictors, centres: Array, scales: Array, y: Array) -> Array:
    """R of the QR decomposition of the standardised terms and y. The design is never held whole."""
    # A leading column of ones takes out what rounding left of a large mean.
    triangle = np.empty((0, len(centres) + 2))
    for rows in pieces(len(y), _BLOCK_ROWS):
        stack = np.ones((len(triangle) + len(y[rows]), triangle.shape[1]), order="F")
        stack[: len(triangle)] = triangle
        stack[len(triangle) :, 1:-1] = (predictors.dense(rows) - centres) / scales
        stack[len(triangle) :, -1] = y[rows]
        triangle = np.asarray(np.linalg.qr(stack, mode="r"))
    return triangle[1:, 1:]


def _tamed(
    predictors: Predictors, centres: Array, scales: Array
) -> tuple[Matrix, Indices, Array, Array]:
    """`Design`'s arguments. Extreme offsets and units are taken out of a copy of the same type."""
    matrix, columns = predictors.expanded()
    far = np.abs(centres) / _LARGEST_OFFSET > scales
    extreme = (scales > _LARGEST_UNIT) | (scales < 1 / _LARGEST_UNIT)
    if (far | extreme).any():
        matrix, centres, scales = copied(matrix), centres.copy(), scales.copy()
        for j in np.flatnonzero(far | extreme):
            column = stored(matrix, columns[j])
            if far[j] and len(column) == matrix.shape[0]:
                column -= column.min()
                centres[j] = column.mean(dtype=np.float64)
            if extreme[j]:
                column /= scales[j]
                centres[j], scales[j] = centres[j] / scales[j], 1
    return matrix, columns, centres, scales


def _independent(matrix: Array, tolerance: float) -> tuple[Array, Indices]:
    """An orthonormal basis of the columns, and those of them that add to the ones before."""
    basis = np.empty((len(matrix), 0))
    kept = []
    for j, rest in enumerate(matrix.T):
        for _ in range(2):  # the second pass removes the first one's rounding error
            rest = rest - basis @ (basis.T @ rest)
        if (length := np.linalg.norm(rest)) > tolerance:
            basis = np.column_stack([basis, rest / length])
            kept.append(j)
    return basis, np.array(kept, dtype=np.intp)
