"""The reduced problem against ordinary least squares on the whole table."""

import numpy as np
import pandas as pd
import pytest

from spikeslab.regression.data.intake import read_dataset
from spikeslab.regression.data.roles import ColumnRoles
from spikeslab.regression.families.gaussian import GaussianFamily
from spikeslab.regression.sources.row_source import RowSource


def reduced(frame, always=()):
    family = GaussianFamily()
    return RowSource(read_dataset(frame, "y", ColumnRoles(always), family.read), family).reduced


def dense(problem):
    return problem.design.take(np.arange(problem.design.shape[1]))


@pytest.mark.parametrize("always", [0, 2])
@pytest.mark.parametrize(("n", "d"), [(9000, 5), (9, 6), (8, 6), (7, 6), (6, 6), (6, 20)])
def test_inner_products_are_those_of_the_residuals(n, d, always):
    values = np.random.default_rng(n).normal(3, 2, (n, d + 1))
    names = [f"x{j}" for j in range(d)]
    problem = reduced(pd.DataFrame(values, columns=[*names, "y"]), names[:always])

    standard = (values - values.mean(0)) / values.std(0, ddof=1)
    flat, rest = np.column_stack([np.ones(n), standard[:, :always]]), standard[:, always:]
    residuals = rest - flat @ np.linalg.lstsq(flat, rest)[0]
    ours = np.column_stack([dense(problem), problem.y * problem.unit / values[:, -1].std(ddof=1)])
    np.testing.assert_allclose(ours.T @ ours, residuals.T @ residuals, atol=1e-9 * n)
    assert problem.observations == n - 1 - always
    assert len(ours) == d + 1 - always or n <= d
    assert problem.y @ problem.y == pytest.approx(problem.observations)


@pytest.mark.parametrize("levels", ["abcabcaab", "abcab", "abcdefghijklmnopqrst" * 2 + "a" * 9])
def test_factor_terms_are_standardised_like_numbers(levels):
    frame = pd.DataFrame({"g": list(levels), "y": np.arange(len(levels))})
    coded = pd.get_dummies(frame, dtype=float)
    ours, theirs = dense(reduced(frame)), dense(reduced(coded))
    np.testing.assert_allclose(ours.T @ ours, theirs.T @ theirs, atol=1e-10)


def test_terms_determined_by_the_always_included_are_left_out():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 4)), columns=[*"abxy"])
    problem = reduced(frame.assign(c=frame.a - frame.b, d=2 * frame.a), ["a", "b", "c"])
    assert problem.encoding.terms == ["a", "b", "x"]
    assert problem.observations == 17
    assert problem.notes == ["left out 'c', 'd': determined by the always-included columns"]
    assert reduced(frame, ["a", "b", "x"]).encoding.always.all()  # and nothing is left to select
    with pytest.raises(ValueError, match="determine the response"):
        reduced(frame.assign(y=frame.a + frame.b), ["a", "b"])
    with pytest.raises(ValueError, match="nothing to estimate the noise from"):
        reduced(frame[:3], ["a", "b"])
