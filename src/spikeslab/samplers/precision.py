"""A quick measure of Monte Carlo error by batch means, with which `auto` steers itself."""

import math
from typing import NamedTuple

import numpy as np

from spikeslab.samplers.base import Draws
from spikeslab.samplers.draw_table import DrawTable

_BATCHES = 64  # over all chains
_SHORTEST_BATCH = 8  # draws; a shorter one has too poor a variance of its own
# Aims, as asymptotic variances. At 20,000 draws the first is a standard error of 0.008 in an
# inclusion probability; the second, relative to the posterior variance, is 800 effective draws.
_INDICATOR_AIM, _COEFFICIENT_AIM = 1.25, 25.0
_TOLERABLE_ERROR = 0.011


class Precision(NamedTuple):
    shortfall: float  # how many times more steps per draw would meet both aims
    concerns: tuple[str, ...]
    slow: tuple[int, ...] = ()  # the columns that miss an aim


def precision_of(draws: Draws, chains: int) -> Precision:
    """Judge θ, and every trace that is not fixed. Chains that disagree count as slow mixing."""
    table = DrawTable(draws.theta, chains)
    each_chain = table.shape[1]
    whole = (trace for name, trace in draws.traces.items() if name != "effects")  # that is thinned
    each = [x.reshape(chains * each_chain, -1).T for x in whole]
    traces = np.vstack([np.empty((0, chains * each_chain)), *each])
    traces = traces[np.ptp(traces, axis=1) > 0]
    count = min(math.ceil(_BATCHES / chains), math.ceil(each_chain / _SHORTEST_BATCH))
    length = each_chain // count
    starts = (each_chain * np.arange(chains)[:, None] + length * np.arange(count)).ravel()
    # An estimate's standard error is below the estimate itself, so rarer columns are precise.
    columns = np.flatnonzero(table.inclusion > _TOLERABLE_ERROR / 2)
    means, variances = table.moments(columns, starts, length)
    indicators = length * means[0].var(axis=0)
    indicator = indicators.max(initial=0.0)

    common = table.inclusion[columns] > 0.05  # one visit by a rare one says nothing of mixing
    batches = [trace[starts[:, None] + np.arange(length)] for trace in traces]
    between = np.r_[means[1].var(axis=0)[common], [b.mean(axis=1).var() for b in batches]]
    within = np.r_[variances[1].mean(axis=0)[common], [b.var(axis=1).mean() for b in batches]]
    # Against the variance within batches, this holds also for a time longer than a batch.
    times = length * between / np.maximum(within, np.maximum(between / 100, 1e-300))
    shortfall = max(indicator / _INDICATOR_AIM, times.max(initial=0.0) / _COEFFICIENT_AIM)
    lagging = indicators > _INDICATOR_AIM
    lagging[common] |= times[: common.sum()] > _COEFFICIENT_AIM
    slow = tuple(columns[lagging].tolist())

    error = math.sqrt(indicator / (chains * each_chain))
    if indicator > _INDICATOR_AIM and error > _TOLERABLE_ERROR:
        concern = f"an inclusion probability has a Monte Carlo error of {error:.3f} or more"
        return Precision(shortfall, (concern,), slow)
    return Precision(shortfall, (), slow)
