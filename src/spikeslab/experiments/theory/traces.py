"""Figures 7 to 10: the path of one coordinate of φ in one replicate, and its autocorrelation."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from numpy.typing import NDArray

import spikeslab
from spikeslab.checks import Array
from spikeslab.experiments.cell import stream
from spikeslab.experiments.running.trial import Trial

_BLOCKS = 500  # of a trace, at most; about one per pixel


def extremes(path: Array, block: int) -> NDArray[np.intp]:
    """The steps at which each block is lowest and highest.

    A line through them looks like the whole path. One through every kth step looks better mixed.
    """
    starts = np.arange(0, len(path), block)
    blocks = np.split(path, starts[1:])
    return np.unique([starts + [pick(part) for part in blocks] for pick in (np.argmin, np.argmax)])


def _trace(trial: Trial, lags: int) -> pd.DataFrame:
    cell, method = trial.cell, trial.method
    X, _, y = cell.simulate(trial.seed, 0)
    coordinate = int(np.random.default_rng(stream(trial.seed, "trace")).integers(cell.d))
    option: dict[str, Any] = {"keep_phi": True}
    posterior = spikeslab.sample(
        X,
        y,
        cell.prior(),
        cell.sigma,
        method=replace(method, **option),
        draws=trial.burn_in + trial.draws,
        burn_in=0,
        chains=1,
        seed=stream(trial.seed, "trace", method.name, cell.rho),
        check=False,
    )
    phi = posterior.traces["phi"][0, :, coordinate]
    block = -(-len(phi) // _BLOCKS)
    steps = extremes(phi, block)
    correlation = array_stats.autocorr(phi[trial.burn_in :])[: lags + 1]
    panels = [
        {"panel": "trace", "x": steps, "y": phi[steps], "block": block},
        {"panel": "autocorrelation", "x": np.arange(len(correlation)), "y": correlation},
    ]
    which = {"method": method.name, "rho": cell.rho, "coordinate": coordinate + 1}
    return pd.concat(pd.DataFrame(which | {"burn_in": trial.burn_in} | panel) for panel in panels)


def traces(trials: Sequence[tuple[str, Trial]], lags: int) -> pd.DataFrame:
    """Both panels for each (experiment, trial). The autocorrelation leaves out the burn-in."""
    return pd.concat(_trace(trial, lags).assign(experiment=name) for name, trial in trials)
