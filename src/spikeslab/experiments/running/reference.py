"""The posterior of a data set, against which every method on it is scored.

It is exact where that is cheap. Otherwise it comes from chains that can cross between modes. Half
start at the simulated truth, and half from y alone, so a mode that the search misses shows as
disagreement. Where they do not come to agree there is no reference.
"""

import math
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array, vstack

from spikeslab.atomic import atomic_path
from spikeslab.checks import Array
from spikeslab.experiments.cell import Cell, stream
from spikeslab.experiments.scores.marginals import Marginals
from spikeslab.model.exact import exact_posterior
from spikeslab.model.gaussian import Gaussian
from spikeslab.model.problem import Problem
from spikeslab.samplers.base import Plan
from spikeslab.samplers.collapsed.sampler import Collapsed
from spikeslab.samplers.convergence import split_r_hat
from spikeslab.samplers.diagnostics import R_HAT_LIMIT
from spikeslab.samplers.draw_table import DrawTable
from spikeslab.samplers.exchange import ExchangeTransition
from spikeslab.samplers.transition import record

CHAINS, DRAWS = 8, 2500
TOLERANCE = 0.01  # the greatest standard error of an inclusion probability, unless a race sets it
_ENUMERATED = 12  # columns, at most
# Up to this many columns a chain takes `DRAWS` steps at first, and at most `_MOST_STEPS`. Beyond
# it, both fall.
_NARROW, _MOST_STEPS, _FEWEST_STEPS = 200, 320_000, 400
_COMMON = 0.1  # a coefficient that is nonzero less often has too noisy an R-hat

Starts = Sequence[Array | None]


def first_steps(d: int) -> int:
    return max(min(DRAWS, DRAWS * _NARROW // d), _FEWEST_STEPS)


def _exchanging(problem: Problem, plan: Plan, starts: Starts) -> Any:
    """Half the chains take the columns backward. A sweep hands an effect to the first column that
    can bear it, and if all did so in one order they could stick there together.
    """
    parts, halves = [], (starts[: CHAINS // 2], starts[CHAINS // 2 :])
    for half, way in enumerate((slice(None), slice(None, None, -1))):
        transition = ExchangeTransition(replace(problem, X=problem.X[:, way]))
        own = [None if start is None else start[way] for start in halves[half]]

        def keep(_: int, chain: Any, way: slice = way) -> Any:
            draws = np.empty((plan.draws, problem.d))
            chain.fill(draws, plan.draws)
            return draws[:, way] if problem.d <= _NARROW else csr_array(draws[:, way])

        seed = np.random.SeedSequence(plan.seed.entropy, spawn_key=(half,))
        parts += record(transition, replace(plan, chains=len(own), seed=seed), keep, own)
    return np.array(parts) if problem.d <= _NARROW else vstack(parts, format="csc")


def _draws(problem: Problem, plan: Plan, starts: Starts) -> Any:
    """From `Collapsed` if it can, unless the data say so little that Gibbs meets no barrier."""
    prior = problem.prior
    weak = problem.d <= _NARROW and problem.column_precisions.max() * prior.slab.scale**2 <= 1
    fixed = problem.noise is None and isinstance(prior.q, float)
    if not (weak and fixed):
        with suppress(ValueError):  # it refuses the prior, or would lose its digits
            Collapsed().check_prior(prior)
            return Collapsed().run(problem, plan, starts).theta
    return _exchanging(problem, plan, starts) if fixed else None


def _disagreement(problem: Problem, table: DrawTable) -> tuple[float, Array]:
    """The greatest R-hat, and a row of inclusion probabilities for each chain."""
    chains, draws, _ = table.shape
    common = np.flatnonzero(table.inclusion > _COMMON)
    r_hats = [table.split_r_hat(common).ravel()]
    # Exchanges give duplicate columns one mean in all chains, so their spreads are compared too.
    for some, values in table.blocks(common):
        r_hats.append(split_r_hat(np.abs(values - table.mean[some, None, None])))
    r_hat = np.nanmax(np.concatenate(r_hats), initial=1)
    if problem.prior.spike is None:
        shares = table.moments(table.diagnosed(), draws * np.arange(chains), draws)[0, 0]
    else:
        blocks = table.blocks(np.arange(problem.d))
        shares = np.vstack([problem.prior.from_slab(each).mean(axis=2) for _, each in blocks]).T
    return r_hat, shares


def _standard_error(shares: Array) -> float:
    """The greatest, for a mean of `CHAINS` chains like these."""
    return shares.std(axis=0, ddof=1).max(initial=0) / math.sqrt(CHAINS)


@dataclass(frozen=True)
class Reference:
    """The posterior of each data set of a cell, under the cell's own model.

    Its random stream is its own, so it is independent of every method.
    """

    seed: int
    cell: Cell
    tolerance: float = TOLERANCE

    def run(self, replicate: int) -> Marginals | None:
        """The posterior's marginals, or None if they cannot be trusted."""
        data = self.cell.simulate(self.seed, replicate)
        problem = self.cell.problem(data)
        labels = (self.seed, self.cell.identity, replicate, "reference")
        if type(problem.prior.slab) is Gaussian and problem.d <= _ENUMERATED:
            exact: Any = exact_posterior(data.X, data.y, problem.prior, self.cell.noise.law)
            return Marginals.of_exact(exact, np.random.default_rng(stream(*labels)))
        starts = [data.theta, None] * (CHAINS // 2)
        steps, most = first_steps(problem.d), _MOST_STEPS * min(1, _NARROW / problem.d) ** 0.5
        foreseen = 0.0
        while steps <= most:
            thin = math.ceil(steps / DRAWS)
            draws, seed = steps // thin, stream(*labels, steps)
            plan = Plan(draws=draws, burn_in=steps // 10, thin=thin, chains=CHAINS, seed=seed)
            if (theta := _draws(problem, plan, starts)) is None:
                break
            table = DrawTable(theta, CHAINS)
            r_hat, shares = _disagreement(problem, table)
            error = max(_standard_error(shares), foreseen)
            if r_hat <= R_HAT_LIMIT and error <= self.tolerance:
                return Marginals.of(table, problem.prior, r_hat, error)
            growth = np.clip(1.5 * (error / self.tolerance) ** 2, 2, 5)
            # The next attempt may look better only for missing a rare mode that this one met. It
            # is held to the chains from the truth, since the others may just have started badly.
            foreseen = _standard_error(shares[::2]) / math.sqrt(growth)
            steps = round(steps * growth)
        return None

    def stored(self, replicate: int, folder: Path) -> Marginals | None:
        """What `run` gives, read from `folder`. If it is absent or damaged it is put there."""
        if self.cell.response is not None:  # every replicate has the same data
            replicate = 0
        path = folder / f"marginals/{replicate}.npz"
        damage = (OSError, EOFError, ValueError, zipfile.BadZipFile)
        with suppress(*damage), path.open("rb") as file, np.load(file) as arrays:
            return Marginals(**arrays) if arrays else None
        marginals = self.run(replicate)
        with atomic_path(path) as scratch:
            np.savez(scratch, **(marginals._asdict() if marginals else {}))
        return marginals
