"""How `prior_odds` is matched to terms. test_fit.py compares its posterior with an exact one."""

import numpy as np
import pandas as pd
import pytest

import spikeslab as ss

SHORT = {"draws": 50, "burn_in": 20, "chains": 1, "seed": 0}
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FRAME = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 4)), columns=["bmi", "NA", "z", "y"])
FRAME = FRAME.assign(site=[*"abc"] * 10, flat=1)


def odds(given, **options):
    return ss.fit(FRAME, "y", prior_odds=given, **SHORT, **options).priors.odds


def test_a_factors_name_covers_the_levels_that_have_no_entry():
    expected = {"site[a]": 2, "site[c]": 2, "bmi": 0.5}
    assert odds({"site[b]": 1, "site": 2, "BMI": 0.5}) == expected


def test_columns_that_the_fit_left_out_are_known():
    assert odds(pd.Series({"flat": 2, "z": 2, "bmi": 3}), drop="z") == {"bmi": 3}


def test_a_matrixs_columns_go_by_position_too():
    X = FRAME[["flat", "bmi", "z"]].to_numpy()
    assert ss.fit(X, FRAME.y, prior_odds={2: 3, "x1": 2}, **SHORT).priors.odds == {"x1": 2, "x2": 3}


def test_equal_odds_are_another_q_and_keep_the_papers_condition():
    options = {"drop": "site", "sigma": 3.0, "slab_sd": 0.5, **SHORT}
    plain = ss.fit(FRAME, "y", q=0.5, **options)
    equal = ss.fit(FRAME, "y", q=0.2, prior_odds=dict.fromkeys(["bmi", "NA", "z"], 4), **options)
    assert equal.feasibility_margin == pytest.approx(plain.feasibility_margin)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"bmj": 2}, r"no term or predictor 'bmj' \(did you mean 'bmi'"),
        ({"site[d]": 2}, r"no term or predictor 'site\[d\]'"),
        ({"y": 2}, "no term or predictor 'y'"),
        ({"z": 2}, "'z' is always included"),
        ({"bmi": 0}, "must be positive"),
        ({"bmi": np.inf}, "must be finite"),
        ("term,odds\nNA,2\nbmj,2\n", "line 3: there is no term or predictor 'bmj'"),
        ("bmi,2\nbmi,3\n", "line 2: 'bmi' is named twice"),
        ("bmi,2\nNA,-1\n", "line 2: 'NA' needs a positive number; got -1"),
        ("bmi,2\nNA,\n", "line 2: 'NA' needs a positive number; got none"),
        ("bmi,high\nNA,2\n", "line 1: 'bmi' needs a positive number"),
    ],
)
def test_errors(given, message, tmp_path):
    if isinstance(given, str):
        (tmp_path / "odds.csv").write_text(given)
        given = tmp_path / "odds.csv"
    with pytest.raises(ValueError, match=message):
        odds(given, always="z")
