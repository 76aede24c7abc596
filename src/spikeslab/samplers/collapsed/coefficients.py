"""Exact draws of θ, σ and q given the included columns, and how a chain's draws are kept."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array, vstack

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.compiled.jit import helper, inline
from spikeslab.compiled.lanes import WIDTH, first, splat
from spikeslab.compiled.linear import add_scaled, dot
from spikeslab.compiled.stream import Stream, normal
from spikeslab.compiled.variates import gamma
from spikeslab.model.hyperpriors import Beta
from spikeslab.model.problem import Problem
from spikeslab.samplers.base import Draws, Plan
from spikeslab.samplers.chains import stopped
from spikeslab.samplers.collapsed.swept import Model, Swept
from spikeslab.samplers.draw_table import smaller_form
from spikeslab.samplers.transition import Chain

_BLOCK = 2**19  # coefficients that a block of draws has room for


class Block(NamedTuple):
    """Some draws, as compressed rows."""

    ends: NDArray[np.int32]
    columns: NDArray[np.int32]
    values: Array
    sigmas: Array


@inline
def _factor(state: Swept) -> None:
    """The Cholesky factor of M_SS, from the products, since P has fewer correct digits."""
    root = state.root
    for i in range(state.totals.size):
        root[i, : i + WIDTH - i % WIDTH] = 0.0
        for j in range(i + 1):
            end = j + WIDTH - j % WIDTH
            rest = state.products[i, state.members[j]] - dot(root[i, :end], root[j, :end])
            root[i, j] = rest / root[j, j] if j < i else math.sqrt(1 + max(rest, 0.0))
    state.totals.factored = True


@helper
def draw_coefficients(model: Model, state: Swept, stream: Stream, out: Block, row: int) -> None:
    k, start, sigma, noise = state.totals.size, out.ends[row], 1.0, state.factors
    if not state.totals.factored:
        _factor(state)
    if model.power:
        sigma = math.sqrt(state.totals.residual / 2 / first(gamma(splat(model.power), stream)))
    for i in range(k):
        noise[i] = sigma * normal(stream)
    for i in range(k - 1, -1, -1):  # solve by the transposed factor, which gives a covariance of P
        j, deviation = state.members[i], noise[i] / state.root[i, i]
        add_scaled(noise[: i + WIDTH - i % WIDTH], -deviation, state.root[i])
        out.columns[start + i] = j
        out.values[start + i] = model.scale * (state.cross[j] + deviation)
    out.ends[row + 1], out.sigmas[row] = start + k, sigma


def keep_sparse(chain: Chain, draws: int) -> tuple[csr_array, Array]:
    """The next draws of θ as the rows of a sparse matrix, and those of σ."""
    room, d = len(chain.state.rows), len(chain.state.slots)
    length, parts, sigmas = min(max(_BLOCK // room, 1), draws), [], np.empty(draws)
    for start in range(0, draws, length):
        count = min(length, draws - start)
        columns, values = np.empty(count * room, np.int32), np.empty(count * room)
        block = Block(np.zeros(count + 1, np.int32), columns, values, sigmas[start:])
        chain.fill(block, count)
        if stopped(chain.monitor):
            raise InterruptedError
        used = block.ends[-1]
        checks.fits_in_memory("the draws", 36.0 * used * (draws - start) / count, "lower draws")
        parts.append(
            csr_array((values[:used].copy(), columns[:used].copy(), block.ends), (count, d))
        )
    return vstack(parts, format="csr"), sigmas


def gather(problem: Problem, plan: Plan, chains: Sequence[tuple[csr_array, Array]]) -> Draws:
    """The draws of a run from what `keep_sparse` gave for each chain, with those of q and σ."""
    theta, traces = vstack([rows for rows, _ in chains], format="csr"), {}
    if isinstance(q := problem.prior.q, Beta):
        sizes = np.diff(theta.indptr).reshape(plan.chains, plan.draws)
        traces["q"] = plan.generator(plan.chains).beta(q.a + sizes, q.b + (problem.d - sizes))
    if problem.noise:
        traces["sigma"] = np.array([sigmas for _, sigmas in chains])
    return Draws(smaller_form(csc_array(theta), plan.chains), traces=traces)
