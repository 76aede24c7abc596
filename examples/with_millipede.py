"""The package millipede as a method. Without `pip install millipede-regression` it is not run."""

from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np
from scipy.sparse import csr_array

import spikeslab as ss

_PINNED = 1e7  # degrees of freedom at which its prior of σ² is a known value in all but name


@dataclass(frozen=True, kw_only=True)
class Millipede(ss.Method):
    """Weighted tempered Gibbs sampling, with its Rao-Blackwellised inclusion probabilities."""

    label, colour = "millipede", "#997700"
    hyperpriors, compiles_per_length = True, False
    step_seconds, setup_seconds = 1e-3, 3.0

    explore: float = 5.0
    precompute: bool = True  # XᵀX
    subset: int | None = None  # columns that a step looks at; by default all

    @classmethod
    def unavailable(cls):
        return None if find_spec("millipede") else "run pip install millipede-regression"

    def check_prior(self, prior):
        if prior.slab.name != "gaussian" or prior.spike is not None or prior.q == 1:
            raise ValueError("millipede needs a Gaussian slab, a point mass and q under 1")

    def _sampler(self, problem):
        import torch
        from millipede import NormalLikelihoodSampler

        q, noise = problem.prior.q, problem.noise
        return NormalLikelihoodSampler(
            torch.from_numpy(problem.X / problem.sigma),
            torch.from_numpy(problem.y / problem.sigma),
            S=(float(q.a), float(q.b)) if isinstance(q, ss.Beta) else q * problem.d,
            tau=problem.prior.slab.sd**-2,
            nu0=2.0 * noise.shape if noise else _PINNED,
            lambda0=noise.scale / noise.shape if noise else 1.0,
            include_intercept=False,
            explore=self.explore,
            precompute_XX=self.precompute,
            subset_size=self.subset,
            compute_betas=True,
            verbose_constructor=False,
        )

    def run(self, problem, plan):
        import torch

        torch.set_num_threads(plan.threads)
        columns, values, weights = [], [], np.empty((plan.chains, plan.draws))
        inclusion = np.zeros((plan.chains, problem.d))
        for chain in range(plan.chains):
            rng, total = plan.generator(chain), 0.0
            # Each step flips an indicator, so steps at even gaps would share a parity.
            kept = rng.integers(plan.thin, size=plan.draws)
            sizes = plan.burn_in, plan.draws * plan.thin
            states = self._sampler(problem).mcmc_chain(*sizes, seed=int(rng.integers(2**63)))
            for step, state in enumerate(state for counts, state in states if counts):
                weight, (draw, place) = state.weight.item(), divmod(step, plan.thin)
                inclusion[chain] += weight * state.pip.numpy()
                total += weight
                if place == kept[draw]:
                    columns.append(np.flatnonzero(state.gamma.numpy()))
                    values.append(state.beta.numpy()[columns[-1]])
                    weights[chain, draw] = weight
            inclusion[chain] /= total
        ends = np.cumsum([0, *map(len, columns)])
        parts = np.concatenate(values), np.concatenate(columns), ends
        theta = csr_array(parts, shape=(len(columns), problem.d))
        return ss.Draws(theta, weights=weights, inclusion=inclusion)
