"""The counts behind Theorems 2 and 3."""

import numpy as np
import pytest

import spikeslab as ss
from spikeslab.experiments.theory.finite_designs import count_feasible
from spikeslab.model.feasibility import spectrum_feasibility


@pytest.mark.parametrize("prior", [ss.SpikeSlab(0.2), ss.SpikeSlab(0.7, ss.Laplace())], ids=str)
def test_the_count_is_that_of_checking_every_design(prior):
    rng = np.random.default_rng(0)
    high = np.exp(rng.uniform(-1, 4, 60))
    spectra = np.column_stack([high * rng.uniform(0, 0.6, 60), high])
    each = np.array([spectrum_feasibility(*row, prior).feasible for row in spectra])
    assert 5 < each.sum() < 55
    assert count_feasible(spectra, prior) == each.sum()
    assert count_feasible(spectra[each], prior) == each.sum()
    assert count_feasible(spectra[~each], prior) == 0
