"""Warm-up's picture of a chain whose rows have latent weights."""

import numpy as np
from scipy.special import expit

from spikeslab.samplers.blocked.state import DF, SD, SIGMA, State
from spikeslab.samplers.blocked.target import GAUSSIAN, STUDENT, Target


def as_gaussian(target: Target, state: State) -> State:
    """A Gaussian state with the same score at η, and the rows' mean Fisher information.

    One figure serves all rows, so that the design and its Gram matrix need no new weights.
    """
    latent, y = target.latent, target.response.rows
    if latent.kind == GAUSSIAN:
        return state
    if latent.kind == STUDENT:
        df, variance, errors = state.scales[DF], state.scales[SIGMA] ** 2, y - state.eta
        score = (df + 1) * errors / (df * variance + latent.weights * errors**2)
        information = (df + 1) / (df + 3) / variance
    else:
        p = expit(state.eta)
        score = y + 0.5 - p
        # Separated classes would give none; they count as one row in doubt.
        information = max(p * (1 - p) @ latent.weights, 0.25) / latent.rows
    return state._replace(
        scales=np.array([information**-0.5, state.scales[SD]]),
        residual=state.residual._replace(rows=score / information),
    )
