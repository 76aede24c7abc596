"""A posterior mode under the spike-and-slab LASSO prior, by coordinate ascent.

X and y are already divided by σ. With p*(b) the slab's conditional probability, the penalty's
slope is λ*(b) = λ₁p*(b) + λ₀(1 − p*(b)). Let n_j = ‖X_j‖² and z_j = X_jᵀ(y − Xβ) + n_jβ_j. A
coordinate is zero if |z_j| ≤ Δ_j, the smaller of √(2n_j·log(1/p*(0))) + λ₁ and λ*(0). Otherwise it
is the largest solution of β_j = sign(z_j)·(|z_j| − λ*(β_j))₊/n_j. The posterior has many modes, and
the one found need not be the highest.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spikeslab import checks
from spikeslab.baselines.lasso_prior import LassoPrior
from spikeslab.checks import Array
from spikeslab.compiled.jit import inline, kernel
from spikeslab.compiled.lanes import WIDTH, aligned_zeros, load, padded, store, where
from spikeslab.compiled.linear import add_scaled, multiply, pack, pad
from spikeslab.samplers.chains import Monitor, tick

MAX_SWEEPS = 500
_TOLERANCE = 1e-4  # of a coefficient's change, in units of its standard error 1/√n_j
_MAX_ITERATIONS = 100  # of one coordinate's equation
_DEEP_IN_SLAB = 50.0  # the (λ₀ − λ₁)·|b| beyond which λ*(b) is λ₁


class Solver(NamedTuple):
    """The design, and scratch for one thread. W is the diagonal matrix of the rows' weights."""

    columns: Array  # Xᵀ
    packed: Array  # Xᵀ, as `multiply` reads it
    rows: Array  # X, padded
    squares: Array  # its squared entries
    weighted: Array  # W times a column
    thresholds: Array  # Δ_j
    gram: Array  # XᵀWX. Most coordinates stay at zero, so a row is filled when it is first needed
    filled: NDArray[np.bool_]


def new_solver(X: Array) -> Solver:
    """A solver for the design `X`."""
    n, d = X.shape
    checks.fits_in_memory("the bootstrap's XᵀX", 8 * d**2, "use method='auto'")
    return Solver(
        columns=np.ascontiguousarray(X.T),
        packed=pack(X.T),
        rows=pad(X),
        squares=pad(X**2),
        weighted=np.empty(n),
        thresholds=aligned_zeros(padded(d)),
        gram=aligned_zeros(d, padded(d)),
        filled=np.zeros(d, dtype=bool),
    )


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
    size = (z - prior.lambda1) * (1 / norm)
    if (prior.lambda0 - prior.lambda1) * size > _DEEP_IN_SLAB:
        return size
    for _ in range(_MAX_ITERATIONS):
        previous, size = size, (z - _slope(size, prior)) / norm
        if size <= 0 or previous - size <= 1e-9 * size:
            break
    return max(size, 0.0)


@inline
def _fill_gram_row(solver: Solver, weights: Array, j: int) -> None:
    for i in range(len(weights)):
        solver.weighted[i] = weights[i] * solver.columns[j, i]
    multiply(solver.packed, solver.weighted, solver.gram[j])
    solver.filled[j] = True


@inline
def _ascend(
    solver: Solver,
    weights: Array,
    gradient: Array,
    norms: Array,
    beta: Array,
    prior: LassoPrior,
    local: bool,
) -> bool:
    """Move `beta` to a mode, and say whether it converged.

    `gradient` is XᵀW(y − Xβ), and `norms` holds n_j, the diagonal of XᵀWX.
    """
    thresholds = solver.thresholds
    twice_log_odds, slope_at_zero = 2 * math.log1p(_spike_odds(prior)), _slope(0.0, prior)
    for j in range(0, len(norms), WIDTH):
        # Δ_j: the sign of (λ*(0) − λ₁)² + 2n_j·log p*(0) says which of the two is smaller.
        jump = math.sqrt(load(norms, j) * twice_log_odds) + prior.lambda1
        store(thresholds, j, where(jump < slope_at_zero, jump, slope_at_zero))
    solver.filled[:] = False
    for _ in range(MAX_SWEEPS):
        moved = False
        for j in range(len(beta)):
            z = gradient[j] + norms[j] * beta[j]
            if abs(z) <= thresholds[j]:
                size = 0.0
            elif local:
                size = max(abs(z) - _slope(abs(beta[j]), prior), 0.0) / norms[j]
            else:
                size = _largest_root(abs(z), norms[j], prior)
            updated = math.copysign(size, z) if size else 0.0
            shift = updated - beta[j]
            if shift != 0:
                if not solver.filled[j]:
                    _fill_gram_row(solver, weights, j)
                add_scaled(gradient, -shift, solver.gram[j])
                beta[j] = updated
                moved |= shift * shift * norms[j] > _TOLERANCE**2
        if not moved:
            return True
    return False


@kernel(_nrt=False)
def _ascend_each(
    solver: Solver,
    weights: Array,
    gradients: Array,
    norms: Array,
    betas: Array,
    prior: LassoPrior,
    local: bool,
    monitor: Monitor,
) -> int:
    failed = 0
    for k in range(len(betas)):
        failed += not _ascend(solver, weights[k], gradients[k], norms[k], betas[k], prior, local)
        if tick(monitor, 1):
            break
    return failed


def find_modes(
    solver: Solver,
    weights: Array,
    residuals: Array,
    betas: Array,
    prior: LassoPrior,
    local: bool,
    monitor: Monitor | None = None,
) -> int:
    """Move each row of `betas` to a mode under that row of `weights`. Return how many failed.

    `residuals` is y − Xβ at the start, for each row or for all. If `local`, a coordinate takes λ*
    at its current value; otherwise it jumps to the largest solution of its equation.
    """
    gradients, norms = (weights * residuals) @ solver.rows, weights @ solver.squares
    monitor = np.zeros(2, dtype=np.int64) if monitor is None else monitor
    return _ascend_each(solver, weights, gradients, norms, betas, prior, local, monitor)


def annealed_mode(X: Array, y: Array, prior: LassoPrior, local: bool) -> Array:
    """The mode of the unweighted posterior that is reached by raising λ₀ in steps from λ₁."""
    solver, beta, weights = new_solver(X), np.zeros(X.shape[1]), np.ones((1, len(y)))
    for lambda0 in prior.ladder():
        step = prior._replace(lambda0=float(lambda0))
        find_modes(solver, weights, y - X @ beta, beta[None], step, local)
    return beta
