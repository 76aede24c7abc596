"""The random streams of a run that belong to no chain."""

from enum import IntEnum, unique

import numpy as np

from spikeslab.samplers.base import Plan


@unique
class Purpose(IntEnum):
    Q = 0
    FLAT_COEFFICIENTS = 1
    WARM_UP = 2
    CHECKS = 3
    BACKGROUND = 4


def generator_for(plan: Plan, purpose: Purpose) -> np.random.Generator:
    """The streams after the chains' own."""
    return plan.generator(plan.chains + purpose.value)
