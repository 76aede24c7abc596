from dataclasses import dataclass, replace

import numpy as np
import pytest

import spikeslab as ss

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("method", ["gibbs", "alternating", "mala", "hmc"])
def test_a_sound_method_passes(method):
    report = ss.check_method(method)
    assert report.passed, report
    assert {finding.outcome for finding in report.findings} == {"passed"}


@dataclass(frozen=True, kw_only=True)
class Spoiled(ss.Gibbs):
    spoil: object

    def run(self, problem, plan):
        return self.spoil(super().run(problem, plan).theta)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda theta: ss.Draws(1.1 * theta), "the variance of"),
        (lambda theta: ss.Draws(0.9 * theta), "the variance of"),
        (lambda theta: ss.Draws(theta + 1e-9), "the inclusion probability of"),
        (lambda theta: ss.Draws(0 * theta), "failed  calibration"),
        (lambda theta: ss.Draws(theta[:1].repeat(len(theta), 0)), "two chains are equal"),
        (lambda theta: ss.Draws(np.random.default_rng().permuted(theta, axis=0)), "two results"),
        (lambda theta: ss.Draws(theta[:, ::2]), "draws of shape"),
        (lambda theta: theta, "must return Draws"),
        (lambda theta: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_fault_is_caught_and_named(spoil, words):
    report = ss.check_method(Spoiled(spoil=spoil))
    assert not report.passed
    assert words in str(report)


def test_a_stretch_is_caught_in_a_chain_that_mixes_slowly():
    class Stretched(ss.MALA):
        def run(self, problem, plan):
            draws = super().run(problem, plan)
            return replace(draws, theta=1.1 * draws.theta)

    assert not any(ss.check_method(Stretched(), seed).passed for seed in range(3))


def test_a_prior_that_is_refused_is_skipped():
    class GaussianOnly(ss.Gibbs):
        def check_prior(self, prior):
            if prior.slab.name != "gaussian":
                raise ValueError("no Laplace here")

    report = ss.check_method(GaussianOnly())
    assert report.passed
    assert "skipped exact posterior, Laplace slab: no Laplace here" in str(report)
