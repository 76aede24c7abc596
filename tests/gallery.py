"""Samplers that are wrong on purpose, and a right one with weights. A config can name them."""

from dataclasses import dataclass, replace

import numpy as np

import spikeslab as ss


def right_draws(problem, plan):
    """Independent draws from the posterior, for a Gaussian slab and a few columns."""
    exact = ss.exact_posterior(problem.X, problem.y, problem.prior, problem.sigma)
    theta = np.zeros((plan.chains, plan.draws, problem.d))
    for chain, out in enumerate(theta):
        rng = plan.generator(chain)
        models = rng.choice(len(exact.weights), plan.draws, p=exact.weights / exact.weights.sum())
        for model in np.unique(models):
            count = (models == model).sum()
            out[models == model] = given_support(problem, exact.from_slab[model], rng, count)
    return theta


def given_support(problem, support, rng, count):
    prior = np.eye(support.sum()) / problem.prior.slab.sd**2
    root = np.linalg.cholesky(problem.precision[np.ix_(support, support)] + prior)
    whitened = np.linalg.solve(root, problem.h[support]) + rng.normal(size=(count, len(root)))
    theta = np.zeros((count, problem.d))
    theta[:, support] = np.linalg.solve(root.T, whitened.T).T
    return theta


@dataclass(frozen=True, kw_only=True)
class Right(ss.Method):
    compiles_per_length = False

    def check_prior(self, prior):
        if prior.slab.name != "gaussian":
            raise ValueError("it needs a Gaussian slab")

    def run(self, problem, plan):
        return ss.Draws(right_draws(problem, plan))


class Weighted(Right):
    """Right draws for another q, with the weights that correct them."""

    def run(self, problem, plan):
        other = replace(problem.prior, q=(1 + 3 * problem.prior.q) / 4)
        theta = right_draws(replace(problem, prior=other), plan)
        log_ratio = problem.prior.log_odds - other.log_odds
        return ss.Draws(theta, weights=np.exp(log_ratio * (theta != 0).sum(axis=2)))


class WeightsForgotten(Weighted):
    def run(self, problem, plan):
        return replace(super().run(problem, plan), weights=None)


class FrozenSupport(Right):
    """Independent draws within the most probable model."""

    def run(self, problem, plan):
        exact = ss.exact_posterior(problem.X, problem.y, problem.prior, problem.sigma)
        support, streams = exact.from_slab[exact.weights.argmax()], range(plan.chains)
        return ss.Draws(
            [given_support(problem, support, plan.generator(c), plan.draws) for c in streams]
        )


class OneMode(Right):
    """Of the first two columns, it only ever finds the first."""

    def run(self, problem, plan):
        theta = right_draws(problem, plan)
        theta[..., 0] += theta[..., 1]
        theta[..., 1] = 0
        return ss.Draws(theta)


class IndependentCoordinates(Right):
    """Each marginal is right."""

    def run(self, problem, plan):
        theta = right_draws(problem, plan)
        return ss.Draws([plan.generator(c).permuted(x, axis=0) for c, x in enumerate(theta)])


class SlightlyWrongQ(Right):
    def run(self, problem, plan):
        prior = replace(problem.prior, q=1.25 * problem.prior.q)
        return ss.Draws(right_draws(replace(problem, prior=prior), plan))


class ThePrior(Right):
    def run(self, problem, plan):
        return ss.PriorDraws().run(problem, plan)


BROKEN = (
    FrozenSupport,
    OneMode,
    IndependentCoordinates,
    SlightlyWrongQ,
    ThePrior,
    WeightsForgotten,
)
