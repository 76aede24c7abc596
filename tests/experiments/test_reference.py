"""Expected coverage and W₁, against exact posteriors."""

from dataclasses import replace

import numpy as np
import pytest
from experiments.studies import run, small, study
from scipy import stats

import spikeslab as ss
from spikeslab.experiments.cell import Cell, unit_prior
from spikeslab.experiments.judging.comparisons import counted_against_expected
from spikeslab.experiments.judging.reference_scores import Marginals, reference_scores
from spikeslab.experiments.judging.scores import interval_ends, sort_draws
from spikeslab.experiments.running.reference import Reference
from spikeslab.samplers.gibbs import Gibbs

GRID = np.linspace(-6, 6, 1200)


def exact_scores(ordered, exact):
    """Both scores from the exact distribution functions. W₁ is the area between two of them."""
    masses, distances = [], []
    for j, (row, low, high) in enumerate(zip(ordered, *interval_ends(ordered), strict=True)):
        masses.append(exact.cdf(j, high) - exact.cdf(j, np.nextafter(low, -np.inf)))
        theirs = np.searchsorted(row, GRID, side="right") / len(row)
        distances.append(np.abs(theirs - exact.cdf(j, GRID)).sum() * np.diff(GRID)[0] / exact.sd[j])
    scores = {"expected_coverage": np.mean(masses), "wasserstein": np.mean(distances)}
    return scores | {"pip_error": np.abs((ordered != 0).mean(axis=1) - exact.inclusion).mean()}


@pytest.mark.parametrize(("slab", "d"), [("gaussian", 6), ("laplace", 2)])
def test_the_scores_match_the_exact_posterior(slab, d):
    """The draws scored are wrong on purpose, so that neither score sits at its ideal value."""
    cell, prior = Cell(8, d, 0.4, slab, 1.5, 0.5), unit_prior(0.4, slab)
    errors, distances = [], []
    for replicate in range(60):
        X, _, y = cell.simulate(0, replicate)
        exact = ss.exact_posterior(X, y, prior, cell.sigma)
        options = {"method": "gibbs", "draws": 500, "seed": replicate, "check": False}
        ordered = sort_draws(ss.sample(X, y, prior, 0.5, **options).theta.reshape(-1, d))
        found = reference_scores(ordered, prior, Reference(0, cell).run(replicate))
        expected = exact_scores(ordered, exact)
        errors.append([found[name] - expected[name] for name in expected])
        distances.append(expected["wasserstein"])
    assert np.mean(distances) > 0.2
    assert (stats.sem(errors) < [0.0005, 0.002, 0.001]).all()
    assert (np.abs(np.mean(errors, axis=0)) < 4.5 * stats.sem(errors)).all()


def test_the_atom_is_inside_a_closed_interval_and_a_gap_beside_it_is_empty():
    slab = 5 + 0.01 * stats.norm.ppf(np.linspace(0.001, 0.999, 3000))
    law = Marginals.of(np.r_[np.zeros(7000), slab][None], np.array([0.3]), 1.0)
    for low, high, mass in ((0, 0, 0.7), (1e-9, 4.9, 0), (0, 5, 0.85), (-9, 9, 1), (-9, -1, 0)):
        assert law.mass(np.array([low]), np.array([high])) == pytest.approx(mass, abs=1e-3)


def test_a_broken_sampler_is_caught(tmp_path, monkeypatch):
    def too_sure(self, problem, plan):
        return Gibbs().run(replace(problem, sigma=0.8 * problem.sigma), plan)

    monkeypatch.setattr(ss.PriorDraws, "run", too_sure)
    tables = run(small(["gibbs", "prior"], replicates=12, draws=10_000), tmp_path)
    sound, broken = tables.coverage.itertuples()
    assert abs(broken.coverage - 0.95) < 3 * 0.22 / np.sqrt(12 * 4)  # the count cannot tell
    assert broken.expected_coverage + 4 * broken.expected_coverage_se < 0.945
    assert sound.expected_coverage - 4 * sound.expected_coverage_se > 0.94
    assert broken.wasserstein - 4 * broken.wasserstein_se > sound.wasserstein


def test_a_baseline_s_inclusion_is_read_through_its_own_prior(tmp_path):
    grid = {"slab": "laplace", "spike_sd": 2**0.5 / 20, "sigma": 0.3}
    methods = ["gibbs", {"method": "ssvs", "lambda0": 20}, "prior", "ssvs"]
    table = run(small(methods, grid, draws=10_000), tmp_path).coverage
    assert (table["pip_error"][:2] < 0.015).all()
    assert table["pip_error"][2] > 0.15
    assert "make them equal" in table["note"][3]


def test_twelve_replicates_pin_an_exact_sampler_down(tmp_path):
    names = ["setting_1", "setting_2", "outside"]
    changes = {name: {"rho": [0, 0.9], "methods": ["gibbs"]} for name in names}
    rows = run(study(replicates=12, run=names, experiments=changes), tmp_path).coverage
    assert rows["unmixed_references"].sum() == 0
    assert rows["expected_coverage_se"].max() <= 0.002
    assert (abs(rows["expected_coverage"] - 0.95) < 0.005).all()
    assert (rows["wasserstein"] > 0).all()  # the reference is not the same chain


def test_the_two_measures_agree_unless_the_reference_is_wrong(tmp_path, monkeypatch):
    def z(folder):
        tables = run(small(["prior"], {"d": 8}, replicates=80), folder)
        return counted_against_expected(tables.coverage, tables.replicates)["z"].item()

    assert abs(z(tmp_path / "right")) < 4
    right = Reference.run
    monkeypatch.setattr(Reference, "run", lambda *a: (m := right(*a))._replace(x=3 * m.x))
    assert z(tmp_path / "wrong") > 4


def test_a_reference_runs_once_per_data_set_and_again_if_damaged(tmp_path, monkeypatch):
    calls, original = [], Reference.run
    monkeypatch.setattr(Reference, "run", lambda self, r: calls.append(r) or original(self, r))
    run(small(["prior", {"method": "gibbs", "assumed_slab": ["right", "wrong"]}]), tmp_path)
    assert calls == list(range(6))
    (stored,) = tmp_path.glob("store/reference-*/marginals/3.npz")
    stored.write_bytes(stored.read_bytes()[:100])
    run(small(draws=300), tmp_path)
    assert calls[6:] == [3]


def test_a_reference_that_has_not_mixed_is_flagged_and_not_used(tmp_path):
    twins = {"rho": 1, "q": 0.9, "sigma": 1e-3}
    row = run(small(grid=twins, replicates=3), tmp_path).coverage.iloc[0]
    assert (row["replicates"], row["unmixed_references"]) == (3, 3)
    assert row[["expected_coverage", "wasserstein"]].isna().all()
    assert row["coverage"] > 0


def test_under_ten_replicates_give_no_error(tmp_path):
    few, enough = (run(small(replicates=count), tmp_path).coverage for count in (9, 10))
    errors = ["se", "expected_coverage_se", "wasserstein_se", "width_se", "rank_p"]
    assert few[errors].isna().all(axis=None)
    assert enough[errors].notna().all(axis=None)
