"""The updated Cholesky factor against the marginal likelihood written out."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spikeslab.compiled.jit import kernel
from spikeslab.samplers.tempered import factor


@kernel
def toggle(f, design, weight, j, variance):
    """Add or remove column j; return the predicted change in the evidence, and the evidence."""
    for slot in range(f.size[0]):
        if f.columns[slot] == j:
            precision, shift = factor.try_removing(f, slot)
            factor.remove(f, slot)
            sign = -1
            break
    else:
        precision, shift = factor.try_adding(f, design, weight, j, variance)
        factor.add(f, j, variance, precision, shift)
        sign = 1
    change = sign * factor.log_bayes_factor(precision, shift, variance)
    return change, factor.log_evidence(f, design, weight)


@pytest.mark.parametrize("d", [20, 300], ids=["gram", "wide"])
@given(edits=st.lists(st.integers(0, 19), min_size=30, max_size=80))
def test_any_sequence_of_edits(d, edits):
    rng, weight = np.random.default_rng(0), 25.0
    X, y, variances = rng.normal(size=(12, d)), rng.normal(size=12), rng.exponential(size=d)
    X[:, 1] = X[:, 0]
    f, design = factor.new_factor(20), factor.summarise(X, y)
    included, before = np.zeros(d, dtype=bool), -weight * y @ y / 2
    for j in edits:
        included[j] ^= True
        covariance = np.eye(12) + weight * (X * variances * included) @ X.T
        after = (
            -(np.linalg.slogdet(covariance)[1] + weight * y @ np.linalg.solve(covariance, y)) / 2
        )
        change, evidence = toggle(f, design, weight, j, variances[j])
        assert (change, evidence) == pytest.approx((after - before, after), abs=1e-8)
        before = after
