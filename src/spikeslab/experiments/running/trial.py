"""Sample and score one replicate.

Stored scores are addressed by the fingerprint of this module, so it imports as little as it can.
`sample` is reached through the package, which keeps the other methods out of that fingerprint.
"""

import time
from dataclasses import dataclass

import numpy as np

import spikeslab
from spikeslab.checks import Array
from spikeslab.experiments.cell import Cell, stream, unit_prior
from spikeslab.experiments.judging.reference_scores import Marginals, reference_scores
from spikeslab.experiments.judging.scores import interval_scores, likelihood_rank, sort_draws
from spikeslab.samplers.base import Method


@dataclass(frozen=True)
class Trial:
    """One method at one size on one cell."""

    seed: int
    cell: Cell
    assumed_slab: str
    method: Method
    draws: int
    burn_in: int
    thin: int

    def run(self, replicate: int, reference: Marginals | None) -> tuple[dict[str, float], Array]:
        """The scores of one replicate, and its draws. Some scores need a `reference`."""
        X, theta, y = self.cell.simulate(self.seed, replicate)
        labels = (self.cell.identity, replicate, self.method.name)
        start = time.process_time()
        posterior = spikeslab.sample(
            X,
            y,
            unit_prior(self.cell.q, self.assumed_slab),
            self.cell.sigma,
            method=self.method,
            draws=self.draws,
            burn_in=self.burn_in,
            thin=self.thin,
            chains=1,
            seed=stream(self.seed, *labels, "chain"),
            threads=1,
            progress=False,
            check=False,
        )
        seconds = time.process_time() - start
        draws = posterior.theta[0]
        ties = np.random.default_rng(stream(self.seed, *labels, "ties"))
        scores = {name: float(np.mean(value)) for name, value in posterior.stats.items()}
        ordered = sort_draws(draws)
        scores |= interval_scores(ordered, theta)
        scores |= reference_scores(ordered, reference) if reference else {}
        scores["rank"] = likelihood_rank(posterior.problem, draws, theta, ties)
        seconds += scores.pop("r_seconds", 0.0)  # R runs in another process
        return scores | {"seconds": seconds, "checksum": float(y.sum())}, draws
