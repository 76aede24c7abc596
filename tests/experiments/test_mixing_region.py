"""The map's theory, against published thresholds and the definitions; and its table."""

import numpy as np
import pytest
from scipy import integrate, stats

from spikeslab.experiments.theory.mixing_region import mixing_region
from spikeslab.experiments.theory.state_evolution import hard_phase


@pytest.mark.parametrize(("q", "published"), [(0.1, 0.2075), (0.2, 0.356), (0.4, 0.589)])
def test_without_noise_message_passing_has_its_published_threshold(q, published):
    """The figures are from cs_critical_lines.csv, among the examples of the package tramp."""
    (loud, _), (quiet, threshold) = hard_phase(q, 1e-3), hard_phase(q, 1e-5)
    assert threshold == pytest.approx(published, abs=0.001)
    assert q < quiet < loud < threshold  # the posterior needs only δ > q in the limit


def least_error(t, q=0.1):
    r = np.sqrt(t) * np.sinh(np.linspace(0, np.arcsinh(10 * np.sqrt(1 + 1 / t)), 400))
    slab, spike = q * stats.norm.pdf(r, 0, (1 + t) ** 0.5), (1 - q) * stats.norm.pdf(r, 0, t**0.5)
    variance = slab * (t / (1 + t) + spike / (slab + spike) * (r / (1 + t)) ** 2)
    return 2 * integrate.simpson(variance, x=r)


def test_the_hard_phase_is_where_message_passing_misses_the_least_potential():
    """The potential's slope in E is δ·(E − m)/2(Δ + E)², so this needs no mutual information."""
    noise, (least, greatest) = 0.003**2, hard_phase(0.1, 0.003)

    def is_hard(delta):
        errors = np.geomspace(0.1, 1e-8, 300)
        excess = errors - [least_error((noise + error) / delta) for error in errors]
        slope = excess * errors / (noise + errors) ** 2
        potential = integrate.cumulative_trapezoid(slope, np.log(errors), initial=0)
        return errors[np.argmax(excess < 0)] > 10 * errors[potential.argmin()]

    deltas = [least - 0.002, least + 0.002, greatest - 0.002, greatest + 0.002]
    assert [is_hard(delta) for delta in deltas] == [False, True, True, False]
    assert np.isnan(hard_phase(0.1, 0.1)).all()


def test_collapsed_has_a_bound_where_alternating_has_none():
    table = mixing_region(0, 40, 0.1, [0.7], [0.003, 3.0], 0.1, 50, 300)
    bounded = np.isfinite(table.set_index(["method", "sigma0"])["steps"])
    assert bounded.to_dict() == {
        ("alternating", 0.003): False,
        ("collapsed", 0.003): True,
        ("alternating", 3.0): True,
        ("collapsed", 3.0): True,
    }
