"""The prior on sets of columns, against integration over q."""

import numpy as np
import pytest
from families import set_probability
from scipy import special, stats

import spikeslab as ss
from spikeslab.model.inclusion import Inclusion


@pytest.mark.parametrize("q", [0.3, ss.Beta(1, 1), ss.Beta(2, 30)])
def test_odds_of_one_more_column(q):
    odds = np.array([1, 4, 1e-3, 500, 4.0001, 0.5])
    sets = [set_probability(np.arange(6) < k, q, odds) for k in range(7)]
    found = Inclusion(q, np.log(odds)).log_odds() + np.log(odds)
    np.testing.assert_allclose(found, np.diff(np.log(sets)), atol=1e-5)


@pytest.mark.parametrize("q", [ss.Beta(0.05, 0.05), ss.Beta(1, 499)])
def test_a_vanishing_tilt_gives_the_closed_form(q):
    plain, tilted = (Inclusion(q, np.full(5000, tilt)) for tilt in (0.0, 1e-12))
    np.testing.assert_allclose(tilted.log_odds(), plain.log_odds(), atol=1e-4)


def test_q_keeps_its_prior():
    rng, tilt = np.random.default_rng(0), np.linspace(-1, 4, 30)
    q = rng.beta(2, 9, (20_000, 1))
    sizes = (rng.random((len(q), 30)) < special.expit(special.logit(q) + tilt)).sum(axis=1)
    redrawn = Inclusion(ss.Beta(2, 9), tilt).draw_q(sizes, rng)
    assert stats.kstest(redrawn, stats.beta(2, 9).cdf).pvalue > 1e-4
