"""The map: where on the plane of the paper's Figure 2 each sampler has a simulated bound."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from spikeslab.experiments.cell import stream
from spikeslab.experiments.theory.state_evolution import hard_phase
from spikeslab.model.feasibility import critical_noise
from spikeslab.model.prior import SpikeSlab
from spikeslab.sampling import mixing_time

METHODS = ("alternating", "collapsed")
_CURVE_POINTS = 200


def mixing_region(
    seed: int,
    d: int,
    q: float,
    delta: Sequence[float],
    sigma0: Sequence[float],
    tolerance: float,
    simulations: int,
    max_steps: int,
) -> pd.DataFrame:
    """A row for each cell and method. `steps` is inf where there is no bound.

    Each δ has one design with independent entries, and each bound is about that design.
    """
    table = []
    for ratio in delta:
        n = max(round(ratio * d), 1)
        X = np.random.default_rng(stream(seed, "map", n, d)).standard_normal((n, d))
        for noise, method in itertools.product(sigma0, METHODS):
            found = mixing_time(
                X,
                SpikeSlab(q),
                noise * math.sqrt(d),
                method=method,
                tolerance=tolerance,
                simulations=simulations,
                max_steps=max_steps,
                seed=stream(seed, "map", n, d, noise, method),
                threads=1,
                progress=False,
            )
            steps = math.inf if found.steps is None else found.steps
            table.append(
                {"delta": ratio, "sigma0": noise, "method": method, "steps": steps}
                | {"pairs": len(found.meetings), "not_met": int(np.isinf(found.meetings).sum())}
                | {"d": d, "q": q, "tolerance": tolerance, "confidence": found.confidence}
                | {"max_steps": max_steps}
            )
    return pd.DataFrame(table)


def mixing_limits(q: float, delta: Sequence[float], sigma0: Sequence[float]) -> pd.DataFrame:
    """Points on the edges that theory gives as d grows, over the map and a little beyond.

    `edge` is "feasible" for the paper's, and "hard_from" and "hard_to" for the hard phase's.
    """
    deltas, noises = (
        np.geomspace(min(v) / 10, 10 * max(v), _CURVE_POINTS) for v in (delta, sigma0)
    )
    table = [("feasible", ratio, critical_noise(ratio, SpikeSlab(q))) for ratio in deltas]
    for noise in noises:
        least, greatest = hard_phase(q, noise)
        if not math.isnan(least):
            table += [("hard_from", least, noise), ("hard_to", greatest, noise)]
    return pd.DataFrame(table, columns=["edge", "delta", "sigma0"])
