"""A run beside the R package's rows, and beside a reference.

released/ has each release's results/reference, cut down to one row for each method.
"""

from pathlib import Path

import numpy as np
import pytest
from experiments.studies import invent, study

from spikeslab.experiments.judging.comparisons import against_reference, beside_r
from spikeslab.experiments.running.provenance import seed_of
from spikeslab.experiments.table_files import read_table

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("release", ["bd95f99", "3c9df1b", "f31f4c0"])
def test_every_release_s_results_serve_as_a_reference(release):
    folder = Path(__file__).parent / "released" / release
    theirs = read_table(folder / "coverage.csv")
    ours = invent(study(run=["setting_1"]), lambda row: 0.5, 100)["coverage"]
    ours = ours.assign(expected_coverage=0.5, expected_coverage_se=0.001)
    found = against_reference(ours, theirs).query("score == 'coverage'").set_index("method")
    assert found["reference"].to_dict() == theirs.set_index("method")["coverage"].to_dict()
    assert found.loc["mala", "verdict"] == "differs"
    assert seed_of(folder) == 1


def test_the_reference_flags_only_what_is_beyond_chance():
    built = study(run=["setting_2"])
    reference = invent(built, lambda row: 0.95, 1000)["coverage"]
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
