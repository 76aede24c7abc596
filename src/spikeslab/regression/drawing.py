"""Run the sampler on a reduced problem, and return its draws in the user's units."""

import numpy as np
from scipy.sparse import csc_array, hstack

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.model.feasibility import spectrum_feasibility
from spikeslab.model.prior import SLABS, SpikeSlab
from spikeslab.regression.groups import KEPT, Correlations, find_groups
from spikeslab.regression.priors import Priors, in_units_of
from spikeslab.regression.reduction import Reduced
from spikeslab.regression.result import Fit
from spikeslab.samplers.base import Plan
from spikeslab.samplers.diagnostics import mixing_concerns
from spikeslab.samplers.hierarchical import sample_hierarchical
from spikeslab.samplers.table import DrawTable

# The sampler keeps a learned σ above about 1e-5 of the response's spread. This is close to that.
_NOISELESS = 3e-5


def draw(reduced: Reduced, priors: Priors, plan: Plan) -> Fit:
    """A fit with its groups and its mixing checked, but no notes on the data."""
    encoding, design = reduced.encoding, reduced.design
    response_sd = reduced.dataset.response_moments[1]
    share = reduced.unit / response_sd
    checks.fits_in_memory(
        "the draws",
        8 * plan.chains * plan.draws * (16 + 4 * int(encoding.always.sum())),
        "lower draws or chains",
    )
    draws = sample_hierarchical(
        design,
        reduced.y,
        observations=reduced.observations,
        slab=SLABS[priors.slab],
        sigma=in_units_of(reduced.unit, priors.sigma),
        q=priors.q,
        slab_sd=in_units_of(share, priors.slab_sd),
        plan=plan,
    )
    table, free = DrawTable(draws.theta, plan.chains), np.flatnonzero(~encoding.always)
    sigma, q, slab_sd = (draws.traces[name] for name in ("sigma", "q", "slab_sd"))
    learned = {
        n: x for n, x in draws.traces.items() if not isinstance(getattr(priors, n, 0.0), float)
    }
    concerns = mixing_concerns(table, [encoding.terms[j] for j in free.tolist()], learned)

    theta = table.sparse()
    ranked = np.argsort(-np.diff(theta.indptr), kind="stable")[:KEPT]
    signed, lengths = design.gram(ranked), np.sqrt(design.squares[ranked])
    signed /= lengths
    signed /= lengths[:, None]
    absolute = np.minimum(np.abs(signed, dtype=np.float32), 1)
    np.fill_diagonal(absolute, 1)
    fitted = SpikeSlab(float(np.median(q)), SLABS[priors.slab].with_sd(float(np.median(slab_sd))))
    low, high = np.array(design.extreme_eigenvalues()) / np.median(sigma) ** 2
    region = spectrum_feasibility(low, high, fitted)

    # The sampler has used one stream per chain, and the next for q.
    beta, baseline = _in_user_units(reduced, theta, sigma.ravel(), plan.generator(plan.chains + 1))
    return Fit(
        response=reduced.dataset.response,
        rows=len(reduced.dataset.y),
        encoding=encoding,
        centres=reduced.centres,
        units=response_sd / reduced.scales,
        beta=beta,
        baseline=baseline.reshape(sigma.shape),
        sigma=reduced.unit * sigma,
        q=q,
        slab_sd=share * slab_sd,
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
        feasible=bool(region.feasible),
        feasibility_margin=region.relative_margin,
        notes=(),
        concerns=(*draws.concerns, *concerns),
        correlations=Correlations(free[ranked], np.maximum(absolute, absolute.T)),
    )


def is_noiseless(fit: Fit, reduced: Reduced) -> bool:
    """Whether a learned σ has sunk to the least that the sampler allows."""
    learned = not isinstance(fit.priors.sigma, float)
    return learned and bool(np.median(fit.sigma) < _NOISELESS * reduced.unit)


def _in_user_units(
    reduced: Reduced, theta: csc_array, sigma: Array, rng: np.random.Generator
) -> tuple[csc_array, Array]:
    """Each draw's coefficients, always-included ones too, and its mean response at the centre.

    `theta` can be very large, so it is rescaled in place.
    """
    always, beta = reduced.encoding.always, theta
    mu, alpha = reduced.draw_flat(theta @ reduced.design.overlap.T, sigma, rng)
    if always.any():
        order = np.argsort(np.argsort(always, kind="stable"))
        beta = hstack([theta, csc_array(alpha)], "csc")[:, order]
    beta.data *= np.repeat(reduced.unit / reduced.scales, np.diff(beta.indptr))
    return beta, reduced.dataset.response_moments[0] + reduced.unit * mu
