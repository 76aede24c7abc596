"""The centre and scale of a response that may have wild values."""

import numpy as np
from scipy.special import ndtri

from spikeslab.checks import Array

# Reweighting shrinks a wild value's pull by a factor of about the number of rows each time.
_STEPS = 50
# Residuals below this share of the median one count as equal to it, which keeps weights finite.
_FLOOR = 1e-3


def median_fit(y: Array, Z: Array, root: Array) -> tuple[Array, float]:
    """The intercept and slopes of least absolute deviation, and the scale of what they leave.

    Row i is multiplied by root[i]. The scale is the median absolute residual over 0.6745, which is
    the sd of normal noise. It leaves out as many residuals as there are slopes: those are zero.
    """
    coefficients = np.zeros(1 + Z.shape[1])
    order = np.argsort(y)
    running = np.cumsum(root[order])
    middle = [np.searchsorted(running, running[-1] / 2, side) for side in ("left", "right")]
    coefficients[0] = (y[order[middle]] / 2).sum()
    rest = root * (y - coefficients[0])
    if Z.size:
        A, pull = np.column_stack([root, root[:, None] * Z]), np.ones(len(y))
        for _ in range(_STEPS):
            step = np.linalg.lstsq(A * pull[:, None], rest * pull)[0]
            coefficients, rest = coefficients + step, rest - (change := A @ step)
            floor = _FLOOR * np.median(np.abs(rest))
            if floor == 0 or np.abs(change).max() < floor:
                break
            pull = np.fmax(np.abs(rest) / floor, 1) ** -0.5
    return coefficients, float(np.median(np.sort(np.abs(rest))[Z.shape[1] :]) / ndtri(0.75))
