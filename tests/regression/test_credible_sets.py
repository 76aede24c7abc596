"""Credible sets and groups."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from scipy.sparse import csc_array

import spikeslab as ss
from spikeslab.regression.estimates.credible import find_sets
from spikeslab.regression.estimates.groups import Correlations


def sets_of(included, matrix, level=0.95, purity=0.5):
    ranked = np.argsort(-included.sum(axis=0), kind="stable")
    correlations = Correlations(ranked, np.float32(matrix)[np.ix_(ranked, ranked)])
    return find_sets(csc_array(included), correlations, level, purity)


def test_the_probability_is_joint_and_not_a_sum():
    first = np.arange(100) < 50
    assert sets_of(np.column_stack([first, first]), np.ones((2, 2))) == []
    ((terms, probability, _),) = sets_of(np.column_stack([first, ~first]), np.ones((2, 2)))
    assert (set(terms), probability) == ({0, 1}, 1)
    assert sets_of(np.column_stack([first, ~first]), [[1, 0.4], [0.4, 1]]) == []


def test_two_correlated_effects_get_a_set_each():
    a, b = np.arange(100) < 60, np.arange(100) % 2 == 0
    found = sets_of(np.column_stack([a, b, ~a, ~b]), np.ones((4, 4)))
    assert sorted(sorted(terms) for terms, _, _ in found) == [[0, 2], [1, 3]]


@given(st.integers(0, 10**6), st.floats(0.3, 0.99), st.floats(0, 0.95))
def test_sets_are_disjoint_pure_minimal_and_as_probable_as_they_say(seed, level, purity):
    rng = np.random.default_rng(seed)
    included = rng.random((130, 12)) < rng.random(12) ** 2
    matrix = abs(np.corrcoef(rng.normal(size=(12, 4))))
    found = sets_of(included, matrix, level, purity)
    members = [j for terms, _, _ in found for j in terms]
    assert len(members) == len(set(members))
    assert set(np.flatnonzero(included.mean(axis=0) >= level)) <= set(members)
    for terms, probability, least in found:
        assert probability == included[:, terms].any(axis=1).mean() >= level - 1e-9
        assert purity <= least == pytest.approx(matrix[np.ix_(terms, terms)].min(), abs=1e-6)
        assert all(included[:, terms[terms != j]].any(axis=1).mean() < level for j in terms)


def test_haplotypes_give_two_sets_and_no_chain_of_unrelated_columns():
    rng = np.random.default_rng(0)
    founders = rng.random((2, 12, 50)) < 0.5  # two blocks, each of rank 12
    X = np.hstack([block[rng.integers(12, size=(400, 2))].sum(axis=1) for block in founders])
    X[2:, 1] = X[2:, 0]
    frame = pd.DataFrame(X).add_prefix("s")
    fit = ss.fit(frame, X[:, 0] + X[:, 75] + rng.normal(size=400), draws=2000, seed=0)
    sets = fit.credible_sets()
    assert list(sets) == ["terms", "probability", "purity"]
    assert [set(terms) for terms in sets["terms"]] == [{"s75"}, {"s0", "s1"}]
    assert sets["purity"][1] == pytest.approx(frame.s0.corr(frame.s1))
    for group in fit.groups:
        rank = np.linalg.matrix_rank(frame[list(group.terms)].corr())
        assert group.correlation >= 0.8 or rank == len(group.terms) - 1
        assert len(group.terms) < 13
    with pytest.raises(ValueError, match="purity must be from 0 to 1"):
        fit.credible_sets(purity=2)


def test_many_duplicates_take_one_remark():
    rng = np.random.default_rng(0)
    X = np.repeat(rng.normal(size=(50, 20)), 2, axis=1)
    fit = ss.fit(X, 2 * X[:, 0] + rng.normal(size=50), draws=2000, seed=0)
    assert ["20 groups of terms are collinear" in remark for remark in fit.remarks] == [True]
    assert {len(group.terms) for group in fit.groups} == {2}
