"""Reduce a Gaussian regression to the smallest problem with the same posterior.

With centred and scaled columns the model is y = μ + Zα + Xθ + ε. The intercept μ and the
coefficients α of the always-included columns Z have flat priors. Integrating them out leaves
the likelihood σ^(−m) exp(−‖P(y − Xθ)‖²/2σ²), where P projects away from 1 and Z and
m = n − 1 − rank(Z). The matrix stays as the user gave it, and `Design` centres, scales and projects
it as it is read. Only lengths enter, so where that is quicker a Cholesky factor of XᵀX replaces it,
and the sampler's cost does not depend on n.

Weights multiply each row by √w first. Other families start from the same design, but their
sampler draws μ and α, and needs the rows themselves.
"""

from dataclasses import replace

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled.columns import COUNT, ROWS, STRIDE
from spikeslab.machine import available_memory
from spikeslab.model.design import Design
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.matrices import Matrix, copied, stored
from spikeslab.regression.data.predictors import Predictors
from spikeslab.regression.reduced import LEAST_SHARE, IntegratedFlat, Reduced
from spikeslab.samplers.blocked.tuning.heuristics import Heuristics
from spikeslab.tables.messages import counted, named

# Rough nanoseconds: to read a stored byte of a dense column or an entry of a sparse one, and for
# a multiply-add in BLAS. A default run reads each candidate column about `_READS` times.
_BYTE, _ENTRY, _PRODUCT, _READS = 0.035, 1.0, 0.025, 40_000
# A column with less than this share of its length outside a span lies in that span.
_DEPENDENT = 1e-6
# Centring as it is read costs a column log₁₀(mean/sd) digits, and twice that in a square.
_LARGEST_OFFSET = 1e4
# The squares of units beyond this, or below its inverse, come near to overflow.
_LARGEST_UNIT = 1e100


def project(data: Dataset) -> Reduced:
    """Standardise and project."""
    encoding, predictors, (centres, scales) = data.encoding, data.predictors, data.moments
    (rows, terms), (mean, sd), mass = predictors.shape, data.response_moments, data.mass
    forced, length = np.flatnonzero(encoding.always), np.sqrt(data.total - 1)
    y, root = (data.y - mean) / sd, data.root_mass
    Z = (predictors.subset(forced).dense() - centres[forced]) / scales[forced]
    # Centring again takes out what rounding left of a large mean.
    Z, y = Z - root**2 @ Z / data.total, root * (y - root**2 @ y / data.total)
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
    design = Design(*_tamed(predictors, centres, scales, mass), basis, mass)
    free = np.flatnonzero((design.squares > (_DEPENDENT * length) ** 2) & ~encoding.always)

    kept = np.sort(np.concatenate([forced[fixed], free]))
    redundant = tuple(encoding.terms[j] for j in np.delete(np.arange(terms), kept))
    note = f"left out {named(redundant)}: determined by the always-included columns"
    share = left / np.sqrt(observations) if len(fixed) else 1.0
    design, triangle = design.subset(free), np.triu(basis.T @ (root[:, None] * Z))
    if len(free) == 0:  # the sampler needs a column, and one of zeros changes no likelihood
        design = Design(np.zeros((rows, 1)), basis=basis, weights=mass)
    return Reduced(
        design=design,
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
        flat=IntegratedFlat(triangle, overlap / share, design.overlap, data.total),
        levels=data.levels,
        per_row={role: name for role, name in data.per_row.items() if role != "weights"},
        counted=data.counts is not None,
        remarks=data.remarks,
        weighting=data.weighting,
        evenness=1.0 if data.mass is None else min(np.median(data.mass) / data.mass.mean(), 1.0),
        notes=[note] if redundant else [],
    )


def compressed(reduced: Reduced) -> Reduced:
    """The same Gaussian problem on a triangle, if that saves the sampler more than it costs.

    Each way's cost is smooth in the table's size, so the lesser of the two has no jump.
    """
    design, y = reduced.design, reduced.y
    (n, d), places, cross = design.shape, design.columns.places, design.cross(y)
    clear = np.count_nonzero(cross**2 > 3.5**2 * design.squares * (y @ y) / reduced.observations)
    reads = _READS * min(d, Heuristics.blind_entries + 3 * int(clear))
    # A dense column that is stored by rows is copied if it is a frequent candidate.
    entry = np.where(places[:, ROWS], _ENTRY, _BYTE * np.clip(places[:, STRIDE], 2, 8))
    on_rows, rank = reads * np.mean(places[:, COUNT] * entry), min(n, d)
    on_triangle = reads * 8 * _BYTE * rank * (1 - rank / (2 * d))
    # The sampler forms the products of a pool of columns in any case.
    further = np.mean(places[:, COUNT]) * max(d * d - Heuristics.largest_pool**2, 0) + rank * d * d
    if on_triangle + _PRODUCT * further > on_rows or 24 * d * d > available_memory():
        return reduced
    triangle, y = Design.from_products(design.gram(np.arange(d)), cross, float(y @ y))
    return replace(reduced, design=triangle, y=y)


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
