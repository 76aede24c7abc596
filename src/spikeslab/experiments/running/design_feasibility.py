"""What a replicate's data say before any sampling: is the design feasible?"""

from dataclasses import dataclass

import numpy as np

from spikeslab.experiments.cell import Cell, unit_prior
from spikeslab.model.feasibility import feasibility

GAMMA_OFFSET = 0.1  # the paper samples at γ = λ_max + 0.1


@dataclass(frozen=True)
class Survey:
    """The simulated data sets of one cell, under the slab that a method assumes."""

    seed: int
    cell: Cell
    assumed_slab: str

    def run(self, replicate: int) -> dict[str, float]:
        """Whether some γ makes one design feasible, and whether the paper's γ does."""
        X, _, y = self.cell.simulate(self.seed, replicate)
        prior, sigma = unit_prior(self.cell.q, self.assumed_slab), self.cell.sigma
        gamma = float(np.linalg.norm(X / sigma, 2)) ** 2 + GAMMA_OFFSET
        return {
            "feasible": float(feasibility(X, prior, sigma).feasible),
            "feasible_at_paper_gamma": float(feasibility(X, prior, sigma, gamma).feasible),
            "checksum": float(y.sum()),
        }
