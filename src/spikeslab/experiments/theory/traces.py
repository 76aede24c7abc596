"""Figures 7 to 10: the path of one coordinate of φ in one replicate, and its autocorrelation."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

import spikeslab
from spikeslab.experiments.cell import stream, unit_prior
from spikeslab.experiments.running.trial import Trial

_POINTS = 1000  # of a trace, at most


def _trace(trial: Trial, lags: int) -> pd.DataFrame:
    cell, method = trial.cell, trial.method
    X, _, y = cell.simulate(trial.seed, 0)
    coordinate = int(np.random.default_rng(stream(trial.seed, "trace")).integers(cell.d))
    option: dict[str, Any] = {"keep_phi": True}
    posterior = spikeslab.sample(
        X,
        y,
        unit_prior(cell.q, cell.slab),
        cell.sigma,
        method=replace(method, **option),
        draws=trial.burn_in + trial.draws,
        burn_in=0,
        chains=1,
        seed=stream(trial.seed, "trace", method.name, cell.rho),
        check=False,
    )
    phi = posterior.traces["phi"][0, :, coordinate]
    steps = np.arange(0, len(phi), -(-len(phi) // _POINTS))
    correlation = array_stats.autocorr(phi[trial.burn_in :])[: lags + 1]
    panels = [
        {"panel": "trace", "x": steps, "y": phi[steps]},
        {"panel": "autocorrelation", "x": np.arange(len(correlation)), "y": correlation},
    ]
    which = {"method": method.name, "rho": cell.rho, "coordinate": coordinate + 1}
    return pd.concat(pd.DataFrame(which | {"burn_in": trial.burn_in} | panel) for panel in panels)


def traces(trials: Sequence[tuple[str, Trial]], lags: int) -> pd.DataFrame:
    """Both panels for each (experiment, trial). The autocorrelation leaves out the burn-in."""
    return pd.concat(_trace(trial, lags).assign(experiment=name) for name, trial in trials)
