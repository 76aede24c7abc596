"""A chain's state as warm-up sees it, which is a Gaussian model whatever the family."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.model.design import Design
from spikeslab.samplers.blocked.kernel.state import SD, State
from spikeslab.samplers.blocked.kernel.target import Target
from spikeslab.samplers.blocked.tuning.pool import Pool
from spikeslab.samplers.blocked.tuning.view import View


class Snapshot(NamedTuple):
    state: State
    sigma: float
    sd: float
    # By column.
    field: Array  # Xᵀ(y − Xθ)
    squares: Array  # ‖X_j‖²
    log_odds: Array  # of the prior, at this size of the model

    @property
    def support(self) -> Indices:
        return np.flatnonzero(self.state.theta)

    def inclusion(self) -> Array:
        """Each column's probability of being in the model, given all other coefficients."""
        weight, variance = self.sigma**-2, self.sd**2
        precision = weight * self.squares + 1 / variance
        twice = (weight * (self.field + self.squares * self.state.theta)) ** 2 / precision
        return expit((twice - np.log(variance * precision)) / 2 + self.log_odds)

    def hottest(self) -> float:
        """A power of the likelihood at which the data say little about any one coefficient."""
        information = self.squares.max() * self.sd**2 / self.sigma**2
        evidence = np.max(self.field**2 / np.maximum(self.squares, 1e-300)) / self.sigma**2
        return 1 / max(information / 2, evidence / 2, 2.0)

    def view(self, pool: Pool) -> View:
        """With the members that are in the pool integrated out."""
        members = self.support[pool.slot[self.support] >= 0]
        weight, places = self.sigma**-2, pool.slot[members]
        field = weight * (self.field[pool.columns] + self.state.theta[members] @ pool.gram[places])
        # One variance serves all, and the largest judges a heavy-tailed slab's rivals most fairly.
        variance = self.sd**2 * self.state.mixing[members].max(initial=1.0)
        return View(pool.gram, weight, field, variance, self.log_odds[pool.columns], places)


def take_snapshots(design: Design, target: Target, states: list[State]) -> list[Snapshot]:
    """It costs one pass over the design."""
    working = [target.likelihood.working_residual(target.observed, state) for state in states]
    fields = design.cross(np.array([design.vector(rows) for rows, _ in working]).T).T
    snapshots = []
    for state, (_, sigma), field in zip(states, working, fields, strict=True):
        log_odds = target.log_odds[min(state.size[0], len(field) - 1)] + target.tilt
        snapshots.append(
            Snapshot(state, sigma, state.parameters[SD], field, design.squares, log_odds)
        )
    return snapshots
