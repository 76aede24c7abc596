"""A weighted sampler from outside the package. docs/tutorials/own-sampler.md races it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

import spikeslab as ss


def given_model(problem, included):
    """Each column's log odds given the others, and the included coefficients' normal law."""
    variance, rows = problem.prior.slab.sd**2, problem.precision[included]
    covariance = np.linalg.inv(rows[:, included] + np.eye(len(rows)) / variance)
    mean = covariance @ problem.h[included]
    # The precision and the linear term of each coefficient, with the included ones integrated out.
    precision = problem.precision.diagonal() + 1 / variance - (covariance @ rows * rows).sum(axis=0)
    pull = problem.h - mean @ rows
    precision[included] = 1 / covariance.diagonal()
    pull[included] = mean * precision[included]
    log_odds = problem.prior.log_odds + (pull**2 / precision - np.log(precision * variance)) / 2
    return log_odds.clip(-100, 100), mean, covariance


@dataclass(frozen=True, kw_only=True)
class Tempered(ss.Method):
    """Weighted tempered Gibbs (Zanella and Roberts, 2019): flip an indicator at every step."""

    label, colour = "Tempered Gibbs", "#004488"  # both optional
    compiles_per_length = False

    explore: float = 5.0  # an option, which a config can sweep

    def check_prior(self, prior):
        if prior.slab.name != "gaussian" or prior.spike is not None or prior.q == 1:
            raise ValueError("Tempered needs a Gaussian slab, a point mass and q under 1")

    def rates(self, log_odds, included):
        """How eagerly each indicator flips. Their sum is the bias that the weight undoes."""
        against = 1 + np.exp(np.where(included, -log_odds, log_odds))
        return (expit(log_odds) + self.explore / len(included)) * against

    def run(self, problem, plan):
        theta = np.zeros((plan.chains, plan.draws, problem.d))
        weights = np.empty((plan.chains, plan.draws))
        inclusion = np.zeros((plan.chains, problem.d))
        for chain in range(plan.chains):
            rng, included = plan.generator(chain), np.zeros(problem.d, dtype=bool)
            totals = self.rates(given_model(problem, included)[0], included).cumsum()
            # An even count of flips between draws would fix the parity of the model's size.
            gaps = plan.thin + rng.integers(2, size=plan.draws) * (plan.thin > 1)
            gaps[0] += plan.burn_in
            for draw, steps in enumerate(gaps):
                for _ in range(steps):
                    included[totals.searchsorted(totals[-1] * rng.random())] ^= True
                    log_odds, mean, covariance = given_model(problem, included)
                    totals = self.rates(log_odds, included).cumsum()
                noise = np.linalg.cholesky(covariance) @ rng.standard_normal(len(mean))
                theta[chain, draw, included], weights[chain, draw] = mean + noise, 1 / totals[-1]
                inclusion[chain] += weights[chain, draw] * expit(log_odds)  # Rao-Blackwellised
        inclusion /= weights.sum(axis=1, keepdims=True)
        return ss.Draws(theta, weights=weights, inclusion=inclusion)
