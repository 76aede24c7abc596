"""The swept tableau against the marginal likelihood written out."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

from spikeslab.compiled.jit import kernel
from spikeslab.samplers.blocked.kernel import tableau


@kernel
def toggle(t, weight, j):
    """Sweep column j, and return the predicted change in the log evidence."""
    change = tableau.gain(t, j)
    tableau.sweep(t, j, weight)
    return change


@pytest.mark.parametrize(("weight", "error"), [(25.0, 1e-8), (1e7, 1e-3)], ids=["mild", "stiff"])
@given(edits=st.lists(st.integers(0, 19) | st.integers(0, 2), min_size=30, max_size=80))
def test_any_sequence_of_edits(weight, error, edits):
    rng = np.random.default_rng(0)
    X, variances = rng.normal(size=(12, 20)), rng.exponential(size=20)
    X[:, 1] = X[:, 0]
    y = X[:, 0] + rng.normal(size=12) / np.sqrt(weight)
    t = tableau.new_tableau(X.T @ X)
    t.counts[tableau.COLUMNS], t.slot[:20], t.variance[:20] = 20, np.arange(20), variances
    t.squares[:20], t.field[:20] = (X**2).sum(axis=0), y @ X
    t.diagonal[:], t.shift[:] = weight * t.squares, weight * t.field
    included, before = np.zeros(20, dtype=bool), -weight * y @ y / 2
    for j in edits:
        included[j] ^= True
        axes, lengths, _ = np.linalg.svd(X * np.sqrt(variances * included))
        spreads = 1 + weight * lengths**2
        after = -(np.log(spreads) + weight * (y @ axes) ** 2 / spreads).sum() / 2
        assert toggle(t, weight, j) == pytest.approx(after - before, abs=error, rel=error)
        before = after
