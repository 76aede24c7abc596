"""The law of the noise under each of some draws: normal, or Student's t."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaln, ndtr, ndtri, stdtr, stdtrit

from spikeslab.checks import Array


class Noise(NamedTuple):
    """Methods take noise that is already divided by its scale, with the draws on the last axis."""

    scales: Array
    # None for normal noise.
    df: Array | None

    def cdf(self, z: Array) -> Array:
        return ndtr(z) if self.df is None else stdtr(self.df, z)

    def quantile(self, p: float) -> Array:
        return ndtri(p) if self.df is None else stdtrit(self.df, p)

    def density(self, z: Array) -> Array:
        if self.df is None:
            return np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi)
        constant = betaln(0.5, self.df / 2) + np.log(self.df) / 2
        return np.exp(-(self.df + 1) / 2 * np.log1p(z * z / self.df) - constant)

    def normal_scores(self, z: Array) -> Array:
        """The standard normal values that are as far into their tails."""
        if self.df is None:
            return z
        return -np.sign(z) * ndtri(np.fmax(self.cdf(-np.abs(z)), 1e-300))

    def discount(self, z: Array) -> Array:
        """The mean of the latent weight that makes t noise normal: near 1, or near 0 if wild."""
        assert self.df is not None
        return (self.df + 1) / (self.df + z * z)
