"""What a replicate's data say before any sampling: is the design feasible?"""

from dataclasses import dataclass

from spikeslab.experiments.cell import Cell
from spikeslab.experiments.problems.models import Briefing
from spikeslab.model.feasibility import GAMMA_OFFSET, extreme_eigenvalues, spectrum_feasibility


@dataclass(frozen=True)
class DesignCheck:
    """The simulated data sets of one cell, under the model that a method is told."""

    seed: int
    cell: Cell
    assumed_slab: str
    briefing: Briefing

    def run(self, replicate: int) -> dict[str, float]:
        """Whether some γ makes one design feasible, and whether the paper's γ does."""
        X, _, y = self.cell.simulate(self.seed, replicate)
        record = {"checksum": float(y.sum())}
        if self.cell.q_prior or self.cell.noise_prior:  # the condition is for a fixed q and σ
            return record
        prior, sigma = self.cell.told(self.assumed_slab, self.briefing)
        spectrum = extreme_eigenvalues(X, sigma)
        feasible = spectrum_feasibility(*spectrum, prior).feasible
        at_papers = (
            feasible and spectrum_feasibility(*spectrum, prior, spectrum[1] + GAMMA_OFFSET).feasible
        )
        return record | {"feasible": float(feasible), "feasible_at_paper_gamma": float(at_papers)}
