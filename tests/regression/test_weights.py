"""Weighted rows. test_fit.py compares their posterior with an exact one."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import spikeslab as ss
from spikeslab.regression.data.intake import read_dataset
from spikeslab.regression.data.roles import ColumnRoles, PerRow
from spikeslab.regression.families.gaussian import GaussianFamily
from spikeslab.regression.sources.row_source import RowSource

SHORT = {"draws": 500, "burn_in": 300, "seed": 0}
pytestmark = pytest.mark.filterwarnings("ignore::spikeslab.MixingWarning")


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"x": rng.normal(size=90), "g": [*"abc"] * 30, "w": rng.uniform(1, 20, 90)}
    )
    return frame.assign(y=frame.x + 0.3 * (frame.g == "b") + 2 * rng.normal(size=90) / frame.w**0.5)


@pytest.fixture(scope="module")
def fit(frame):
    return ss.fit(frame, "y", weights="w", **SHORT)


@pytest.mark.parametrize("family", ["gaussian", "student"])
@pytest.mark.parametrize("factor", [2.0**-600, 1024])
def test_a_common_factor_changes_only_sigma(frame, family, factor):
    plain, scaled = (
        ss.fit(frame.assign(w=frame.w * k), "y", weights="w", family=family, **SHORT)
        for k in (1, factor)
    )
    assert plain.terms == ["x", "g[a]", "g[b]", "g[c]"]
    pd.testing.assert_frame_equal(scaled.summary(), plain.summary())
    np.testing.assert_allclose(scaled.sigma, plain.sigma * factor**0.5)
    predicted = scaled.predict(frame.assign(w=frame.w * factor))
    pd.testing.assert_frame_equal(predicted, plain.predict(frame))


def test_a_row_of_weight_zero_is_never_read(frame, fit):
    odd = pd.DataFrame({"x": ["oops", 1], "g": ["z", None], "w": 0, "y": [np.inf, None]})
    with pytest.warns(ss.DataWarning, match="dropped 2 of 92 rows of weight zero"):
        other = ss.fit(pd.concat([odd, frame]), "y", weights="w", **SHORT)
    pd.testing.assert_frame_equal(other.summary(), fit.summary())


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize(("n", "d"), [(5000, 4), (12, 30)])
def test_inner_products_are_those_of_weighted_least_squares(form, n, d):
    rng = np.random.default_rng(0)
    X, y, w = rng.poisson(2, (n, d)).astype(np.int8), rng.normal(size=n), rng.uniform(1, 50, n)
    family, roles = GaussianFamily(), ColumnRoles(always=[0], weights=PerRow("weights", w))
    problem = RowSource(read_dataset(form(X), y, roles, family.read), family).reduced
    covariance = np.cov(np.column_stack([X, y]).T, aweights=w, ddof=0)
    sds = np.sqrt(np.diag(covariance))
    R = covariance / np.outer(sds, sds)
    expected = (n - 1) * (R[1:, 1:] - np.outer(R[0, 1:], R[0, 1:]))
    columns = problem.design.take(np.arange(d - 1))
    ours = np.column_stack([columns, problem.y * problem.unit / problem.spread])
    np.testing.assert_allclose(ours.T @ ours, expected, atol=1e-9 * n)
    assert len(ours) == d or n < d


def test_a_gap_takes_the_weighted_mean(frame):
    gapped = frame.assign(x=frame.x.mask(frame.index == 3))
    with pytest.warns(ss.DataWarning, match="filled 1 gap"):
        fit = ss.fit(gapped, "y", weights="w", missing="impute", **SHORT)
    assert fit.centres[0] == pytest.approx(np.average(frame.x.drop(3), weights=frame.w.drop(3)))


def test_an_interval_is_for_its_rows_weight(frame, fit):
    design = np.column_stack([frame.x, pd.get_dummies(frame.g)])
    means = fit.intercept.ravel() + design @ fit.beta.toarray().T
    sds, upper = fit.sigma.ravel() / frame[["w"]].to_numpy() ** 0.5, fit.predict(frame)[["upper"]]
    below = stats.norm.cdf(upper.to_numpy(), means, sds).mean(axis=1)
    np.testing.assert_allclose(below, 0.975, atol=1e-6)


def test_new_rows_that_lack_weights(frame, fit):
    with pytest.warns(ss.DataWarning, match="no column 'w', so .* mean weight"):
        predicted = fit.predict(frame.drop(columns="w"))
    pd.testing.assert_frame_equal(predicted, fit.predict(frame.assign(w=frame.w.mean())))
    with pytest.warns(ss.DataWarning, match="no interval for 2 rows"):
        predicted = fit.predict(frame[:3], weights=[0, None, 1])
    assert predicted.count().tolist() == [3, 1, 1]
    with pytest.raises(ValueError, match="row 1: the weight is negative"):
        fit.predict(frame[:2].assign(w=[1, -1]))


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("-0.5", r"column 'w', line 6: the weight is negative \(-0.5\)"),
        ("", "column 'w', line 6: the weight is missing"),
        ("heavy", "column 'w', line 6: 'heavy' is not a number"),
        ("inf", "column 'w', line 6: the value is infinite"),
        ("1e-14", "times the weight of line 6"),
    ],
)
def test_a_bad_weight_is_an_error_with_its_line(frame, tmp_path, cell, message):
    bad = frame.assign(w=frame.w.astype(str).mask(frame.index == 4, cell))
    bad.to_csv(tmp_path / "data.csv", index=False)
    with pytest.raises(ValueError, match=message):
        ss.fit(tmp_path / "data.csv", "y", weights="w")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": "v"}, "weights: there is no column 'v'"),
        ({"weights": "y"}, "cannot also be the response"),
        ({"weights": "w", "always": "w"}, "cannot also be"),
        ({"weights": [1, 2]}, "there are 2 values for 90 rows"),
        ({"weights": np.zeros(90)}, "every weight is zero"),
    ],
)
def test_bad_arguments(frame, options, message):
    with pytest.raises(ValueError, match=message):
        ss.fit(frame, "y", **options)
