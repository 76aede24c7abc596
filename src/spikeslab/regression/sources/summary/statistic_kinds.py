"""Each kind of statistic as s = √(n − 1)·r, with the errors that its kind and its n imply."""

from typing import NamedTuple

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.sources.summary.linkage import Linkage

KINDS = {"t": "t statistics", "score": "score statistics", "logistic": "logistic Wald statistics"}
# A variant with less than this share of the people may lack the same ones as its neighbours.
_PARTIAL = 0.95


class Scaled(NamedTuple):
    """s has the covariance R + E. In the usual case, of one n and a t or score test, E = 0.

    E is diag(own) plus R times the lesser `shared` of two variants.
    """

    kind: str
    s: Array
    own: Array
    shared: Array
    log_slopes: Array  # of s against z

    def errors(self, R: Linkage, some: Indices) -> Array:
        """E among some variants."""
        shared = self.shared[some]
        if not shared.any():
            return np.diag(self.own[some])
        E = R.block(some, some)
        E *= np.minimum.outer(shared, shared)
        E[np.diag_indices(len(some))] += self.own[some]
        return E


def readings(z: Array, n: Array, kind: str) -> list[Scaled]:
    """One for each way in which the people that variants lack could overlap.

    A variant with a share f of the people has an error of variance 1/f − 1. Its neighbours share
    that error if they lack the same people, and not if they lack others. The last allows for both.
    """
    own = np.zeros(len(z))
    if kind == "t":
        r, slopes = z / np.hypot(z, np.sqrt(n - 2)), (n - 2) / np.hypot(z, np.sqrt(n - 2)) ** 3
    elif kind == "score":
        r, slopes = z / np.sqrt(n), n**-0.5
    else:
        # Wald's statistic falls short of the score's by about z³/2n for a normal predictor and
        # even classes. Other designs have other constants, so the error is as large as that.
        r, own = z * np.sqrt(1 + z * z / n) / np.sqrt(n), (z**3 / (2 * n)) ** 2
        slopes = (1 + 2 * z * z / n) / np.sqrt(n + z * z)
    whole, lack = np.sqrt(n.max() - 1), n.max() / n - 1
    partial = lack * (n < _PARTIAL * n.max())
    splits = [(lack, 0 * lack)]
    if partial.any():
        splits += [(lack - 0.98 * partial, partial), (lack, partial)]
    logs = np.log(whole * slopes)
    return [Scaled(kind, whole * r, own + alone, shared, logs) for alone, shared in splits]
