import math

import numpy as np
import pandas as pd
import pytest
from experiments.studies import study

from spikeslab.experiments.judging.claims import evaluate
from spikeslab.experiments.judging.comparisons import against_reference, beside_r
from spikeslab.experiments.judging.verdicts import (
    NOT_REPRODUCED,
    REPRODUCED,
    UNDECIDED,
    Check,
    Estimate,
    Share,
    judge,
)


def invent(built, coverage, replicates=200):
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
        }
    ).assign(acceptance=0.4, width=2.0, seconds=1.0)
    table = table.assign(coverage=means, width=2.0, interval_score=3.0, status="ok")
    table = table.assign(replicates=replicates, designs=replicates, feasible_share=1.0)
    table[["se", "width_se", "interval_score_se"]] = 0.04 / math.sqrt(replicates)
    return {"coverage": table, "replicates": scores}


def verdicts(tables):
    return evaluate(tables)[0].set_index("claim")["verdict"]


@pytest.mark.parametrize(
    ("estimates", "expected"),
    [
        ([Estimate(0.95, 0.001, 100)], REPRODUCED),
        ([Estimate(0.95, 0.02, 100)], UNDECIDED),
        ([Estimate(0.95, 0.001, 3)], UNDECIDED),
        ([Estimate(0.95, 0.001, 100), Estimate()], UNDECIDED),
        ([Estimate(), Estimate(0.90, 0.001, 100)], NOT_REPRODUCED),
        ([Estimate(0.95, 0.009, 100)], REPRODUCED),
        ([Estimate(0.95, 0.009, 100)] * 10, UNDECIDED),
        ([Share.of(19, 20)], UNDECIDED),
        ([Share.of(1900, 2000)], REPRODUCED),
    ],
)
def test_the_rule(estimates, expected):
    assert judge([Check("x", each, (0.93, 0.97)) for each in estimates])[0]["verdict"] == expected


def test_verdicts_follow_the_results():
    def as_the_paper_says(row):
        if row.n == 5 and row.method in ("mala", "hmc"):
            return 0.8
        return 0.955 if row.method == "hmc" else 0.95

    def otherwise(row):
        if row.n == 5:
            return 0.99 if row.thin == 10 else 0.9 if row.method == "adaptive" else 0.96
        return 0.8 if row.method == "mala" and not row.variant else 0.95

    claims = ["coverage", "coverage_wrong_slab", "hmc_over_covers", "mala_under_covers"]
    claims += ["hmc_under_covers", "thinning", "not_tuning", "retry_loop", "adaptive"]
    paper = study()
    agreed, opposed = (verdicts(invent(paper, rule)) for rule in (as_the_paper_says, otherwise))
    assert set(agreed[[*claims, "trails_baselines", "mala_acceptance_1"]]) == {REPRODUCED}
    assert set(opposed[[*claims, "matches_gibbs", "hmc_acceptance"]]) == {NOT_REPRODUCED}


@pytest.mark.parametrize(
    "change",
    [{"n": 200}, {"rho": [0, 0.3]}, {"draws": 999}, {"options": {"mala": {"step_size": 0.1}}}],
)
def test_an_altered_experiment_settles_nothing(change):
    built = study(run=["setting_1", "setting_2"], experiments={"setting_1": change})
    assert set(verdicts(invent(built, lambda row: 0.95))[["coverage", "marginals"]]) == {UNDECIDED}


def test_the_reference_flags_only_what_is_beyond_chance():
    built = study(run=["setting_2"])
    reference = invent(built, lambda row: 0.95, 1000)["coverage"]
    ours = invent(built, lambda row: 0.9 if row.method == "ssvs" else 0.953, 50)["coverage"]
    ours.loc[ours["method"] == "bbssl", ["draws", "coverage"]] = 500, 0.5
    found = against_reference(ours, reference).query("score == 'coverage'")
    outcomes = found.groupby("method")["verdict"].agg(set)
    assert outcomes.pop("ssvs") == {"differs"}
    assert outcomes.pop("bbssl") == {"other chain length"}
    assert set.union(*outcomes) == {"agrees"}
    assert against_reference(ours.assign(n=7), reference).empty


def test_each_compiled_baseline_is_paired_with_r():
    built = study(run=["r_setting_1"])
    pairs = beside_r(**invent(built, lambda row: 0.8 if row.method[:2] == "r_" else 0.9))
    assert len(pairs) == sum(not row.not_run for row in built.rows)
    np.testing.assert_allclose(pairs["coverage"] - pairs["coverage_r"], 0.1)
    np.testing.assert_allclose(pairs["coverage_difference_se"], 0, atol=1e-12)
