"""The reference chains of a data set, against which every method on it is scored."""

import zipfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import spikeslab
from spikeslab.atomic import atomic_path
from spikeslab.experiments.cell import Cell, stream
from spikeslab.experiments.judging.reference_scores import Marginals, inclusion
from spikeslab.experiments.judging.scores import sort_draws
from spikeslab.samplers.gibbs import Gibbs

# Each chain starts from its own draw of the prior. Eight seldom all fall into one of two modes.
CHAINS, DRAWS, BURN_IN = 8, 2500, 250
_THINNING = (1, 5, 25, 125)  # tried in turn, until the chains agree


@dataclass(frozen=True)
class Reference:
    """Gibbs on the data sets of a cell, under the prior that generated them.

    Its random stream is its own, so it is independent of every method, `gibbs` included.
    """

    seed: int
    cell: Cell

    def run(self, replicate: int) -> Marginals | None:
        """The posterior's marginals, or None if the chains have not mixed."""
        X, _, y = self.cell.simulate(self.seed, replicate)
        for thin in _THINNING:
            posterior = spikeslab.sample(
                X,
                y,
                self.cell.prior(),
                self.cell.sigma,
                method=Gibbs(),
                draws=DRAWS,
                burn_in=BURN_IN * thin,
                thin=thin,
                chains=CHAINS,
                seed=stream(self.seed, self.cell.identity, replicate, "reference", thin),
                threads=1,
                progress=False,
                check=False,
            )
            if not posterior.concerns:
                ordered = sort_draws(posterior.theta.reshape(-1, self.cell.d))
                r_hat = np.nanmax(posterior.table.split_r_hat(np.arange(self.cell.d)), initial=1)
                return Marginals.of(ordered, inclusion(ordered, self.cell.prior()), r_hat)
        return None

    def stored(self, replicate: int, folder: Path) -> Marginals | None:
        """What `run` gives, read from `folder`. If it is absent or damaged it is put there."""
        path = folder / f"marginals/{replicate}.npz"
        damage = (OSError, EOFError, ValueError, zipfile.BadZipFile)
        with suppress(*damage), path.open("rb") as file, np.load(file) as arrays:
            return Marginals(**arrays) if arrays else None
        marginals = self.run(replicate)
        with atomic_path(path) as scratch:
            np.savez(scratch, **(marginals._asdict() if marginals else {}))
        return marginals
