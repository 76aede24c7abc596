"""Lemma 3.2: V″ ≤ 0, and −inf V″ ≤ C₀·(γ⁻¹ + γ⁻²)·(1 + log(γ + 1))^((2k − 1)/k).

The slab is log-concave, and its density is at least c·exp(−c′θ^(2k)).
"""

import itertools

import numpy as np
import pandas as pd

from spikeslab.checks import Array
from spikeslab.model.density import Density
from spikeslab.model.prior import SLABS, SpikeSlab
from spikeslab.model.variance import greatest_variance

_GAMMAS = np.geomspace(1e-6, 1e12, 73)
_Q = (0.1, 0.5, 0.9)
_X = np.linspace(-12, 12, 481)  # in sds of x = γθ + √γ·z under the spike, or in slab rates


def bound(gamma: Array, k: int) -> Array:
    """The lemma's bound, without its constant."""
    return (1 / gamma + 1 / gamma**2) * (1 + np.log1p(gamma)) ** (2 - 1 / k)


def curvature() -> pd.DataFrame:
    """At each γ: −inf V″ over the bound, and the greatest slope of V′ over −inf V″.

    The slope is a finite difference, since the code's V″ is minus a variance by construction.
    """
    parts = []
    slabs = [(name, 1, SLABS[name].with_sd(1.0)) for name in ("gaussian", "laplace")]
    slabs += [("exp(−θ⁴)", 2, Density(lambda theta: -(theta**4)))]
    for (slab, k, law), q in itertools.product(slabs, _Q):
        prior = SpikeSlab(q, law)
        deepest = greatest_variance(prior, _GAMMAS, rough=True)
        x = np.sqrt(1 + _GAMMAS)[:, None] * _X
        slopes = np.diff(prior.dV(x, _GAMMAS[:, None])) / np.diff(x)
        found = {
            "ratio": deepest / bound(_GAMMAS, k),
            "greatest_slope": slopes.max(axis=1) / deepest,
        }
        parts.append(pd.DataFrame({"slab": slab, "q": q, "gamma": _GAMMAS} | found | {"k": k}))
    return pd.concat(parts, ignore_index=True)
