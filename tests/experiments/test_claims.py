import math

import numpy as np
import pandas as pd
import pytest
from experiments.studies import study

from spikeslab.experiments.judging.comparisons import against_reference, beside_r
from spikeslab.experiments.judging.evaluation import evaluate, tally
from spikeslab.experiments.judging.verdicts import (
    NOT_REPRODUCED,
    REPRODUCED,
    UNDECIDED,
    Check,
    Estimate,
    Share,
    judge,
)
from spikeslab.experiments.theory import curvature
from spikeslab.experiments.theory.finite_designs import designs

pytestmark = pytest.mark.slow

SETTINGS = ["setting_1", "setting_2", "retry_1", "retry_2"]


def invent(built, coverage, replicates=200, acceptance=lambda row: 0.4):
    """Tables in which each row covers `coverage(row)`, plus noise that all rows share."""
    noise = np.random.default_rng(0).normal(0, 0.04, replicates)
    noise -= noise.mean()
    table = pd.DataFrame([row.describe() for row in built.rows])
    means = np.array([coverage(row) for row in table.itertuples()])
    scores = pd.DataFrame(
        {
            "row": np.repeat(table.index, replicates),
            "replicate": np.tile(range(replicates), len(table)),
            "coverage": np.add.outer(means, noise).ravel(),
            "expected_coverage": np.add.outer(means, noise / 100).ravel(),
            "acceptance": np.repeat([acceptance(row) for row in table.itertuples()], replicates),
        }
    ).assign(width=2.0, seconds=1.0)
    table = table.assign(coverage=means, width=2.0, interval_score=3.0, status="ok")
    table = table.assign(
        replicates=replicates, unmixed_references=0, pip_error=0.0, pip_error_se=0.0
    )
    table[["se", "width_se", "interval_score_se"]] = 0.04 / math.sqrt(replicates)
    return {"coverage": table, "replicates": scores}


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
        return 0.95 if row.method != "mala" else 0.85 if "retry=True" in row.options else 0.8

    names = ["coverage", "coverage_wrong_slab", "rivals_baselines", "hmc_over_covers"]
    names += ["mala_under_covers", "hmc_under_covers", "trails_baselines", "thinning", "not_tuning"]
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
    assert "18 claims: 11 reproduced, 0 not reproduced, 7 undecided" in tally(agreed.reset_index())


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


@pytest.mark.parametrize("level", [0.92, 0.929, 0.931, 0.937, 0.944, 0.95])
def test_no_coverage_is_both_close_to_nominal_and_short_of_it(level):
    found = verdicts(invent(study(run=[*SETTINGS, "outside"]), lambda row: level, 200))
    assert {found["coverage"], found["hmc_under_covers"]} == {REPRODUCED, NOT_REPRODUCED}


def test_over_coverage_is_judged_under_the_printed_test_too():
    built = study(run=[*SETTINGS, "printed_test_1", "printed_test_2"])
    found = claims(invent(built, lambda row: 0.97 if "=printed" in row.options else 0.95, 12))
    line = found.loc["hmc_over_covers", ["verdict", "verdict_metropolis", "verdict_printed_test"]]
    assert line.tolist() == [REPRODUCED, NOT_REPRODUCED, REPRODUCED]
    assert found.loc["matches_gibbs", "verdict_metropolis"] == REPRODUCED

    def only_both(row):
        return 0.97 if "=printed" in row.options and "retry=True" in row.options else 0.95

    built = study(run=[*SETTINGS, "printed_test_1", "printed_both_1", "printed_both_2"])
    found = claims(invent(built, only_both, 12))
    assert found.loc["hmc_over_covers", "loop"] == "printed_test_retry"


def test_a_verdict_that_turns_on_an_open_choice_says_so_and_gives_the_range():
    def coverage(row):
        if row.method == "bbssl":
            return 0.96 if "lambda0=3," in row.options else 0.8
        return 0.9 if row.method in ("mala", "hmc") else 0.95

    built = study(run=["outside", "retry_outside", "lambda0_outside", "steps_outside"])
    found = claims(invent(built, coverage, 12))
    assert found.loc["trails_bbssl", ["verdict", "turns_on"]].tolist() == [NOT_REPRODUCED, "λ₀"]
    assert found.loc["trails_bbssl", ["range_low", "range_high"]].tolist() == pytest.approx(
        [-0.06, 0.1]
    )
    assert found.loc["trails_ssvs", ["verdict", "turns_on"]].tolist() == [REPRODUCED, ""]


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


def test_the_reference_flags_only_what_is_beyond_chance():
    built = study(run=["setting_2"])
    # As a release wrote it, before there was a choice of design.
    reference = invent(built, lambda row: 0.95, 1000)["coverage"]
    reference = reference.drop(columns=["design", "design_digest", "slab_sd", "spike_sd"])
    ours = invent(built, lambda row: 0.9 if row.method == "ssvs" else 0.953, 50)["coverage"]
    ours.loc[ours["method"] == "bbssl", ["draws", "coverage"]] = 500, 0.5
    for independent, word in ((True, "agrees"), (False, "same seed")):
        found = against_reference(ours, reference, independent).query("score == 'coverage'")
        outcomes = found.groupby("method")["verdict"].agg(set)
        assert outcomes.pop("ssvs") == {"differs"}
        assert outcomes.pop("bbssl") == {"other chain length"}
        assert set.union(*outcomes) == {word}
    assert against_reference(ours.assign(n=7), reference).empty
    assert against_reference(ours.assign(design="student"), reference).empty


def test_each_compiled_baseline_is_paired_with_r():
    built = study(run=["r_setting_1"])
    pairs = beside_r(**invent(built, lambda row: 0.8 if row.method[:2] == "r_" else 0.9))
    assert len(pairs) == sum(not row.not_run for row in built.rows)
    np.testing.assert_allclose(pairs["coverage"] - pairs["coverage_r"], 0.1)
    np.testing.assert_allclose(pairs["coverage_difference_se"], 0, atol=1e-12)
