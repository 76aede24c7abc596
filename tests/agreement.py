"""Compare draws with an exact posterior, within their Monte Carlo error."""

import numpy as np

from spikeslab.samplers.convergence import mean_ess

Z_LIMIT = 4.5  # a correct sampler passes one such comparison 99.9993% of the time


def z_scores(values, expected, least_sd=0.0):
    """Errors of the means of (chains, draws, k) values, in standard errors."""
    values = np.moveaxis(np.asarray(values, dtype=float), 2, 0)
    ess = mean_ess(values)
    assert ess.min() > 100, f"only {ess.min():.0f} effective draws: too few to compare"
    sd = np.maximum(values.std(axis=(1, 2)), least_sd)
    return (values.mean(axis=(1, 2)) - expected) / np.maximum(sd / np.sqrt(ess), 1e-9)


def assert_matches(theta, exact, prior=None):
    """Inclusion probabilities, means and variances agree with `exact`."""
    included = prior.from_slab(theta) if prior else theta != 0
    p = exact.inclusion
    scores = {
        # The floor on the sd covers events too rare for the normal approximation.
        "inclusion": z_scores(included, p, np.sqrt(p * (1 - p) + 1 / theta[..., 0].size)),
        "mean": z_scores(theta, exact.mean, exact.sd),
        "variance": z_scores((theta - exact.mean) ** 2, exact.sd**2, exact.sd**2),
    }
    for name, z in scores.items():
        assert np.abs(z).max() < Z_LIMIT, f"{name} is off by {np.round(z, 1)} standard errors"
