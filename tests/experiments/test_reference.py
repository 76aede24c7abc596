"""Expected coverage and W₁, against exact posteriors."""

import sys
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from experiments.studies import outcome, run, small, study
from scipy import stats

import spikeslab as ss
from spikeslab import fingerprint
from spikeslab.experiments.cell import Cell, unit_prior
from spikeslab.experiments.judging.comparisons import counted_against_expected
from spikeslab.experiments.running import reference
from spikeslab.experiments.running.reference import Reference
from spikeslab.experiments.scores.catalog import record_of
from spikeslab.experiments.scores.marginals import Marginals
from spikeslab.samplers.draw_table import DrawTable
from spikeslab.samplers.gibbs import Gibbs

pytestmark = pytest.mark.slow

GRID = np.linspace(-6, 6, 1200)


def files_in_the_key(path):
    covered, pending = set(), {path}
    while pending:
        covered |= pending
        pending = set().union(*map(fingerprint._imports, pending)) - covered
    return covered


def exact_scores(ordered, exact):
    """Both scores from the exact distribution functions. W₁ is the area between two of them."""
    masses, distances, ends = [], [], np.quantile(ordered, [0.025, 0.975], axis=1)
    for j, (row, low, high) in enumerate(zip(ordered, *ends, strict=True)):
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
        X, truth, y = data = cell.simulate(0, replicate)
        exact = ss.exact_posterior(X, y, prior, cell.sigma)
        options = {"method": "gibbs", "draws": 500, "seed": replicate, "check": False}
        theta = ss.sample(X, y, prior, 0.5, **options).theta
        known = truth, Reference(0, cell).run(replicate), cell.problem(data)
        found = record_of(replace(outcome(ss.Draws(theta), *known), chains=None))
        expected = exact_scores(np.sort(theta.reshape(-1, d).T), exact)
        errors.append([found[name] - expected[name] for name in expected])
        distances.append(expected["wasserstein"])
    assert np.mean(distances) > 0.2
    assert (stats.sem(errors) < [0.0005, 0.002, 0.001]).all()
    interpolation = 0.001  # between the knots, beside the chains' Monte Carlo error
    assert (np.abs(np.mean(errors, axis=0)) < 4.5 * stats.sem(errors) + interpolation).all()


def test_the_atom_is_inside_a_closed_interval_and_a_gap_beside_it_is_empty():
    slab = 5 + 0.01 * stats.norm.ppf(np.linspace(0.001, 0.999, 3000))
    law = Marginals.of(DrawTable(np.r_[np.zeros(7000), slab][:, None], 1), ss.SpikeSlab(0.3), 1, 0)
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


def test_a_reference_that_has_not_mixed_is_flagged_and_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr(reference, "_MOST_STEPS", 10_000)
    twins = {"rho": 1, "q": 0.9, "sigma": 1e-3, "slab": "laplace"}
    row = run(small(grid=twins, replicates=3), tmp_path).coverage.iloc[0]
    assert (row["replicates"], row["unmixed_references"]) == (3, 3)
    assert row[["expected_coverage", "wasserstein"]].isna().all()
    assert row[["coverage", "brier", "joint_error"]].gt(0).all()


def twins(pairs, slab, **keys):
    near = {"design": "blocks", "block_size": 2, "rho": 1 - 1e-6, "effects": [1.0]}
    return Cell(200, 2 * pairs, 0.02, slab, 0.1, **near | keys)


@pytest.mark.parametrize(
    "cell",
    [
        twins(3, "gaussian"),
        twins(7, "gaussian"),
        twins(1, "laplace"),
        Cell(30, 13, slab="gaussian", rho=0.9, q_prior=(1, 3), noise_prior=(3, 2)),
    ],
    ids=["exact", "collapsed", "exchanges", "Example 2.1"],
)
def test_the_reference_crosses_between_near_duplicates(cell):
    for replicate in range(2):
        X, _, y = cell.simulate(0, replicate)
        exact = ss.exact_posterior(X, y, cell.prior(), cell.noise.law)
        found = Reference(0, cell).run(replicate)
        assert ((exact.inclusion > 0.1) & (exact.inclusion < 0.9)).any()
        np.testing.assert_allclose(found.pip, exact.inclusion, atol=4.5 * found.error + 1e-9)
        assert (found.error == 0) == (cell.d <= 12 and cell.slab == "gaussian")


def test_chains_that_agree_only_because_none_found_the_truth_are_not_trusted(monkeypatch):
    def blind(problem, plan, starts):
        """No chain leaves its mode, and the search always finds the second column."""
        theta = np.zeros((plan.chains, plan.draws, problem.d))
        for chain, start in enumerate(starts):
            column = 1 if start is None else np.flatnonzero(start)[0]
            theta[chain, :, column] = plan.generator(chain).normal(1, 0.01, plan.draws)
        return theta

    monkeypatch.setattr(reference, "_draws", blind)
    assert Reference(0, twins(7, "gaussian")).run(0) is None
    assert Reference(0, twins(7, "gaussian", effects=[0, 1.0])).run(0).pip[1] == 1


def test_an_attempt_does_not_pass_merely_by_missing_what_the_last_one_met(monkeypatch):
    lengths = []

    def lucky(problem, plan, starts):
        lengths.append(plan.draws * plan.thin)
        theta = np.zeros((plan.chains, plan.draws, problem.d))
        theta[..., 0] = plan.generator(0).normal(1, 0.01, theta.shape[:2])
        if len(lengths) == 1:
            theta[0, : plan.draws // 5] = 0
        return theta

    monkeypatch.setattr(reference, "_draws", lucky)
    assert Reference(0, twins(7, "gaussian")).run(0) is not None
    assert len(lengths) == 3


def test_the_reference_s_key_covers_every_file_that_it_runs():
    cells = [twins(3, "gaussian"), twins(7, "gaussian"), twins(1, "laplace")]
    for cell in cells:
        Reference(0, cell).run(0)  # so that no compiling is watched
    ran, root = set(), Path(ss.__file__).parent

    def watch(frame, *_):
        ran.add(Path(frame.f_code.co_filename))

    try:
        sys.setprofile(watch), threading.setprofile(watch)
        for cell in cells:
            Reference(0, cell).run(0)
    finally:
        sys.setprofile(None), threading.setprofile(None)
    covered = files_in_the_key(Path(reference.__file__))
    ours = {path for path in ran if path.is_relative_to(root)}
    assert len(ours) > 20
    assert ours <= covered


def test_an_edit_to_a_reader_of_tables_outdates_no_replicate():
    covered = files_in_the_key(Path(reference.__file__).with_name("trial.py"))
    assert {"model", "tables"} & {path.parent.name for path in covered} == {"model"}


def test_under_ten_replicates_give_no_error(tmp_path):
    few, enough = (run(small(replicates=count), tmp_path).coverage for count in (9, 10))
    errors = ["se", "expected_coverage_se", "wasserstein_se", "width_se", "rank_p"]
    assert few[errors].isna().all(axis=None)
    assert enough[errors].notna().all(axis=None)
