"""Small Student and logistic regressions, and their posteriors by quasi-Monte Carlo integration.

Each set of columns is integrated on its own, from the likelihood as a textbook writes it.
"""

from itertools import product
from types import SimpleNamespace

import numpy as np
from scipy import integrate, optimize, stats
from scipy.special import expit, gammaln, logsumexp, softmax

import spikeslab as ss
from spikeslab.model.hyperpriors import Gamma
from spikeslab.samplers.blocked.families.student_likelihood import StudentLikelihood


def likelihood(kind, y, forced=None, **parameters):
    """The kernel's object for a family. By default no column is forced."""
    return kind(y, np.empty((len(y), 0)) if forced is None else forced, **parameters)


def set_probability(inside, q, odds):
    """The prior probability of one set of columns."""

    def given(q):
        p = odds * q / (1 - q + odds * q)
        return np.where(inside, p, 1 - p).prod()

    if not isinstance(q, ss.Beta):
        return given(q)
    return integrate.quad(lambda x: given(x) * stats.beta.pdf(x, q.a, q.b), 0, 1, epsabs=0)[0]


def _log_prior(prior, t):
    """Of t, the logarithm of a scale."""
    if isinstance(prior, ss.LogNormal):
        return -(((t - np.log(prior.median)) / prior.sd_log) ** 2) / 2
    if isinstance(prior, Gamma):
        return prior.shape * t - prior.rate * np.exp(t)
    return t - np.exp(2 * t) / (2 * prior.scale**2)


def _log_joint(points, X, y, weights, family, slab, priors):
    """A point has the intercept, the forced coefficients, θ, and the learned scales' logarithms."""
    f, k = 1 + family.forced.shape[1], X.shape[1]
    logs, scales, total = iter(points[:, f + k :].T), {}, 0.0
    for name, prior in priors.items():
        t = np.full(len(points), np.log(prior)) if isinstance(prior, float) else next(logs)
        total += 0.0 if isinstance(prior, float) else _log_prior(prior, t)
        scales[name] = np.exp(t)[:, None]
    theta, sd = points[:, f : f + k], scales["slab_sd"]
    total += np.log(slab.with_sd(1.0).pdf(theta / sd) / sd + 1e-300).sum(axis=1)
    eta = points[:, :1] + points[:, 1 : f + k] @ np.column_stack([family.forced, X]).T
    if isinstance(family, StudentLikelihood):
        df, sigma = scales["df"], scales["sigma"]
        each = gammaln((df + 1) / 2) - gammaln(df / 2) - np.log(df * sigma**2) / 2
        each = each - (df + 1) / 2 * np.log1p(weights * ((y - eta) / sigma) ** 2 / df)
        return total + each.sum(axis=1)
    total -= (points[:, 1:f] ** 2).sum(axis=1) / (2 * family.forced_sd**2)
    return total + (y * eta - np.logaddexp(0, eta)).sum(axis=1)


def integrate_log(log_density, size):
    """The log of the integral, and the mean. The proposal is fitted twice to weighted points."""
    mean = optimize.minimize(lambda x: -log_density(x[None])[0], np.full(size, 0.1)).x
    root = 0.4 * np.eye(size)
    for power in (12, 12, 13, 16):
        u = stats.qmc.Sobol(size, bits=40, seed=power).random_base2(power)
        standard = 0.7 * np.log(u / (1 - u))  # logistic: wider than the target in every direction
        points = mean + standard @ root.T
        logs = log_density(points) - np.log(u * (1 - u) / 0.7).sum(axis=1)
        log_mass = logsumexp(logs) - np.log(len(u)) + np.log(root.diagonal()).sum()
        masses = softmax(logs)
        mean = masses @ points
        root = np.linalg.cholesky(np.atleast_2d(np.cov(points.T, aweights=masses)))
    assert masses @ masses < 1 / 2000, "too few effective points"
    return log_mass, mean


def exact(X, family, *, slab, q, slab_sd, prior_odds=1.0, weights=1.0):
    """Inclusion probabilities, and the means of the flat coefficients, θ and the log scales."""
    priors = {"slab_sd": slab_sd}
    if isinstance(family, StudentLikelihood):
        priors |= {"sigma": family.sigma, "df": family.df}
    learned = [name for name, prior in priors.items() if not isinstance(prior, float)]
    f, sets = 1 + family.forced.shape[1], np.array(list(product([False, True], repeat=X.shape[1])))
    logs, means = [], []
    for inside in sets:
        model = X[:, inside], family.y, weights, family, slab, priors
        kept = np.r_[np.ones(f, bool), inside, np.ones(len(learned), bool)]
        log_mass, mean = integrate_log(lambda p, model=model: _log_joint(p, *model), kept.sum())
        logs.append(log_mass + np.log(set_probability(inside, q, prior_odds)))
        means.append(np.zeros(len(kept)))
        means[-1][kept] = mean
    masses = softmax(logs)
    return SimpleNamespace(inclusion=masses @ sets, mean=masses @ means, learned=learned)


def respond(rng, eta, family, sigma=1.0, df=4.0):
    """A response for the linear predictor `eta`."""
    if family is StudentLikelihood:
        return eta + sigma * rng.standard_t(df, len(eta))
    return (rng.random(len(eta)) < expit(eta)).astype(float)
