"""The paper's settings. They are not read from the config: an altered one tests no claim."""

import math
from dataclasses import dataclass, replace

RHOS = (0.0, 0.3, 0.6, 0.9)
STEPS = 10_000  # the paper's draws, and its least burn-in


def burn_in(rho: float) -> int:
    """The paper's, in Settings I and II."""
    return 2 * STEPS if rho == RHOS[-1] else STEPS


@dataclass(frozen=True)
class Setting:
    title: str
    n: int
    d: int
    q: float
    slab: str
    sigma: float
    hmc_step: float


SETTING_1 = Setting("Setting I", 100, 50, 0.2, "gaussian", 3 * math.sqrt(50), 0.4)
SETTING_2 = Setting("Setting II", 100, 30, 0.7, "laplace", 3 * math.sqrt(30), 0.5)
INSIDE: tuple[Setting, ...] = (SETTING_1, SETTING_2)
OUTSIDE = (
    Setting("n = 5, Gaussian slab", 5, 20, 0.2, "gaussian", 1.0, 0.4),
    Setting("n = 5, Laplace slab", 5, 20, 0.2, "laplace", 1.0, 0.5),
)
# Ours. Without the spike the posterior is Gaussian, so φ is log-concave on any design.
CONTROL = replace(OUTSIDE[0], title="n = 5, q = 1", q=1.0)
