"""Effective sample sizes of one chain. They can cost more than the chain, so they are optional."""

import numpy as np

from spikeslab.checks import Array
from spikeslab.samplers.convergence import mean_ess


def mixing_scores(draws: Array) -> dict[str, float]:
    """The least and the median effective sample size of a coordinate's mean.

    A coordinate that never moved has none; if no coordinate moved, the chain counts as one draw.
    """
    moved = draws.T[np.ptp(draws, axis=0) > 0]
    ess = mean_ess(moved[:, None, :]) if len(moved) else np.ones(1)
    return {"ess_least": float(np.min(ess)), "ess_median": float(np.median(ess))}
