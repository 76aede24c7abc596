"""The abstract's claim of polynomial time: the paper's MALA and HMC as d grows, in Setting I."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

import spikeslab
from spikeslab.experiments.cell import Cell, stream, unit_prior
from spikeslab.experiments.settings import SETTING_1
from spikeslab.model.feasibility import GAMMA_OFFSET, feasibility
from spikeslab.samplers.convergence import mean_ess
from spikeslab.samplers.hmc import HMC
from spikeslab.samplers.mala import MALA

_GRADIENTS, _KEPT = 8000, 800  # of a chain, after a tenth as many for burn-in
_WATCHED = 20  # coordinates of φ; the least of more would look worse by chance alone


def scaling(seed: int, d: Sequence[int], replicates: int) -> pd.DataFrame:
    """A row per data set and method: H's condition number, and gradients per effective draw of φ.

    The paper tunes at one d. Its step sizes are carried to the others as d^(−1/2) for MALA and
    d^(−1/4) for HMC. MALA's usual d^(−1/3) suits a stationary chain; from the paper's start near
    the mode, it can accept nothing.
    """
    prior, table = unit_prior(SETTING_1.q, SETTING_1.slab), []
    for size, replicate in itertools.product(d, range(replicates)):
        growth = size / SETTING_1.d
        sigma = SETTING_1.sigma * math.sqrt(growth)
        X, _, y = Cell(2 * size, size, prior.fixed_q, SETTING_1.slab, sigma, 0.0).simulate(
            seed, replicate
        )
        for method, cost in (
            (MALA(step_size=MALA.step_size * growth**-0.5, keep_phi=True), 1),
            (HMC(step_size=SETTING_1.hmc_step * growth**-0.25, keep_phi=True), HMC.leapfrog_steps),
        ):
            steps = _GRADIENTS // cost
            posterior = spikeslab.sample(
                *(X, y, prior, sigma),
                method=method,
                draws=_KEPT,
                thin=steps // _KEPT,
                burn_in=steps // 10,
                chains=1,
                seed=stream(seed, "scaling", size, replicate, method.name),
                progress=False,
                check=False,
            )
            if cost == 1:
                margin = feasibility(X, prior, sigma, posterior.gamma).margin
            ess = mean_ess(np.moveaxis(posterior.traces["phi"][..., :_WATCHED], 2, 0))
            table.append(
                {"d": size, "replicate": replicate, "method": method.name}
                | {"condition": 1 / GAMMA_OFFSET / margin if margin > 0 else np.inf}
                | {
                    "gradients": _GRADIENTS / ess.min(),
                    "acceptance": posterior.stats["acceptance"][0],
                }
            )
    return pd.DataFrame(table)
