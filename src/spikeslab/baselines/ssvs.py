"""Stochastic search variable selection: a Gibbs sampler for the spike-and-slab LASSO posterior.

Lap(λ) is N(0, τ²) with τ² ~ Exp(λ²/2). A sweep draws all of β given τ², then each indicator given
β_j, then each τ_j² given β_j and its indicator.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from spikeslab import checks
from spikeslab.baselines.cholesky import back_substitute, factorise, new_system
from spikeslab.baselines.lasso_prior import LassoMethod, LassoPrior
from spikeslab.checks import Array
from spikeslab.compiled.jit import helper, kernel
from spikeslab.compiled.lanes import WIDTH, aligned_zeros, load, padded, splat, store, total, where
from spikeslab.compiled.linear import dot, pad
from spikeslab.compiled.special import exp_minus
from spikeslab.compiled.stream import Stream, fill_normal, new_stream, normal, uniform_lanes
from spikeslab.model.problem import Problem
from spikeslab.samplers.base import Draws, Plan
from spikeslab.samplers.chains import Monitor, run_chains, tick


class _Chain(NamedTuple):
    """A chain's data, state and scratch. Vectors of length d are padded to whole lanes."""

    X: Array  # X/σ if the n × n system is used, otherwise without rows
    y: Array  # y/σ, likewise
    norms: Array  # the diagonal of XᵀX/σ²
    system: Array
    factor: Array
    solution: Array
    beta: Array
    scales: Array  # 1/λ of the component that each indicator chooses
    variances: Array  # τ²
    normals: Array
    given_tau: bool


@dataclass(frozen=True, kw_only=True)
class SSVS(LassoMethod):
    """SSVS with q fixed, started from a draw of the prior. Its draws are never exactly zero.

    `indicator_given="tau"` follows the R package instead: it starts in the spike and draws each
    indicator given τ_j². The posterior is the same, but the chain mixes far more slowly.
    """

    indicator_given: str = "beta"

    name: ClassVar[str] = "ssvs"
    label: ClassVar[str] = "SSVS"
    colour: ClassVar[str] = "#009E73"
    step_seconds: ClassVar[float] = 4e-6
    advice: ClassVar[str] = "raise thin, lower lambda0, or use method='auto'"

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("indicator_given", self.indicator_given, ("beta", "tau"))

    def run(self, problem: Problem, plan: Plan) -> Draws:
        prior, theta = self.relax(problem.prior), plan.allocate(problem.d)

        def chain(index: int, rng: np.random.Generator, monitor: Monitor) -> None:
            state = _start(problem, prior, self.indicator_given == "tau", rng)
            _run(state, prior, plan.burn_in, plan.thin, theta[index], new_stream(rng), monitor)

        run_chains(chain, plan)
        if not np.isfinite(theta[:, -1]).all():
            raise ValueError("ssvs met a singular system: X is too collinear for so small a sigma")
        return Draws(theta)


def _start(
    problem: Problem, prior: LassoPrior, given_tau: bool, rng: np.random.Generator
) -> _Chain:
    n, d = problem.n, problem.d
    size, rows = (n, n) if d > 2 * n else (d, 0)
    checks.fits_in_memory("the linear system of ssvs", 24 * size**2, "use method='auto'")
    system = (
        new_system(np.eye(n), np.zeros(n)) if rows else new_system(problem.precision, problem.h)
    )
    slab = rng.random(padded(d)) < (0 if given_tau else prior.q)
    scales = 1 / np.where(slab, prior.lambda1, prior.lambda0)
    return _Chain(
        X=pad(problem.X[:rows] / problem.sigma),
        y=problem.y[:rows] / problem.sigma,
        norms=system.diagonal()[:size].copy(),
        system=system,
        factor=aligned_zeros(*system.shape),
        solution=aligned_zeros(padded(size)),
        beta=aligned_zeros(padded(d)),
        scales=pad(scales),
        variances=pad(rng.exponential(2 * scales**2)),
        normals=aligned_zeros(padded(d)),
        given_tau=given_tau,
    )


@helper
def _draw_beta(chain: _Chain, stream: Stream) -> None:
    """β ~ N(A⁻¹Xᵀy, A⁻¹) with A = XᵀX + diag(1/τ²), in O(d³)."""
    d = len(chain.norms)
    for j in range(d):
        chain.system[j, j] = chain.norms[j] + 1 / chain.variances[j]
    factorise(chain.system, d, chain.factor)
    fill_normal(stream, chain.beta)
    back_substitute(chain.factor, d, chain.beta)


@helper
def _draw_beta_wide(chain: _Chain, stream: Stream) -> None:
    """The same draw in O(n²d), by Bhattacharya, Chakraborty and Mallick's method.

    With D = diag(τ²), u ~ N(0, D) and ε ~ N(0, I): β = u + DXᵀ(XDXᵀ + I)⁻¹(y − Xu − ε).
    """
    X, beta, variances = chain.X, chain.beta, chain.variances
    n, width = X.shape
    fill_normal(stream, beta)
    for j in range(0, width, WIDTH):
        store(beta, j, load(beta, j) * math.sqrt(load(variances, j)))
    for i in range(n):
        for k in range(i, n):
            entry = splat(0.0)
            for j in range(0, width, WIDTH):
                entry += load(X, i * width + j) * load(variances, j) * load(X, k * width + j)
            chain.system[i, k] = chain.system[k, i] = total(entry) + (i == k)
        chain.system[i, n] = chain.y[i] - dot(X[i], beta) - normal(stream)
        chain.solution[i] = 0.0
    factorise(chain.system, n, chain.factor)
    back_substitute(chain.factor, n, chain.solution)
    for j in range(0, width, WIDTH):
        pull = splat(0.0)
        for i in range(n):
            pull += chain.solution[i] * load(X, i * width + j)
        store(beta, j, load(beta, j) + load(variances, j) * pull)


@helper
def _draw_indicators(chain: _Chain, prior: LassoPrior, stream: Stream) -> None:
    """Choose each λ. Given β_j the slab has probability p*(β_j)."""
    q, lambda0, lambda1 = prior
    ratio = (lambda0 / lambda1) ** 2 if chain.given_tau else lambda0 / lambda1
    for j in range(0, len(chain.beta), WIDTH):
        if chain.given_tau:
            exponent = (lambda0**2 - lambda1**2) / 2 * load(chain.variances, j)
        else:
            exponent = (lambda0 - lambda1) * abs(load(chain.beta, j))
        spike_odds = (1 - q) / q * ratio * exp_minus(exponent)
        slab = uniform_lanes(stream) * (1.0 + spike_odds) < 1.0
        store(chain.scales, j, where(slab, 1 / lambda1, 1 / lambda0))


@helper
def _draw_variances(chain: _Chain, stream: Stream) -> None:
    """1/τ_j² ~ inverse Gaussian with mean λ/|β_j| and shape λ².

    This is Michael, Schucany and Haas's method, written for τ² so that β_j = 0 is harmless.
    """
    fill_normal(stream, chain.normals)
    for j in range(0, len(chain.beta), WIDTH):
        scale = load(chain.scales, j)
        centre, spread = abs(load(chain.beta, j)) * scale, abs(load(chain.normals, j)) * scale
        root = centre + 0.5 * spread * (spread + math.sqrt(spread * spread + 4.0 * centre))
        keep = uniform_lanes(stream) * (root + centre) < root
        store(chain.variances, j, where(keep, root, centre * centre / root))


@kernel
def _run(
    chain: _Chain,
    prior: LassoPrior,
    burn_in: int,
    thin: int,
    out: Array,
    stream: Stream,
    monitor: Monitor,
) -> None:
    for draw in range(len(out)):
        for _ in range(thin + (burn_in if draw == 0 else 0)):
            if len(chain.y):
                _draw_beta_wide(chain, stream)
            else:
                _draw_beta(chain, stream)
            if not chain.given_tau:
                _draw_indicators(chain, prior, stream)
            _draw_variances(chain, stream)
            if chain.given_tau:
                _draw_indicators(chain, prior, stream)
            if tick(monitor, 1):
                return
        for j in range(out.shape[1]):
            out[draw, j] = chain.beta[j]
