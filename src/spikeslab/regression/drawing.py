"""Run the sampler on a reduced problem, and return its draws in the user's units."""

import warnings

import numpy as np
from scipy.sparse import csc_array, hstack

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.model.feasibility import Feasibility, spectrum_feasibility
from spikeslab.model.prior import SLABS, SpikeSlab
from spikeslab.regression.groups import KEPT, Correlations, find_groups
from spikeslab.regression.priors import FORCED_SD, Priors, in_units_of
from spikeslab.regression.reduced import Integrated, Reduced, Sampled
from spikeslab.regression.result import Fit
from spikeslab.samplers.base import Draws, Plan
from spikeslab.samplers.blocked.families.binomial_likelihood import BinomialLikelihood
from spikeslab.samplers.blocked.families.gaussian_likelihood import GaussianLikelihood
from spikeslab.samplers.blocked.families.likelihood import Likelihood
from spikeslab.samplers.blocked.families.student_likelihood import StudentLikelihood
from spikeslab.samplers.diagnostics import MixingWarning, mixing_concerns
from spikeslab.samplers.hierarchical import sample_hierarchical
from spikeslab.samplers.table import DrawTable

# The sampler keeps a learned σ above about 1e-5 of the response's spread. This is close to that.
_NOISELESS = 3e-5


def draw(reduced: Reduced, priors: Priors, plan: Plan) -> Fit:
    """A fit with its groups and its mixing checked, but no notes on the data."""
    encoding, design, share = reduced.encoding, reduced.design, reduced.unit / reduced.spread
    checks.fits_in_memory(
        "the draws",
        8 * plan.chains * plan.draws * (16 + 4 * int(encoding.always.sum())),
        "lower draws or chains",
    )
    free = np.flatnonzero(~encoding.always)
    names = [encoding.terms[j] for j in free.tolist()]
    odds = np.array([priors.odds.get(name, 1.0) for name in names]) if priors.odds else None
    draws = sample_hierarchical(
        design,
        _likelihood(reduced, priors),
        slab=SLABS[priors.slab],
        q=priors.q,
        slab_sd=in_units_of(share, priors.slab_sd),
        plan=plan,
        prior_odds=odds,
    )
    table, traces = DrawTable(draws.theta, plan.chains), draws.traces
    concerns = mixing_concerns(table, names, _watched(draws, reduced, priors))

    theta = table.sparse()
    ranked = np.argsort(-np.diff(theta.indptr), kind="stable")[:KEPT]
    signed = reduced.correlations_of(ranked)
    absolute = np.minimum(np.abs(signed, dtype=np.float32), 1)
    np.fill_diagonal(absolute, 1)
    region = _region(draws, reduced, priors.slab, odds)

    # The sampler has used one stream per chain, and the next for q.
    beta, baseline = _in_user_units(reduced, theta, draws, plan.generator(plan.chains + 1))
    return Fit(
        response=reduced.response,
        rows=reduced.rows,
        source="summary" if reduced.forced is None else "rows",
        family=reduced.family,
        levels=reduced.levels,
        weighting=reduced.weighting,
        encoding=encoding,
        centres=reduced.centres,
        units=reduced.spread / reduced.scales,
        beta=beta,
        baseline=baseline.reshape(plan.chains, plan.draws),
        sigma=None if priors.sigma is None else reduced.noise_unit * traces["sigma"],
        q=traces["q"],
        slab_sd=share * traces["slab_sd"],
        df=None if priors.df is None else traces["df"],
        priors=priors,
        sampling={
            "sampler": draws.sampler,
            "chains": plan.chains,
            "draws": plan.draws,
            "burn_in": plan.burn_in,
            "thin": plan.thin,
            "effort": int(draws.stats["effort"].max()),
            "seed": plan.seed.entropy,
        },
        groups=tuple(find_groups(free[ranked], signed, beta, encoding, reduced.observations)),
        feasible=None if region is None else bool(region.feasible),
        feasibility_margin=None if region is None else region.relative_margin,
        notes=(),
        concerns=(*draws.concerns, *concerns),
        correlations=Correlations(free[ranked], np.maximum(absolute, absolute.T)),
    )


def is_noiseless(fit: Fit, reduced: Reduced) -> bool:
    """Whether a learned σ has sunk to the least that the sampler allows."""
    if fit.sigma is None or not fit.priors.learns("sigma"):
        return False
    return bool(np.median(fit.sigma) < _NOISELESS * reduced.noise_unit)


def warn_if_unmixed(fit: Fit, depth: int = 1) -> None:
    """Issue any concerns as a `MixingWarning` that points at the user's call, `depth` calls up."""
    if fit.concerns:
        found = "; ".join(fit.concerns)
        message = f"These draws may not represent the posterior: {found}. Raise draws or thin."
        warnings.warn(message, MixingWarning, stacklevel=2 + depth)


def _likelihood(reduced: Reduced, priors: Priors) -> Likelihood:
    if priors.sigma is None:
        assert isinstance(reduced.forced, Sampled)
        return BinomialLikelihood(reduced.y, reduced.forced.columns, FORCED_SD)
    sigma = in_units_of(reduced.noise_unit, priors.sigma)
    if priors.df is None:
        return GaussianLikelihood(reduced.y, sigma, reduced.observations)
    assert isinstance(reduced.forced, Sampled)
    return StudentLikelihood(reduced.y, reduced.forced.columns, sigma, priors.df)


def _watched(draws: Draws, reduced: Reduced, priors: Priors) -> dict[str, Array]:
    """Whatever the chains move besides θ."""
    watched = {n: draws.traces[n] for n in ("sigma", "slab_sd", "q", "df") if priors.learns(n)}
    if isinstance(reduced.forced, Sampled):
        watched["the intercept"] = draws.traces["intercept"]
        for k, j in enumerate(np.flatnonzero(reduced.encoding.always)):
            watched[f"the forced term {reduced.encoding.terms[j]}"] = draws.traces["forced"][..., k]
    return watched


def _region(draws: Draws, reduced: Reduced, slab: str, odds: Array | None) -> Feasibility | None:
    """The paper's condition at the posterior medians. It covers Gaussian noise and one prior."""
    if reduced.family != "gaussian" or (odds is not None and np.ptp(odds) > 0):
        return None
    sigma, q, slab_sd = (float(np.median(draws.traces[n])) for n in ("sigma", "q", "slab_sd"))
    if odds is not None:  # equal odds only stand for another q
        q = float(np.clip(odds[0] * q / (1 - q + odds[0] * q), 1e-300, 1 - 1e-16))
    low, high = np.array(reduced.design.extreme_eigenvalues()) / sigma**2
    return spectrum_feasibility(low, high, SpikeSlab(q, SLABS[slab].with_sd(slab_sd)))


def _in_user_units(
    reduced: Reduced, theta: csc_array, draws: Draws, rng: np.random.Generator
) -> tuple[csc_array, Array]:
    """Each draw's coefficients, always-included ones too, and its mean response at the centre.

    `theta` can be very large, so it is rescaled in place.
    """
    always, forced, beta, count = reduced.encoding.always, reduced.forced, theta, theta.shape[0]
    if isinstance(forced, Integrated):
        sigma = draws.traces["sigma"].ravel()
        mu, alpha = forced.draw(theta @ reduced.design.overlap.T, sigma, rng)
    elif isinstance(forced, Sampled):
        mu = draws.traces["intercept"].ravel()
        alpha = draws.traces["forced"].reshape(count, len(forced.shift)) + forced.shift
    else:
        mu, alpha = np.zeros(count), np.empty((count, 0))
    if always.any():
        order = np.argsort(np.argsort(always, kind="stable"))
        beta = hstack([theta, csc_array(alpha)], "csc")[:, order]
    beta.data *= np.repeat(reduced.unit / reduced.scales, np.diff(beta.indptr))
    return beta, reduced.origin + reduced.unit * mu
