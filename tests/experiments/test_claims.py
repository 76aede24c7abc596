import numpy as np
import pandas as pd
import pytest
from experiments.studies import invent, study

from spikeslab.experiments.judging.evaluation import evaluate, tally
from spikeslab.experiments.judging.evidence import Arm, Evidence
from spikeslab.experiments.judging.verdicts import (
    LEFT_OPEN,
    NOT_REPRODUCED,
    REPRODUCED,
    UNDECIDED,
    Check,
    Estimate,
    Share,
    judge,
)
from spikeslab.experiments.settings import SETTING_1
from spikeslab.experiments.theory import curvature
from spikeslab.experiments.theory.finite_designs import designs

pytestmark = pytest.mark.slow

SETTINGS = ["setting_1", "setting_2", "retry_1", "retry_2"]


def claims(tables):
    return evaluate(tables).claims.set_index("claim")


def verdicts(tables):
    return claims(tables)["verdict"]


@pytest.mark.parametrize(
    ("estimates", "expected"),
    [
        ([Estimate(0.95, 0.001, 100)], REPRODUCED),
        ([Estimate(0.95, 0.02, 100)], UNDECIDED),
        ([Estimate(0.95, 0.001, 9)], UNDECIDED),
        ([Estimate(0.95, 0.001, 100), Estimate()], UNDECIDED),
        ([Estimate(), Estimate(0.90, 0.001, 100)], NOT_REPRODUCED),
        ([Estimate(0.95, 0.009, 100)], REPRODUCED),
        ([Estimate(0.95, 0.009, 100)] * 10, UNDECIDED),
        ([Share.of(19, 20)], UNDECIDED),
        ([Share.of(0, 9)], UNDECIDED),
        ([Share.of(1900, 2000)], REPRODUCED),
    ],
)
def test_the_rule(estimates, expected):
    assert judge([Check("x", each, (0.93, 0.97)) for each in estimates])[0]["verdict"] == expected


def test_a_claim_written_for_release_f31f4c0_can_still_pool_cells():
    def coverage(row):
        return 0.9 - row.rho / 10 if row.method == "mala" else 0.95

    run = Evidence(invent(study(run=["setting_1"]), coverage, 12))
    mala, hmc = Arm("mala", False, 1, {"retry": "False"}), Arm("hmc")
    assert run.mean(SETTING_1, mala).value == pytest.approx(0.855, abs=0.002)
    assert run.gain(SETTING_1, hmc, mala, rhos=[0, 0.3]).value == pytest.approx(0.065, abs=0.002)
    assert run.further_from_nominal(SETTING_1, mala, hmc).value == pytest.approx(0.095, abs=0.002)
    assert np.isnan(run.mean(SETTING_1, mala, [0, 0.5]).value)

    found = Estimate.mean(pd.concat({0: pd.Series([0.0, 2.0] * 5), 1: pd.Series([5.0] * 20)}))
    assert (found.value, found.se, found.replicates) == pytest.approx((3, 1 / 6, 30))


def test_verdicts_follow_the_results():
    def as_the_paper_says(row):
        if row.n == 5 and row.q < 1 and row.method in ("mala", "hmc"):
            return 0.8
        return 0.955 if row.method == "hmc" else 0.95

    def otherwise(row):
        if row.n == 5 and row.q == 1:
            return 0.5 if row.method == "mala" else 0.96
        if row.n == 5:
            return 0.99 if row.thin == 10 else 0.9 if row.method in ("adaptive", "pymc") else 0.96
        if row.method == "hmc":
            return 0.945
        return 0.95 if row.method != "mala" else 0.85 if "retry=True" in row.options else 0.8

    names = ["coverage", "coverage_wrong_slab", "rivals_baselines", "hmc_over_covers"]
    names += ["mala_under_covers", "hmc_under_covers", "trails_baselines", "thinning", "not_tuning"]
    names += ["thinned_under_covers"]
    names += ["mala_acceptance_1", "hmc_accepts_more", "retry_loop", "matches_gibbs", "adaptive"]
    paper = study()
    agreed = claims(invent(paper, as_the_paper_says, 20, lambda row: 0.3 + (row.method == "hmc")))
    opposed = verdicts(invent(paper, otherwise, 20, lambda row: 0.6 - (row.method == "hmc")))
    assert set(agreed["verdict"][names]) == {REPRODUCED}
    assert set(opposed[names]) == {NOT_REPRODUCED}
    assert (agreed["verdict"]["conditioning"], opposed["conditioning"]) == (
        NOT_REPRODUCED,
        REPRODUCED,
    )
    # The aims and our own checks fail or hold without moving the tally.
    assert agreed.loc["hmc_acceptance", ["kind", "verdict"]].tolist() == ["aim", NOT_REPRODUCED]
    assert agreed.loc["retry_loop", "kind"] == "added"
    counted = tally(agreed.reset_index())
    assert "20 claims: 13 reproduced, 0 not reproduced, 7 undecided" in counted
    assert "leaves out 7 of them" in counted  # those of the theory


@pytest.mark.parametrize(
    ("bad_rhos", "expected"), [([0.9], REPRODUCED), ([0.6, 0.9], NOT_REPRODUCED)]
)
def test_nearly_all_lets_two_bars_of_sixteen_miss(bad_rhos, expected):
    def coverage(row):
        return 0.9 if row.method == "mala" and row.rho in bad_rhos else 0.95

    assert verdicts(invent(study(run=SETTINGS), coverage, 12))["coverage"] == expected


@pytest.mark.parametrize(("rate", "expected"), [(0.5013, REPRODUCED), (0.506, NOT_REPRODUCED)])
def test_a_round_figure_is_judged_as_printed(rate, expected):
    tables = invent(study(run=["acceptance_1"]), lambda row: 0.95, 12, lambda row: rate)
    assert verdicts(tables)["mala_acceptance_1"] == expected


def test_a_claim_that_holds_only_as_printed_is_reproduced_and_says_so():
    tables = invent(
        study(run=SETTINGS), lambda row: 0.95 if "retry=True" in row.options else 0.9, 12
    )
    line = claims(tables).loc[
        "coverage", ["verdict", "verdict_metropolis", "verdict_retry", "loop"]
    ]
    assert line.tolist() == [REPRODUCED, NOT_REPRODUCED, REPRODUCED, "retry"]


def test_a_decided_verdict_is_not_replaced_by_an_undecided_one():
    tables = invent(study(run=SETTINGS), lambda row: 0.95 if row.method == "gibbs" else 0.9, 12)
    printed = tables["coverage"].index[tables["coverage"]["options"].str.contains("retry=True")]
    scores = tables["replicates"]
    tables["replicates"] = scores[~scores["row"].isin(printed) | (scores["replicate"] < 3)]
    line = claims(tables).loc["matches_gibbs", ["verdict", "verdict_retry", "loop"]]
    assert line.tolist() == [NOT_REPRODUCED, UNDECIDED, "metropolis"]


@pytest.mark.parametrize(
    ("amount", "expected"), [(0.001, REPRODUCED), (0.00001, UNDECIDED), (-0.001, NOT_REPRODUCED)]
)
def test_over_and_under_coverage_need_the_same_evidence(amount, expected):
    built = study(run=[*SETTINGS, "outside"])
    found = verdicts(invent(built, lambda row: 0.95 + (-amount if row.n == 5 else amount)))
    assert found["hmc_over_covers"] == found["hmc_under_covers"] == expected


def test_a_cell_that_disagrees_is_not_averaged_away_and_the_size_is_given():
    def coverage(row):
        return 0.96 if (row.rho, row.slab) == (0.3, "laplace") else 0.8

    line = claims(invent(study(run=["outside"]), coverage, 12)).loc["mala_under_covers"]
    assert line[["verdict", "holding", "checks"]].tolist() == [NOT_REPRODUCED, 7, 8]
    assert line[["estimate_low", "estimate_high"]].tolist() == pytest.approx([0.8, 0.96])


def test_a_comparison_with_intervals_of_no_width_says_so():
    tables = invent(study(run=SETTINGS), lambda row: 0.95, 12)
    pointlike = tables["coverage"].query("method == 'wbb' and slab == 'gaussian'").index
    tables["replicates"].loc[tables["replicates"]["row"].isin(pointlike), "width"] = 0.0
    checks = evaluate(tables).claim_checks["quantity"]
    said = checks.str.contains("no width")
    assert said.any()
    assert said.equals(checks.str.match("Setting I,.* of wbb"))


@pytest.mark.parametrize(("longer", "expected"), [(0.02, REPRODUCED), (0.005, NOT_REPRODUCED)])
def test_a_burn_in_suffices_if_a_longer_one_gains_nothing(longer, expected):
    tables = invent(study(run=["setting_1", "burn_in_1"]), lambda row: 0.95, 12)
    rows = tables["coverage"].query("experiment == 'burn_in_1'").index
    tables["replicates"].loc[tables["replicates"]["row"].isin(rows), "wasserstein"] = longer
    assert verdicts(tables)["burn_in"] == expected


def test_no_other_claim_rests_on_the_longer_burn_in():
    built = study(run=[*SETTINGS[:2], "burn_in_1"])
    tables = invent(built, lambda row: 0.5 if row.experiment == "burn_in_1" else 0.95, 12)
    assert verdicts(tables)["coverage"] == REPRODUCED


def test_over_coverage_is_judged_under_the_printed_test_too():
    built = study(run=[*SETTINGS, "printed_test_1", "printed_test_2"])
    found = claims(invent(built, lambda row: 0.97 if "=printed" in row.options else 0.948, 12))
    line = found.loc["hmc_over_covers", ["verdict", "verdict_metropolis", "verdict_printed_test"]]
    assert line.tolist() == [REPRODUCED, NOT_REPRODUCED, REPRODUCED]
    assert found.loc["matches_gibbs", "verdict_metropolis"] == REPRODUCED

    def only_both(row):
        return 0.97 if "=printed" in row.options and "retry=True" in row.options else 0.948

    built = study(run=[*SETTINGS, "printed_test_1", "printed_both_1", "printed_both_2"])
    found = claims(invent(built, only_both, 12))
    assert found.loc["hmc_over_covers", "loop"] == "printed_test_retry"


def test_a_claim_that_turns_on_an_open_choice_is_undecided_and_gives_the_range():
    def coverage(row):
        if row.method == "bbssl":
            return 0.96 if "lambda0=3," in row.options else 0.8
        return 0.9 if row.method in ("mala", "hmc") else 0.95

    built = study(run=["outside", "retry_outside", "lambda0_outside", "steps_outside"])
    found = claims(invent(built, coverage, 12))
    line = found.loc["trails_bbssl", ["verdict", "verdict_metropolis", "turns_on"]]
    assert line.tolist() == [LEFT_OPEN, NOT_REPRODUCED, "λ₀"]
    assert found.loc["trails_baselines", "verdict"] == LEFT_OPEN
    assert found.loc["trails_bbssl", ["range_low", "range_high"]].tolist() == pytest.approx(
        [-0.06, 0.1]
    )
    assert found.loc["trails_ssvs", ["verdict", "turns_on"]].tolist() == [REPRODUCED, ""]


def test_a_choice_that_the_paper_settles_leaves_the_verdict_standing():
    def coverage(row):
        return 0.8 if "given=tau" in row.options else 0.9 if row.method in ("mala", "hmc") else 0.95

    line = claims(invent(study(run=["outside"]), coverage, 12)).loc["trails_ssvs"]
    assert line[["verdict", "turns_on"]].tolist() == [NOT_REPRODUCED, "SSVS's sweep"]


def test_verdicts_use_the_count_only_where_the_reference_did_not_mix():
    tables = invent(study(run=SETTINGS), lambda row: 0.95, 12)
    assert verdicts(tables)["coverage"] == REPRODUCED
    tables["replicates"]["expected_coverage"] = np.nan
    assert verdicts(tables)["coverage"] == UNDECIDED
    tables["replicates"]["coverage"] -= 0.2
    assert verdicts(tables)["coverage"] == NOT_REPRODUCED


@pytest.mark.parametrize(
    "change",
    [
        {"n": 200},
        {"rho": [0, 0.3]},
        {"draws": 999},
        {"slab_sd": 2},
        {"design": "student"},
        {"options": {"mala": {"step_size": 0.1}}},
    ],
)
def test_an_altered_experiment_settles_nothing(change):
    built = study(run=SETTINGS, experiments={"setting_1": change})
    assert set(verdicts(invent(built, lambda row: 0.95))[["coverage", "marginals"]]) == {UNDECIDED}


def test_the_lemma_holds_and_would_not_without_its_logarithm(monkeypatch):
    tables = invent(study(run=["setting_1"]), lambda row: 0.95, 2)
    assert verdicts(tables | {"curvature": curvature.curvature()})["curvature"] == REPRODUCED
    monkeypatch.setattr(curvature, "bound", lambda gamma, k: 1 / gamma + 1 / gamma**2)
    assert verdicts(tables | {"curvature": curvature.curvature()})["curvature"] == NOT_REPRODUCED


def test_each_theorem_is_checked_within_its_assumptions():
    tables = invent(study(run=["setting_1"]), lambda row: 0.95, 2) | {"designs": designs(0, [8], 1)}
    quantities = evaluate(tables).claim_checks.groupby("claim")["quantity"].agg(list)
    families = {name: {text.split()[0] for text in texts} for name, texts in quantities.items()}
    assert families["large_delta"] == {"gaussian", "rademacher"}
    assert families["boundary"] == {"gaussian", "rademacher", "student"}
    assert all("n/d = 1024" in text for text in quantities["large_delta"])
