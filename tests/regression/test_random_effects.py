"""Random intercepts and the background, against integrals and against R's `lme`."""

import shutil
import subprocess
from itertools import product

import numpy as np
import pandas as pd
import pytest
from agreement import Z_LIMIT, z_scores
from scipy import stats
from scipy.special import softmax

import spikeslab as ss
from spikeslab.cli import main
from spikeslab.samplers.convergence import mean_ess

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::spikeslab.DataWarning")]


def table(subjects=12, rows=4, seed=0):
    rng = np.random.default_rng(seed)
    subject, n = np.repeat(np.arange(subjects), rows), subjects * rows
    site = rng.integers(5, size=n)
    frame = pd.DataFrame(rng.normal(size=(n, 3)), columns=["within", "other", "forced"])
    frame["between"] = rng.normal(size=subjects)[subject]
    noise = rng.normal(size=subjects)[subject] + 0.5 * rng.normal(size=5)[site]
    y = 0.3 * frame.within + 0.5 * frame.between + frame.forced + noise + rng.normal(size=n)
    return frame.assign(subject=[f"s{k}" for k in subject], site=site, y=y)


def exact(frame, factors, background, weights, units=None, q=0.4, slab_sd=0.5):
    """Inclusion probabilities and the means of σ and each sd, by a grid over all of those."""
    w, names = weights / weights.mean(), ["within", "other", "between"]

    def standard(x):
        x = x - np.average(x, axis=0, weights=w)
        return x / np.sqrt(w @ x**2 / (len(w) - 1))

    X, y = standard(frame[names].to_numpy()), frame.y.to_numpy()
    flat = np.sqrt(w)[:, None] * np.column_stack([np.ones(len(y)), frame.forced])
    P = np.linalg.qr(flat, mode="complete")[0][:, 2:].T * np.sqrt(w)
    spread = np.sqrt(w @ (y - np.average(y, weights=w)) ** 2 / (len(y) - 1))
    batches = [pd.get_dummies(frame[name]).to_numpy(float) for name in factors]
    batches = [P @ Z for Z in batches + [X / np.sqrt(3)] * background]
    y, X = P @ y, P @ X
    unit, sets = np.sqrt(np.mean(y**2)), np.array(list(product([0, 1], repeat=3)))
    unit, spread = units or (unit, spread)
    axes = [np.arange(0.3, 1.3, 0.05)] + [np.arange(0.04, 3, 0.08)] * len(batches)
    grid = unit * np.array(list(product(*axes)))
    logs = []
    for inside, sds in product(sets, grid[: len(grid) // len(axes[0]), 1:]):
        parts = [Z * sd for Z, sd in zip(batches, sds, strict=True)]
        A = np.hstack([*parts, X * inside * slab_sd * spread])
        values, vectors = np.linalg.eigh(A @ A.T)
        variances = values + (unit * axes[0][:, None]) ** 2
        logs.append(-np.sum(np.log(variances) + (y @ vectors) ** 2 / variances, axis=1) / 2)
    logs = np.array(logs).reshape(8, -1, len(axes[0])).swapaxes(1, 2).reshape(8, -1)
    logs += np.log(q / (1 - q)) * sets.sum(axis=1)[:, None] - np.sum((grid / unit) ** 2, axis=1) / 2
    masses = softmax(logs)
    return masses.sum(axis=1) @ sets, masses.sum(axis=0) @ grid


@pytest.mark.parametrize(
    ("factors", "background", "family"),
    [
        (["subject", "site"], False, {}),
        (["subject", "ward"], False, {}),
        (["subject"], True, {}),
        ([], True, {}),
        (["subject"], False, {"family": "student", "df": 1e6}),
    ],
)
def test_the_posterior_is_that_of_a_grid(factors, background, family):
    frame = table().assign(ward=np.arange(48) // 12)  # of three subjects
    weights = (
        np.ones(len(frame)) if family else np.random.default_rng(1).uniform(0.5, 2, len(frame))
    )
    options = {"always": "forced", "q": 0.4, "slab_sd": 0.5, "weights": weights, "seed": 0}
    unused = sorted({"subject", "site", "ward"} - set(factors))
    fit = ss.fit(
        frame, "y", random=factors, background=background, drop=unused, **options, **family
    )
    # Student's family scales its priors by medians.
    units = (fit.priors.sigma.scale, fit.units[0] * frame.within.std()) if family else None
    pip, scales = exact(frame, factors, background, weights, units)
    inside = (fit.beta[:, [0, 1, 3]].toarray() != 0).reshape(4, -1, 3)
    assert np.abs(z_scores(inside, pip)).max() < Z_LIMIT
    drawn = np.dstack([fit.sigma / weights.mean() ** 0.5, fit.effects.sds])
    assert np.abs(z_scores(drawn, scales)).max() < Z_LIMIT
    assert np.abs(z_scores(drawn, 1.03 * scales)).max() > Z_LIMIT


def test_nested_sds_mix_where_the_rows_fix_each_sum_of_effects():
    rng, subject = np.random.default_rng(0), np.repeat(np.arange(60), 4)
    effects = rng.normal(size=60) + rng.normal(size=30).repeat(2)
    frame = pd.DataFrame({"subject": subject, "ward": subject // 2, "x": rng.normal(size=240)})
    frame["y"] = effects[subject] + 0.01 * rng.normal(size=240)
    fit = ss.fit(frame, "y", random=["subject", "ward"], draws=1000, burn_in=500, seed=0)
    assert mean_ess(np.moveaxis(fit.effects.sds, 2, 0)).min() > 400


def in_r(script, frame, folder):
    frame.to_csv(folder / "d.csv")
    command = ["Rscript", "-e", f"d <- read.csv('d.csv'); {script}"]
    return np.array(subprocess.check_output(command, cwd=folder, text=True).split(), dtype=float)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_estimates_are_close_to_those_of_lme(tmp_path):
    frame = table(subjects=60, rows=8)
    script = (
        "m <- nlme::lme(y ~ within + forced + between, d, ~ 1 | subject);"
        "cat(nlme::fixef(m)[-1], sqrt(diag(vcov(m)))[-1], nlme::VarCorr(m)[, 2], fitted(m))"
    )
    means, sds, scales, fitted = np.split(in_r(script, frame, tmp_path), [3, 6, 8])
    terms = ["within", "forced", "between"]
    fit = ss.fit(frame, "y", random="subject", always=terms, drop="site", q=0.01, seed=0)
    np.testing.assert_allclose(fit.summary()["mean"][terms], means, atol=0.01)
    np.testing.assert_allclose(fit.summary()["sd"][terms], sds, rtol=0.06)
    np.testing.assert_allclose(
        fit.parameters()["mean"][["sd[subject]", "sigma"]], scales, rtol=0.03
    )
    np.testing.assert_allclose(fit.predict(frame)["mean"], fitted, atol=0.04)


def test_logistic_intercepts_against_quadrature():
    rng = np.random.default_rng(0)
    subject, x = np.repeat(np.arange(10), 6), rng.normal(size=60)
    y = rng.logistic(size=60) < 0.6 * x + 1.5 * rng.normal(size=10)[subject]
    frame = pd.DataFrame({"subject": subject, "x": (x - x.mean()) / x.std(ddof=1), "y": y})
    nodes, masses = np.polynomial.hermite_e.hermegauss(24)
    mu, theta, sd = np.arange(-4, 4, 0.2), np.arange(-10, 25) / 10, np.arange(0.05, 4, 0.1)
    eta = np.add.outer(np.add.outer(mu, np.outer(sd, nodes)), np.outer(theta, frame.x))
    rows = -np.logaddexp(0, np.where(y, -eta, eta)).reshape(*eta.shape[:4], 10, 6).sum(axis=-1)
    joint = np.prod(np.einsum("maktg,k->matg", np.exp(rows), masses), axis=-1)
    prior = 0.1 * np.exp(-(theta**2) / 2) / np.sqrt(2 * np.pi)
    joint = joint.sum(axis=0) * np.exp(-(sd[:, None] ** 2) / 2)
    absent, present = joint[:, 10], joint @ prior
    truth = np.array([present.sum(), (absent + present) @ sd]) / np.sum(absent + present)
    fit = ss.fit(frame, "y", random="subject", q=0.5, slab_sd=1.0, seed=0)
    drawn = np.dstack([(fit.beta.toarray() != 0).reshape(4, -1), fit.effects.sds])
    assert np.abs(z_scores(drawn, truth)).max() < Z_LIMIT


@pytest.mark.parametrize("family", ["tobit", "negative_binomial"])
def test_censored_and_counted_intercepts_against_quadrature(family):
    """The term is left out by its prior. The grid is over μ, the sd, and σ or √dispersion."""
    rng = np.random.default_rng(0)
    subject, counts = np.repeat(np.arange(10), 5), family == "negative_binomial"
    eta = rng.normal(size=10)[subject]
    y = rng.poisson(rng.gamma(2, np.exp(eta))) if counts else np.fmax(eta + rng.normal(size=50), 0)
    frame = pd.DataFrame({"subject": subject, "x": rng.normal(size=50), "y": y})
    fit = ss.fit(frame, "y", family=family, random="subject", q=1e-9, seed=0)
    unit = 1.0 if counts else fit.priors.sigma.scale
    mu, effect = np.arange(-4, 4, 0.1), np.arange(-9, 9, 0.05)
    sd, own = unit * np.arange(0.05, 3.5, 0.1), unit * np.arange(0.02, 2.5, 0.04)
    at, scale = effect[:, None, None], own[:, None]
    if counts:
        rows = stats.nbinom.logpmf(y, scale**-2, 1 / (1 + scale**2 * np.exp(at)))
    else:
        rows = np.where(y > 0, stats.norm.logpdf(y, at, scale), stats.norm.logcdf(0, at, scale))
    groups = np.exp(rows.reshape(len(effect), len(own), 10, 5).sum(axis=-1))
    spread = stats.norm.pdf(effect, mu[:, None, None], sd[:, None])
    joint = np.tensordot(spread, groups, 1).prod(axis=-1)
    joint *= np.outer(stats.norm.pdf(sd / unit), stats.norm.pdf(own / unit))
    truth = np.array([np.sum(joint * x) for x in np.ix_(mu, sd, own)]) / joint.sum()
    scales = np.sqrt(fit.family_draws["dispersion"]) if counts else fit.sigma
    drawn = np.dstack([fit.baseline, fit.effects.sds, scales])
    assert np.abs(z_scores(drawn, truth)).max() < Z_LIMIT
    assert np.abs(z_scores(drawn, 1.03 * truth)).max() > Z_LIMIT


def test_predictions_use_a_known_level_and_widen_for_a_new_one(tmp_path, capsys):
    frame = table(subjects=40, rows=10).assign(subject=lambda x: "=" + x.subject)
    frame.to_csv(data := tmp_path / "d.csv", index=False)
    out = tmp_path / "fit"
    options = ["--response", "y", "--random", "subject,site", "--background", "--out", str(out)]
    assert main(["fit", str(data), *options]) == 0
    assert "sd between the 40 levels of subject" in capsys.readouterr().out
    assert "Random effects" in (out / "report.html").read_text(encoding="utf-8")
    assert pd.read_csv(out / "random_effects.csv").level[0] == "'=s0"
    fit = ss.load_fit(out)
    known, new = fit.predict(frame), fit.predict(frame.assign(subject="another"))
    intercepts = fit.random_effects()["mean"]["subject"][frame.subject]
    np.testing.assert_allclose(known["mean"] - new["mean"], intercepts, atol=1e-9)
    sigma, sd = fit.parameters()["mean"][["sigma", "sd[subject]"]]
    assert np.mean(known.upper - known.lower) == pytest.approx(3.92 * sigma, rel=0.08)
    assert np.mean(new.upper - new.lower) == pytest.approx(3.92 * np.hypot(sigma, sd), rel=0.05)
    assert fit.to_arviz().posterior["batch_sd"].shape == (4, 5000, 3)


def test_a_wide_background_predicts_as_ridge_regression_does():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100, 8)) @ rng.normal(size=(8, 150)) + rng.normal(size=(100, 150))
    y = X @ rng.normal(size=150) / 30 + 0.7 * rng.normal(size=100)
    fit = ss.fit(X[:70], y[:70], background=True, q=1e-6, sigma=0.7, seed=0)
    A = (X - X[:70].mean(axis=0)) / X[:70].std(axis=0, ddof=1)
    K = fit.effects.sds.mean() ** 2 * A @ A.T / 150 + 1e6 + 0.49 * np.eye(100)
    gain = np.linalg.solve(K[:70, :70], K[:70, 70:]).T
    predicted = fit.predict(X[70:])
    np.testing.assert_allclose(predicted["mean"], gain @ y[:70], atol=0.08)
    sds = np.sqrt(np.diag(K[70:, 70:] - gain @ K[:70, 70:]))
    np.testing.assert_allclose((predicted.upper - predicted.lower) / 3.92, sds, rtol=0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"random": "within"}, "a level for every row"),
        ({"random": "y"}, "another role"),
        ({"random": "subjects"}, "did you mean 'subject'"),
        ({"background": True, "family": "student"}, "background needs Gaussian noise"),
    ],
)
def test_what_cannot_be_fitted_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        ss.fit(table(), "y", **options)
