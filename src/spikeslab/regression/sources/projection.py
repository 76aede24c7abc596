"""Reduce a Gaussian regression to the smallest problem with the same posterior.

With centred and scaled columns the model is y = μ + Zα + Xθ + ε. The intercept μ and the
coefficients α of the always-included columns Z have flat priors. Integrating them out leaves
the likelihood σ^(−m) exp(−‖P(y − Xθ)‖²/2σ²), where P projects away from 1 and Z and
m = n − 1 − rank(Z). Only lengths enter, so a tall matrix can be replaced by the triangle R of
its QR decomposition, and the sampler's cost does not depend on n. Any other matrix stays as the
user gave it, and `Design` centres, scales and projects it as it is read.

Weights multiply each row by √w first. Other families start from the same design, but their
sampler draws μ and α, and needs the rows themselves.
"""

from dataclasses import replace

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.model.design import Design
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.matrices import Matrix, copied, pieces, stored
from spikeslab.regression.data.predictors import Predictors
from spikeslab.regression.reduced import LEAST_SHARE, IntegratedFlat, Reduced
from spikeslab.tables.messages import counted, named

_BLOCK_ROWS = 4096
# QR costs rows × terms², which beyond this many terms is more than it saves the sampler.
_QR_TERMS = 2000
# A column with less than this share of its length outside a span lies in that span.
_DEPENDENT = 1e-6
# Centring as it is read costs a column log₁₀(mean/sd) digits, and twice that in a square.
_LARGEST_OFFSET = 1e4
# The squares of units beyond this, or below its inverse, come near to overflow.
_LARGEST_UNIT = 1e100


def project(data: Dataset, compress: bool) -> Reduced:
    """Standardise and project. With `compress`, a triangle may stand for the rows."""
    encoding, predictors, (centres, scales) = data.encoding, data.predictors, data.moments
    (rows, terms), (mean, sd), mass = predictors.shape, data.response_moments, data.mass
    forced, length = np.flatnonzero(encoding.always), np.sqrt(data.total - 1)
    y, root = (data.y - mean) / sd, data.root_mass
    tall = 2 * terms < rows and terms <= _QR_TERMS and isinstance(data.values, np.ndarray)
    if tall and compress:
        matrix = _triangle(predictors, centres, scales, y, root)
        Z, y, columns, shifts, sds = matrix[:, forced], matrix[:, -1], np.arange(terms), None, None
        mass, root = None, np.ones(len(matrix))
    else:
        Z = (predictors.subset(forced).dense() - centres[forced]) / scales[forced]
        # Centring again takes out what rounding left of a large mean.
        Z, y = Z - root**2 @ Z / data.total, root * (y - root**2 @ y / data.total)
        matrix, columns, shifts, sds = _tamed(predictors, centres, scales, mass)

    basis, fixed = _independent(root[:, None] * Z, _DEPENDENT * length)
    Z, observations = Z[:, fixed], data.total - 1 - len(fixed)
    if observations < 1:
        raise ValueError(
            f"always: {counted(len(fixed), 'term')} and the intercept fit {rows} rows exactly, "
            "which leaves nothing to estimate the noise from"
        )
    overlap = basis.T @ y
    y = y - basis @ overlap
    if (left := float(np.linalg.norm(y))) <= LEAST_SHARE * length:
        raise ValueError("always: these columns determine the response exactly")
    design = Design(matrix, columns, shifts, sds, basis, mass)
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
        response=data.response,
        rows=rows,
        encoding=replace(encoding, redundant=redundant) if redundant else encoding,
        centres=centres[kept],
        scales=scales[kept],
        offered=data.offered,
        origin=mean,
        spread=sd,
        unit=float(sd * share),
        forced=Z,
        flat=IntegratedFlat(np.triu(basis.T @ (root[:, None] * Z)), overlap / share, data.total),
        levels=data.levels,
        weighting=data.weighting,
        evenness=1.0 if data.mass is None else min(np.median(data.mass) / data.mass.mean(), 1.0),
        notes=[note] if redundant else [],
    )


def _triangle(
    predictors: Predictors, centres: Array, scales: Array, y: Array, root: Array
) -> Array:
    """R of the QR decomposition of the standardised terms and y. The design is never held whole."""
    # A leading column of ones takes out what rounding left of a large mean.
    triangle = np.empty((0, len(centres) + 2))
    for rows in pieces(len(y), _BLOCK_ROWS):
        stack = np.ones((len(triangle) + len(y[rows]), triangle.shape[1]), order="F")
        stack[: len(triangle)] = triangle
        stack[len(triangle) :, 1:-1] = (predictors.dense(rows) - centres) / scales
        stack[len(triangle) :, -1] = y[rows]
        stack[len(triangle) :] *= root[rows, None]
        triangle = np.asarray(np.linalg.qr(stack, mode="r"))
    return triangle[1:, 1:]


def _tamed(
    predictors: Predictors, centres: Array, scales: Array, mass: Array | None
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
                centres[j] = np.average(column.astype(np.float64), weights=mass)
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
