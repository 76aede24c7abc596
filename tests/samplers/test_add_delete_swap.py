import numpy as np
import pytest
from agreement import assert_matches
from designs import orthogonal_blocks

import spikeslab as ss
from spikeslab.samplers import add_delete_swap

OPTIONS = {"method": "add_delete_swap", "draws": 4000, "thin": 40, "seed": 0}


@pytest.mark.parametrize(
    ("n", "q", "sigma"),
    [(20, 0.3, 1.5), (4, 0.6, 1.5), (20, 1.0, 1.5), (20, ss.Beta(1, 2), ss.ConjugateNoise(3, 2))],
    ids=["tall", "wide", "q = 1", "Example 2.1"],
)
def test_it_matches_enumeration_with_a_duplicate_column(n, q, sigma):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 11)) + 0.7 * rng.normal(size=(n, 1))
    X[:, 1] = X[:, 0]
    problem = X, X[:, 0] - X[:, 2] + rng.normal(size=n), ss.SpikeSlab(q, ss.Gaussian(1.3)), sigma
    assert_matches(ss.sample(*problem, **OPTIONS).theta, ss.exact_posterior(*problem))


def test_a_model_may_outgrow_its_room_and_needs_no_gram_matrix(monkeypatch):
    monkeypatch.setattr(add_delete_swap, "_GRAM_COLUMNS", 0)
    monkeypatch.setattr(add_delete_swap, "_SPARE_ROOM", 1)
    rng, prior = np.random.default_rng(1), ss.SpikeSlab(0.1)
    blocks = [(rng.normal(size=(6, 2)), np.array([2.0, 0.0])) for _ in range(20)]
    X, y, exact = orthogonal_blocks(rng, blocks, prior, 1.0)
    assert exact.inclusion.sum() > 2 * 40 * 0.1 + 1
    assert_matches(ss.sample(X, y, prior, 1.0, **OPTIONS | {"thin": 200}).theta, exact)


def test_its_joint_law_is_right_and_another_slab_is_refused():
    report = ss.check_method("add_delete_swap")
    assert report.passed, report
    assert "Laplace slab: add_delete_swap cannot take the slab Laplace" in str(report)
