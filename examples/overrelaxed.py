"""A sampler from outside the package. overrelaxed.yaml runs it beside the shipped ones."""

from dataclasses import dataclass

import numpy as np

import spikeslab as ss


@dataclass(frozen=True, kw_only=True)
class Overrelaxed(ss.Method):
    """Draw φ and θ in turn, but send φ to the far side of its conditional mean (Adler, 1981)."""

    label = "Over-relaxed"  # optional, as are `colour` and `step_seconds`
    step_seconds = 4e-5

    alpha: float = -0.5  # an option, which a config can sweep; 0 is plain alternation

    def run(self, problem, plan):
        gamma = 1.001 * np.linalg.eigvalsh(problem.precision)[-1]
        A = gamma * np.eye(problem.d) - problem.precision
        root = np.linalg.cholesky(A)
        draws = plan.allocate(problem.d)  # of shape (chains, draws, d)
        for chain in range(plan.chains):
            rng = plan.generator(chain)
            phi = theta = np.zeros(problem.d)
            for step in range(-plan.burn_in, plan.draws * plan.thin):
                mean, noise = A @ theta, root @ rng.standard_normal(problem.d)
                phi = mean + self.alpha * (phi - mean) + np.sqrt(1 - self.alpha**2) * noise
                theta = problem.prior.draw_tilted(rng, problem.h + phi, gamma)
                if step >= 0:
                    draws[chain, step // plan.thin] = theta
        return ss.Draws(draws)
