"""What a replicate's data say before any sampling: is the design feasible?"""

from dataclasses import dataclass

from spikeslab.experiments.cell import Cell
from spikeslab.model.feasibility import GAMMA_OFFSET, extreme_eigenvalues, spectrum_feasibility


@dataclass(frozen=True)
class DesignCheck:
    """The simulated data sets of one cell, under the slab that a method assumes."""

    seed: int
    cell: Cell
    assumed_slab: str

    def run(self, replicate: int) -> dict[str, float]:
        """Whether some γ makes one design feasible, and whether the paper's γ does."""
        X, _, y = self.cell.simulate(self.seed, replicate)
        prior, spectrum = (
            self.cell.prior(self.assumed_slab),
            extreme_eigenvalues(X, self.cell.sigma),
        )
        feasible = spectrum_feasibility(*spectrum, prior).feasible
        at_papers = (
            feasible and spectrum_feasibility(*spectrum, prior, spectrum[1] + GAMMA_OFFSET).feasible
        )
        return {
            "feasible": float(feasible),
            "feasible_at_paper_gamma": float(at_papers),
            "checksum": float(y.sum()),
        }
