"""The centre and scale of a response that may have wild values."""

import numpy as np
from scipy.special import ndtri

from spikeslab.checks import Array

# Reweighting shrinks a wild value's pull by a factor of about the number of rows each time.
_STEPS = 50
# Residuals below this share of the median one count as equal to it, which keeps weights finite.
_FLOOR = 1e-3


def median_fit(y: Array, Z: Array, root: Array, counts: Array | None = None) -> tuple[Array, float]:
    """The intercept and slopes of least absolute deviation, and the scale of what they leave.

    Row i is multiplied by root[i], and counted counts[i] times. The scale is the median absolute
    residual over 0.6745, which is the sd of normal noise. It leaves out as many residuals as there
    are slopes: those are zero.
    """
    coefficients, counts = np.zeros(1 + Z.shape[1]), np.ones(len(y)) if counts is None else counts
    coefficients[0] = _median(y, root * counts)
    rest = root * (y - coefficients[0])
    if Z.size:
        A, pull = np.column_stack([root, root[:, None] * Z]), np.sqrt(counts)
        for _ in range(_STEPS):
            step = np.linalg.lstsq(A * pull[:, None], rest * pull)[0]
            coefficients, rest = coefficients + step, rest - (change := A @ step)
            floor = _FLOOR * _median(np.abs(rest), counts)
            if floor == 0 or np.abs(change).max() < floor:
                break
            pull = np.sqrt(counts / np.fmax(np.abs(rest) / floor, 1))
    return coefficients, _median(np.abs(rest), counts, Z.shape[1]) / ndtri(0.75)


def _median(x: Array, weights: Array, skipped: int = 0) -> float:
    """Without so much weight at the bottom."""
    order = np.argsort(x)
    running = np.cumsum(weights[order])
    middle = [np.searchsorted(running, (running[-1] + skipped) / 2, s) for s in ("left", "right")]
    return float((x[order[middle]] / 2).sum())
