"""Check the numbers of a finished `make smoke`, against theory and against the Gibbs sampler."""

import html
import re
from pathlib import Path

import numpy as np
import pytest

from spikeslab.experiments.table_files import read_table

RESULTS, FIGURES = Path("results/smoke"), Path("figures/smoke")
# Short chains give slightly short intervals, whatever the sampler. These are relative.
SLACK = {"coverage": 0.005, "width": 0.03}


@pytest.fixture(scope="module")
def coverage():
    return read_table(RESULTS / "coverage.csv").query("experiment != 'twins'")


def assert_as_gibbs(coverage, query, score):
    """Rows that match `query` agree with Gibbs on the same data, within four paired errors."""
    scores = read_table(RESULTS / "replicates.parquet").set_index(["row", "replicate"])[score]
    cell = ["experiment", "slab", "sigma", "rho", "assumed_slab"]
    rows = coverage.reset_index(names="row").query("replicates > 0")
    pairs = rows.query(query).merge(rows.query("method == 'gibbs'"), on=cell)
    assert len(pairs)
    for pair in pairs.itertuples():
        difference = (scores[pair.row_x] - scores[pair.row_y]).dropna()
        slack = SLACK[score] * scores[pair.row_y].mean()
        assert abs(difference.mean()) < 4 * difference.sem() + slack, pair


def test_all_ten_figures_have_their_numbers():
    for number in range(1, 11):
        (png,) = FIGURES.glob(f"{number:02}_*.png")
        assert png.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
        assert len(read_table(png.with_suffix(".csv"))) > 0


def test_nothing_failed_and_only_optional_methods_did_not_run(coverage):
    assert coverage["failed"].sum() == 0
    absent = coverage[coverage["status"] != "ok"]
    assert absent["method"].str.match("pymc|r_").all()
    assert (absent["note"] != "").all()
    assert absent["coverage"].isna().all()


def test_exact_samplers_cover(coverage):
    rows = coverage.query("method in ('gibbs', 'adaptive', 'prior') and experiment != 'signal'")
    assert (abs(rows["coverage"] - 0.95) < 4 * rows["se"]).all()


def test_expected_coverage_is_right_to_half_a_percent(coverage):
    exact = "method in ('gibbs', 'adaptive', 'prior', 'pymc')"
    rows = coverage.query(
        f"experiment != 'signal' and replicates > 0 and ({exact} or (method == 'hmc' and n == 100))"
    )
    assert rows["unmixed_references"].sum() == 0
    sound = rows.query("method != 'prior'")
    assert sound["expected_coverage_se"].max() < 0.002
    assert (abs(sound["expected_coverage"] - 0.95) < 0.005).all()
    assert sound["wasserstein"].max() < rows.query("method == 'prior'")["wasserstein"].min()


def test_counted_and_expected_coverage_agree():
    measures = read_table(RESULTS / "measures.csv")
    assert len(measures) > 20
    assert measures["z"].abs().max() < 5


def test_the_control_is_log_concave_and_mala_still_fails_there(coverage):
    rows = coverage.query("experiment == 'log_concave'").set_index("method")
    assert (rows["feasible_at_paper_gamma"] == 1).all()
    assert (
        rows.loc["mala", "expected_coverage"] + 4 * rows.loc["mala", "expected_coverage_se"] < 0.9
    )


@pytest.mark.parametrize("score", ["coverage", "width"])
def test_samplers_agree_with_gibbs(coverage, score):
    assert_as_gibbs(
        coverage, "method in ('mala', 'hmc') and n == 100 and rho == 0 and sigma0 == 3", score
    )
    assert_as_gibbs(coverage, "method in ('adaptive', 'pymc')", score)


def test_the_outside_sampler_and_the_proved_one_agree_with_gibbs(coverage):
    assert_as_gibbs(coverage, "method == 'alternating' or method.str.endswith('relaxed')", "width")
    for figure in ("overview", "04_coverage", "calibration"):
        assert read_table(FIGURES / f"{figure}.csv")["method"].str.endswith("relaxed").any()


def test_a_strong_signal_tells_samplers_apart(coverage):
    assert coverage.query("replicates > 0")["ess_per_second"].gt(0).all()
    rows = coverage.query("experiment == 'signal' and r_squared > 0.9")
    assert rows["unmixed_references"].sum() == 0
    errors = rows.pivot(index="rho", columns="method", values="pip_error")
    assert (5 * errors["gibbs"] < errors[["mala", "prior"]].min(axis=1)).all()


def test_the_map_has_a_bound_beyond_the_paper_s_region():
    steps = read_table(RESULTS / "mixing_region.csv").set_index(["method", "delta", "sigma0"])
    assert steps["steps"]["collapsed", 1, 0.01] < 20
    assert steps["steps"]["alternating", 1, 3] < 20
    assert np.isinf(steps["steps"]["alternating", 0.2, 0.01])


def test_the_proved_steps_are_no_fewer_than_those_estimated():
    steps = read_table(RESULTS / "proved_steps.csv")
    assert (steps["proved"] >= steps["estimated"]).all()
    falling = steps.query("along == 'sigma'")
    assert (np.isfinite(falling["proved"]) == (falling["sigma"] > falling["edge"])).all()


def test_mala_under_covers_outside_the_region(coverage):
    rows = coverage.query("experiment == 'outside' and method == 'mala'")
    assert len(rows) == 2
    assert (rows["coverage"] + 3 * rows["se"] < 0.95).all()


def test_feasibility(coverage):
    right = coverage.query("slab == assumed_slab")
    assert right.query("n == 100 and rho == 0 and sigma0 == 3")["feasible_share"].min() > 0.9
    assert right.query("q < 1 and (n == 5 or rho == 0.9)")["feasible_share"].max() == 0
    regions = read_table(RESULTS / "regions.csv")
    never = (regions["slab"] == "laplace") & (regions["delta"] <= 1)
    assert np.isinf(regions.loc[never, "sigma0"]).all()
    assert np.isfinite(regions.loc[regions["slab"] == "gaussian", "sigma0"]).all()


def test_the_race_has_a_curve_for_each_method_and_the_prior_never_arrives():
    board = read_table(RESULTS / "leaderboard.csv").set_index("method")
    assert (board.loc["prior", "status"], board.loc["prior", "seconds"]) == ("never", np.inf)
    assert 3 * board.loc["collapsed", "last_error"] < board.loc["prior", "last_error"]
    assert set(read_table(FIGURES / "race.csv")["method"]) == set(board.index)


def test_marginals_match_the_exact_posterior():
    errors = read_table(RESULTS / "marginal_errors.csv").query("not retry")
    assert errors["error"].abs().max() < 0.02
    assert np.mean((errors["error"] / errors["se"]) ** 2) < 3


def test_calibration_catches_the_prior_and_not_gibbs():
    p = read_table(RESULTS / "calibration.csv").groupby("method")["p"]
    assert p.max()["prior"] < 1e-6
    assert p.min()["gibbs"] > 1e-3


def test_the_report_is_whole_and_self_contained():
    claims = read_table(RESULTS / "claims.csv").set_index("claim")
    assert claims.loc["laplace_region", "verdict"] == "not reproduced"
    assert claims.loc["thinning", "verdict"] == "undecided at this size"  # g = 10 did not run
    assert set(claims["kind"]) == {"claim", "aim", "added"}
    page = (RESULTS / "report.html").read_text(encoding="utf-8")
    assert all(statement in html.unescape(page) for statement in claims["statement"])
    assert (RESULTS / "tally.txt").read_text(encoding="utf-8").strip() in html.unescape(page)
    assert page.count("data:image/png") >= 12
    assert not re.search(r'(src|href)="(?!data:|#)', page)
