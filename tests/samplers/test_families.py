"""Weighted rows, prior odds, and Student and logistic regression, against exact answers."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from agreement import Z_LIMIT, assert_matches, z_scores
from families import exact, likelihood, respond, set_probability
from scipy import sparse, stats
from scipy.special import expit, softmax

import spikeslab as ss
from spikeslab.model.design import Design
from spikeslab.model.hyperpriors import Gamma
from spikeslab.samplers.blocked.families.binomial_likelihood import BinomialLikelihood
from spikeslab.samplers.blocked.families.gaussian_likelihood import GaussianLikelihood
from spikeslab.samplers.blocked.families.student_likelihood import StudentLikelihood
from spikeslab.samplers.hierarchical import sample_hierarchical
from spikeslab.sampling import make_plan

LEARNED = {"q": ss.Beta(2, 3), "slab_sd": ss.LogNormal(0.7, 0.5)}
FIXED = {"q": 0.4, "slab_sd": 1.0}
DRAWS = 10_000


def run(X, family, draws=DRAWS, **model):
    plan = make_plan(draws=draws, burn_in=1000, chains=4, seed=0)
    result = sample_hierarchical(X, family, plan=plan, **model)
    assert not result.concerns
    return result


def worst_z(result, truth):
    """The largest error, in standard errors. The floors allow for the integrals' own error."""
    theta, traces, p = result.theta.toarray().reshape(4, DRAWS, -1), result.traces, truth.inclusion
    logs = [np.log(traces[name])[..., None] for name in truth.learned]
    values = np.concatenate([traces["intercept"][..., None], traces["forced"], theta, *logs], -1)
    inclusion = z_scores(theta != 0, p, np.sqrt(p * (1 - p) + 1e-3))
    return np.abs(np.r_[inclusion, z_scores(values, truth.mean, 0.03)]).max()


def table(rows, weights=None):
    """Genotypes with a near copy, as a sparse design that is centred and projected, and written."""
    rng = np.random.default_rng(0)
    raw = rng.binomial(2, 0.3, (rows, 5)).astype(np.int8)
    raw[3:, 3] = raw[3:, 2]
    raw[::2, :2] = raw[::2, 3:]
    centres, scales = np.average(raw, axis=0, weights=weights), raw.std(axis=0)
    standard = (raw - centres) / scales
    roots = np.ones(rows) if weights is None else np.sqrt(weights)
    basis = np.linalg.qr(roots[:, None] * standard[:, :2])[0]
    design = Design(sparse.csc_array(raw), [2, 3, 4], centres[2:], scales[2:], basis, weights)
    return rng, design, standard[:, :2], standard[:, 2:]


@pytest.mark.parametrize(("slab", "priors"), [(ss.Gaussian, LEARNED), (ss.Laplace, FIXED)])
def test_logistic_regression(slab, priors):
    rng, design, Z, X = table(40)
    y = respond(rng, 1.5 * X[:, 0] + Z[:, 0] - 1, BinomialLikelihood)
    family, model = BinomialLikelihood(y, Z, forced_sd=2.5), {**priors, "slab": slab}
    truth = exact(X, family, **model)
    result = run(design, family, **model)
    assert result.sampler == "blocked" and worst_z(result, truth) < Z_LIMIT
    assert worst_z(run(design, replace(family, forced_sd=1.5), **model), truth) > Z_LIMIT


@pytest.mark.parametrize("kind", ["separated", "rare"])
@pytest.mark.slow
def test_hard_logistic_regressions(kind):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60 if kind == "separated" else 300, 2))
    y = 1.0 * (X[:, 0] > 0 if kind == "separated" else np.arange(len(X)) < 3)
    X[:3, 0] += kind == "rare"
    model = {
        **LEARNED,
        "slab": ss.Gaussian,
        "family": likelihood(BinomialLikelihood, y, forced_sd=2.5),
    }
    assert worst_z(run(X, **model), exact(X, **model)) < Z_LIMIT


@pytest.mark.parametrize(
    ("slab", "priors", "noise"),
    [(ss.Gaussian, LEARNED, (ss.HalfNormal(1.0), Gamma(2, 0.1))), (ss.Laplace, FIXED, (1.0, 0.8))],
)
def test_weighted_student_regression_with_prior_odds(slab, priors, noise):
    weights = np.geomspace(0.3, 3, 40)
    rng, design, Z, X = table(40, weights)
    y = respond(rng, 0.7 * X[:, 0] + Z[:, 0], StudentLikelihood, weights**-0.5)
    y[7] = -99
    family = StudentLikelihood(y, Z, *noise)
    model = {**priors, "slab": slab, "prior_odds": np.array([0.5, 4, 1])}
    truth = exact(X, family, weights=weights, **model)
    assert worst_z(run(design, family, **model), truth) < Z_LIMIT
    assert worst_z(run(design, replace(family, df=3.0), **model), truth) > Z_LIMIT


def test_weighted_gaussian_rows():
    weights = np.geomspace(0.01, 100, 30)
    rng, design, Z, X = table(30, weights)
    roots = np.sqrt(weights)
    flat = np.linalg.qr(roots[:, None] * np.column_stack([np.ones(30), Z]))[0]
    both = np.column_stack([roots[:, None] * X, 0.2 * roots * X[:, 0] + rng.normal(size=30)])
    both -= flat @ flat.T @ both
    truth = ss.exact_posterior(both[:, :3], both[:, 3], ss.SpikeSlab(0.4), 1.0)
    theta = run(design, GaussianLikelihood(both[:, 3], 1.0, 30), slab=ss.Gaussian, **FIXED).theta
    assert_matches(theta.toarray().reshape(4, DRAWS, 3), truth)


@pytest.mark.parametrize("q", [0.01, ss.Beta(1, 9)])
def test_prior_odds_lift_a_rival_that_the_data_hardly_favour(q):
    """Two columns stand in for one. Only their prior odds make them as probable."""
    rng, sigma = np.random.default_rng(0), 1e-4
    X, odds = rng.normal(size=(12, 5)), np.array([1e-6, 1, 1, 1, 1])
    X[:, 0] = X[:, 1] + X[:, 2]
    y = X[:, 0] + sigma * rng.normal(size=12)
    sets, logs = np.array(list(product([False, True], repeat=5))), []
    for inside in sets:
        axes, lengths, _ = np.linalg.svd(X * inside)
        variances = sigma**2 + np.pad(lengths, (0, 7)) ** 2
        logs.append(np.log(set_probability(inside, q, odds)))
        logs[-1] -= (np.log(variances) + (y @ axes) ** 2 / variances).sum() / 2
    p = softmax(logs) @ sets
    assert 0.05 < p[0] < 0.95
    result = run(
        X, GaussianLikelihood(y, sigma, 12), slab=ss.Gaussian, q=q, slab_sd=1.0, prior_odds=odds
    )
    included = (result.theta != 0).toarray().reshape(4, DRAWS, 5)
    assert np.abs(z_scores(included, p, np.sqrt(p * (1 - p) + 1e-4))).max() < Z_LIMIT


def least_p_value(kind, replicates, **changes):
    """Kolmogorov–Smirnov tests that the truth's rank among the draws is uniform.

    A wide uniform stands for the flat intercept. Selecting data that keep the posterior away
    from its ends does not bias the ranks.
    """
    rng, ranks, n, d = np.random.default_rng(0), [], 16, 4
    while len(ranks) < replicates:
        truth = {"q": rng.beta(2, 3), "slab_sd": 0.7 * np.exp(0.5 * rng.normal())}
        truth["intercept"] = rng.uniform(-20, 20)
        noise = (
            {"sigma": abs(rng.normal()), "df": rng.gamma(4, 1)} if kind is StudentLikelihood else {}
        )
        theta = ss.SpikeSlab(truth["q"], ss.Gaussian(truth["slab_sd"])).draw(rng, d)
        X = rng.normal(size=(n, d)) + rng.normal(size=(n, 1))
        y = respond(rng, truth["intercept"] + X @ theta, kind, **noise)
        if np.ptp(y) == 0 or abs(np.median(y)) > 10:
            continue
        priors = {"sigma": ss.HalfNormal(1.0), "df": Gamma(4, 1)} if noise else {"forced_sd": 2.5}
        family, model = likelihood(kind, y, **priors), LEARNED | changes
        plan = make_plan(draws=50, thin=10, burn_in=60, chains=1, seed=len(ranks))
        draws = sample_hierarchical(X, family, slab=ss.Gaussian, plan=plan, **model)
        both = np.vstack([theta, draws.theta.toarray()])
        values = {name: np.r_[x, draws.traces[name][0]] for name, x in (truth | noise).items()}
        eta = values["intercept"][:, None] + both @ X.T
        misfit = np.abs(y - (eta if noise else expit(eta))).sum(1) / values.get("sigma", 1)
        quantities = [*values.values(), both[:, 0], np.abs(both).sum(1), (both != 0).sum(1), misfit]
        ranks.append(
            [((v < v[0]).sum() + rng.random() * (v == v[0]).sum()) / 51 for v in quantities]
        )
    return stats.kstest(np.array(ranks), "uniform").pvalue.min()


@pytest.mark.parametrize("kind", [BinomialLikelihood, StudentLikelihood])
@pytest.mark.slow
def test_ranks_are_uniform_only_under_the_right_model(kind):
    assert least_p_value(kind, 500) > 1e-4
    assert least_p_value(kind, 150, slab_sd=ss.LogNormal(1.2, 0.5)) < 1e-4
