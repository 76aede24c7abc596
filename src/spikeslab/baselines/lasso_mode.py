"""A posterior mode under the spike-and-slab LASSO prior, by coordinate ascent.

X and y are already divided by σ. With p*(b) the slab's conditional probability, the penalty's
slope is λ*(b) = λ₁p*(b) + λ₀(1 − p*(b)).
"""

import math

import numpy as np

from spikeslab.baselines.lasso_prior import LassoPrior
from spikeslab.checks import Array
from spikeslab.compiled.jit import inline, kernel

MAX_SWEEPS = 500
_TOLERANCE = 1e-4  # of a coefficient's change, in units of its standard error 1/√n_j
_MAX_ITERATIONS = 100  # of one coordinate's equation


@inline
def _spike_odds(prior: LassoPrior) -> float:
    """1/p*(0) − 1."""
    return (1 - prior.q) * prior.lambda0 / (prior.q * prior.lambda1)


@inline
def _slope(size: float, prior: LassoPrior) -> float:
    """λ*(b) at |b| = `size`."""
    gap = prior.lambda0 - prior.lambda1
    return prior.lambda0 - gap / (1 + _spike_odds(prior) * math.exp(-gap * size))


@inline
def _largest_root(z: float, norm: float, prior: LassoPrior) -> float:
    """The largest b with b = (z − λ*(b))₊/n_j. The iteration descends to it from above."""
    size = (z - prior.lambda1) / norm
    for _ in range(_MAX_ITERATIONS):
        previous, size = size, (z - _slope(size, prior)) / norm
        if size <= 0 or previous - size <= 1e-9 * size:
            break
    return max(size, 0.0)


@kernel(fastmath={"reassoc", "contract"})
def ascend(
    columns: Array, weights: Array, residual: Array, beta: Array, prior: LassoPrior, local: bool
) -> bool:
    """Move `beta` to a mode of the row-weighted posterior, and say whether it converged.

    `columns` is Xᵀ. `residual` is y − Xβ on entry, and is overwritten. If `local`, a coordinate
    takes λ* at its current value; otherwise it jumps to the largest solution of its equation.
    """
    d, n = columns.shape
    twice_log_odds = 2 * math.log1p(_spike_odds(prior))
    slope_at_zero = _slope(0.0, prior)
    for i in range(n):
        residual[i] *= weights[i]
    visit_zeros = True
    for _ in range(MAX_SWEEPS):
        moved = False
        for j in range(d):
            if beta[j] == 0 and not visit_zeros:
                continue
            z = norm = 0.0
            for i in range(n):
                z += columns[j, i] * residual[i]
                norm += columns[j, i] * columns[j, i] * weights[i]
            z += norm * beta[j]
            # Δ_j: the sign of (λ*(0) − λ₁)² + 2n_j·log p*(0) says which of the two is smaller.
            threshold = min(math.sqrt(norm * twice_log_odds) + prior.lambda1, slope_at_zero)
            if abs(z) <= threshold:
                size = 0.0
            elif local:
                size = max(abs(z) - _slope(abs(beta[j]), prior), 0.0) / norm
            else:
                size = _largest_root(abs(z), norm, prior)
            updated = math.copysign(size, z) if size else 0.0
            shift = updated - beta[j]
            if shift != 0:
                beta[j] = updated
                moved |= shift * shift * norm > _TOLERANCE**2
                for i in range(n):
                    residual[i] -= shift * columns[j, i] * weights[i]
        if visit_zeros and not moved:
            return True
        visit_zeros = not moved
    return False


def annealed_mode(columns: Array, y: Array, prior: LassoPrior, local: bool) -> Array:
    """The mode of the unweighted posterior that is reached by raising λ₀ in steps from λ₁."""
    beta, weights = np.zeros(len(columns)), np.ones_like(y)
    for lambda0 in prior.ladder():
        ascend(columns, weights, y - beta @ columns, beta, prior._replace(lambda0=lambda0), local)
    return beta
