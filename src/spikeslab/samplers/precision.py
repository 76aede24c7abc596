"""A quick measure of Monte Carlo error by batch means, with which `auto` steers itself."""

import math
from typing import NamedTuple

import numpy as np

from spikeslab.checks import Array
from spikeslab.samplers.diagnostics import mixing_concerns
from spikeslab.samplers.table import DrawTable

_BATCHES = 64  # over all chains
_SHORTEST_BATCH = 8  # draws; a shorter one has too poor a variance of its own
# Aims, as asymptotic variances. At 20,000 draws the first is a standard error of 0.008 in an
# inclusion probability; the second, relative to the posterior variance, is 800 effective draws.
_INDICATOR_AIM, _COEFFICIENT_AIM = 1.25, 25.0
_TOLERABLE_ERROR = 0.011
_LONG_RUN = 4000  # draws


class Precision(NamedTuple):
    shortfall: float  # how many times more steps per draw would meet both aims
    concerns: tuple[str, ...]
    doubtful: bool  # more steps are needed to avoid a warning, of this module or of R-hat


def precision_of(table: DrawTable, traces: Array) -> Precision:
    """Judge the draws, and `traces`, which has a row for each further quantity.

    Chains that disagree count as slow mixing.
    """
    chains, draws, _ = table.shape
    each = min(math.ceil(_BATCHES / chains), math.ceil(draws / _SHORTEST_BATCH))
    length = draws // each
    starts = (draws * np.arange(chains)[:, None] + length * np.arange(each)).ravel()
    # An estimate's standard error is below the estimate itself, so rarer columns are precise.
    columns = np.flatnonzero(table.inclusion > _TOLERABLE_ERROR / 2)
    means, variances = table.moments(columns, starts, length)
    indicator = length * means[0].var(axis=0).max(initial=0.0)

    common = table.inclusion[columns] > 0.05  # one visit by a rare one says nothing of mixing
    batches = [trace[starts[:, None] + np.arange(length)] for trace in traces]
    between = np.r_[means[1].var(axis=0)[common], [b.mean(axis=1).var() for b in batches]]
    within = np.r_[variances[1].mean(axis=0)[common], [b.var(axis=1).mean() for b in batches]]
    # Against the variance within batches, this holds also for a time longer than a batch.
    times = length * between / np.maximum(within, np.maximum(between / 100, 1e-300))
    shortfall = max(indicator / _INDICATOR_AIM, times.max(initial=0.0) / _COEFFICIENT_AIM)

    error = math.sqrt(indicator / (chains * draws))
    if indicator > _INDICATOR_AIM and error > _TOLERABLE_ERROR:
        concern = f"an inclusion probability has a Monte Carlo error of {error:.3f} or more"
        return Precision(shortfall, (concern,), True)
    further = {str(i): trace.reshape(chains, draws) for i, trace in enumerate(traces)}
    # In a short run, R-hat is high by chance, and no number of steps per draw would lower it.
    long = chains * draws >= _LONG_RUN
    doubtful = long and bool(mixing_concerns(table, [""] * table.shape[2], further))
    return Precision(shortfall, (), doubtful or shortfall > 2)
