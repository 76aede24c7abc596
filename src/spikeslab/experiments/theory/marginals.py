"""Figure 1: the two-stage sampler's marginals against the exact posterior."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pandas as pd

import spikeslab
from spikeslab.experiments.cell import stream, unit_prior
from spikeslab.experiments.judging.verdicts import standard_error
from spikeslab.model.exact import exact_posterior
from spikeslab.samplers.hmc import HMC
from spikeslab.samplers.mala import MALA

_N, _D, _Q, _SIGMA = 20, 10, 0.7, 1.0
_METHODS = (MALA(step_size=0.2), HMC(step_size=0.4, leapfrog_steps=10))
_BURN_IN = 10_000
_EDGES = np.linspace(-5, 5, 51)
_CHECKED_AT = (-1.0, -0.5, 0.5, 1.0)


def marginals(seed: int, chains: int, draws: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Histograms of the nonzero draws, and errors of probabilities with their standard errors."""
    rng = np.random.default_rng(stream(seed, "marginals"))
    prior = unit_prior(_Q, "gaussian")
    X = rng.standard_normal((_N, _D)) / math.sqrt(4 * _D)
    y = X @ prior.draw(rng, _D) + _SIGMA * rng.standard_normal(_N)
    exact = exact_posterior(X, y, prior, _SIGMA)
    middles, width = (_EDGES[1:] + _EDGES[:-1]) / 2, _EDGES[1] - _EDGES[0]
    histograms, errors = [], []
    for retry, method in itertools.product((False, True), _METHODS):
        theta = spikeslab.sample(
            X,
            y,
            prior,
            _SIGMA,
            method=replace(method, retry=retry),
            draws=draws,
            burn_in=_BURN_IN,
            chains=chains,
            seed=stream(seed, "marginals", method.name),
            threads=1,
            check=False,
        ).theta
        for j in range(_D):
            values = np.ascontiguousarray(theta[:, :, j])
            which = {"method": method.name, "retry": retry, "coordinate": j + 1}
            histogram = {
                "theta": middles,
                "sampled": np.histogram(values[values != 0], _EDGES)[0] / values.size / width,
                "exact": exact.density(j, middles),
                "sampled_zero": np.mean(values == 0),
                "exact_zero": 1 - exact.inclusion[j],
                "draws": values.size,
            }
            histograms.append(pd.DataFrame(which | histogram))
            events = {"θ = 0": (values == 0, 1 - exact.inclusion[j])}
            events |= {f"θ ≤ {t:g}": (values <= t, float(exact.cdf(j, t))) for t in _CHECKED_AT}
            for event, (happened, probability) in events.items():
                error = pd.Series(happened.mean(axis=1) - probability)
                found = {"exact": probability, "error": error.mean(), "se": standard_error(error)}
                errors.append(which | {"event": event} | found | {"chains": chains})
        del theta
    return pd.concat(histograms, ignore_index=True), pd.DataFrame(errors)
