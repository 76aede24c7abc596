"""Student's t noise, which is normal noise whose precision is a gamma variate."""

import math
from dataclasses import dataclass

import numpy as np

from spikeslab.checks import Array
from spikeslab.compiled.columns import Residual
from spikeslab.compiled.jit import inline
from spikeslab.compiled.lanes import WIDTH, Lanes, load, splat, store, total
from spikeslab.compiled.linear import pad
from spikeslab.compiled.special import log
from spikeslab.compiled.stream import Stream
from spikeslab.compiled.variates import gamma
from spikeslab.model.design import Design
from spikeslab.model.hyperpriors import Gamma, ScalePrior
from spikeslab.samplers.blocked.families.latent import LatentLikelihood
from spikeslab.samplers.blocked.kernel.proposals import Offer
from spikeslab.samplers.blocked.kernel.scales import log_density
from spikeslab.samplers.blocked.kernel.slices import slice_sampler
from spikeslab.samplers.blocked.kernel.state import OWN as DF, SIGMA, State
from spikeslab.samplers.blocked.kernel.target import (
    Observed,
    Scale,
    Target,
    noise_scale,
    root_scale,
)

_FIRST_DF = 4.0  # the chains start with heavy tails, which no wild value can lead astray


@dataclass(frozen=True, eq=False)
class StudentLikelihood(LatentLikelihood):
    """Noise σ·t, with `df` degrees of freedom. α has a flat prior.

    The design's weights divide the noise's variance or, if `counted`, count each row's repeats.
    """

    sigma: ScalePrior
    df: float | Gamma
    counted: bool = False

    fixed_weights = False

    @property
    def _root_df(self) -> Scale:
        return root_scale(self.df, _FIRST_DF)

    def observed(self, design: Design) -> Observed:
        y, (weights, flat) = self.y, self.weights_and_flat(design)
        counts = np.where(self.counted & (weights > 0), weights, 1.0)  # 1 in the padding too
        rows, squares = float(counts[: len(y)].sum()), ((weights / counts)[: len(y)] * y**2)[y != 0]
        noise = noise_scale(self.sigma, rows * float(np.median(squares)), count := rows - len(flat))
        response, precisions = Residual(pad(y), np.zeros(len(flat))), np.zeros(len(flat))
        constants = self._root_df, noise[0], rows, counts
        return Observed(response, count, *noise, weights, flat, precisions, constants)

    def starts(self) -> dict[str, float]:
        return {"df": self._root_df.start**2}

    def working_residual(self, observed: Observed, state: State) -> tuple[Array, float]:
        """The score over the Fisher information."""
        df, variance = state.parameters[DF], state.parameters[SIGMA] ** 2
        errors, counts = observed.response.rows - state.eta, observed.constants[-1]
        score = (df + 1) * errors / (df * variance + observed.weights / counts * errors**2)
        information = (df + 1) / (df + 3) / variance
        return score / information, information**-0.5

    @staticmethod
    @inline
    def draw_weights(target: Target, state: State, i: int, stream: Stream) -> tuple[Lanes, Lanes]:
        """The weights of a row's repeats add up to one gamma variate."""
        df, precision, observed = (
            state.parameters[DF],
            state.parameters[SIGMA] ** -2,
            target.observed,
        )
        y, counts = load(observed.response.rows, i), load(observed.constants[3], i)
        error = y - load(state.eta, i)
        rate = 0.5 * (df * counts + precision * load(observed.weights, i) * error * error)
        return gamma((df + 1) / 2 * counts, stream) / rate, y

    @staticmethod
    @inline
    def move_without_weights(target: Target, state: State, offer: Offer, stream: Stream) -> None:
        """Update the degrees of freedom, and then σ."""
        observed, values, squares = target.observed, state.parameters, state.residual.rows
        root_df, sigma, rows, counts = observed.constants
        for i in range(0, len(squares), WIDTH):
            error = load(observed.response.rows, i) - load(state.eta, i)
            store(squares, i, load(observed.weights, i) / load(counts, i) * error * error)
        if root_df.learned:
            given = root_df, rows, squares, counts, values[SIGMA]
            values[DF] = math.exp(2 * _slice_root_df(math.log(values[DF]) / 2, given, stream))
        if sigma.learned:
            noise = sigma, rows, observed.nugget, squares, counts, values[DF]
            values[SIGMA] = math.exp(_slice_sigma(math.log(values[SIGMA]), noise, stream))


@inline
def _misfit(squares: Array, counts: Array, df: float, sigma: float) -> float:
    """(df + 1)/2 · Σ counts·log(1 + squares/(df·σ²))."""
    sums, factor = splat(0.0), 1 / (df * sigma * sigma)
    for i in range(0, len(squares), WIDTH):
        sums += load(counts, i) * log(1.0 + factor * load(squares, i))
    return (df + 1) / 2 * total(sums)


@slice_sampler
def _slice_sigma(t: float, given: tuple[Scale, float, float, Array, Array, float]) -> float:
    prior, rows, nugget, squares, counts, df = given
    return log_density(prior, rows, nugget, t) - _misfit(squares, counts, df, math.exp(t))


@slice_sampler
def _slice_root_df(t: float, given: tuple[Scale, float, Array, Array, float]) -> float:
    (prior, rows, squares, counts, sigma), df = given, math.exp(2 * t)
    constant = rows * (math.lgamma((df + 1) / 2) - math.lgamma(df / 2))
    return log_density(prior, rows, 0.0, t) + constant - _misfit(squares, counts, df, sigma)
