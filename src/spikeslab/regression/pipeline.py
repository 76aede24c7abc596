"""From a source, priors and a plan to a checked `Fit`. Every way to fit comes through here."""

import warnings
from dataclasses import replace
from typing import Protocol

import numpy as np
from scipy.sparse import csc_array, hstack

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.model.feasibility import Feasibility, spectrum_feasibility
from spikeslab.model.prior import SLABS, SpikeSlab
from spikeslab.regression.estimates.effects import DrawnEffects
from spikeslab.regression.estimates.groups import KEPT, Correlations, collinear_notes, find_groups
from spikeslab.regression.families.family import Family
from spikeslab.regression.families.registry import refuse_foreign
from spikeslab.regression.priors import PriorArguments, Priors, in_units_of
from spikeslab.regression.reduced import Reduced
from spikeslab.regression.result import Fit
from spikeslab.samplers.base import Draws, Plan
from spikeslab.samplers.blocked.kernel.target import NUGGET
from spikeslab.samplers.blocked.seeds import Purpose, generator_for
from spikeslab.samplers.diagnostics import MixingWarning, mixing_concerns
from spikeslab.samplers.draw_table import DrawTable
from spikeslab.samplers.hierarchical import sample_hierarchical
from spikeslab.tables.messages import warn

# A learned σ below this share of the response's spread is mostly the sampler's nugget.
_NOISELESS = 3 * NUGGET**0.5
# A twentieth of the default slab's median sd, which is four of its prior's sds below.
_SMALL_EFFECT = 0.025


class Source(Protocol):
    """What the pipeline needs of the data. Its constructor checks and reduces them."""

    name: str  # for `Fit.source`
    # How the note ends which says that the predictors determine the response.
    if_noiseless: str
    family: Family
    # The sampler's problem, with the notes that are known before sampling.
    reduced: Reduced

    def review(self, fit: Fit, noiseless: bool, rng: np.random.Generator) -> tuple[Fit, list[str]]:
        """The fit with whatever this source can measure of it, and notes on its assumptions."""


def run_pipeline(source: Source, arguments: PriorArguments, plan: Plan, depth: int) -> Fit:
    """Sample, check and warn. The warnings point at the user's call, `depth` calls up."""
    family, reduced = source.family, source.reduced
    refuse_foreign(family, arguments.given)
    priors = arguments.completed(reduced, family.default_priors(reduced))
    early = reduced.notes + arguments.odds.notes
    warn(early, depth)  # before sampling, so that a user who disagrees need not wait
    fit = _sample(source, priors, plan)

    sets = fit.credible_sets()["terms"] if any(group.collinear for group in fit.groups) else ()
    late, remarks = collinear_notes(fit.groups, {term for terms in sets for term in terms})
    late += [] if "slab_sd" in arguments.given else _narrower_slab(fit, reduced)
    least = _NOISELESS * reduced.noise_unit
    noiseless = priors.learns("sigma") and bool(np.median(fit.family_draws["sigma"]) < least)
    if noiseless:
        late.append(f"the predictors determine the response almost exactly{source.if_noiseless}")
    fit, found = source.review(fit, noiseless, generator_for(plan, Purpose.CHECKS))
    warn(late + found, depth)
    if fit.concerns:
        signs = "; ".join(fit.concerns)
        message = f"These draws may not represent the posterior: {signs}. Raise draws or thin."
        warnings.warn(message, MixingWarning, stacklevel=1 + depth)
    return replace(
        fit, notes=(*early, *late, *found), remarks=(*reduced.remarks, *remarks, *fit.remarks)
    )


def _narrower_slab(fit: Fit, reduced: Reduced) -> list[str]:
    """A note if the effects are far smaller than the default slab expects."""
    if fit.model_size.mean() < 0.5:
        return []
    squares = fit.beta.multiply(1 / fit.units).power(2).sum(axis=0)[~fit.encoding.always]
    if (size := (squares.sum() / fit.model_size.sum()) ** 0.5) > _SMALL_EFFECT * reduced.share:
        return []
    return [
        f"the effects are about {size:.1g} response sds per predictor sd, and the default slab "
        "expects far larger ones, so it can miss the weakest; use a narrower one: "
        f"--slab-sd {size:.1g} (slab_sd=ss.LogNormal({size:.1g}, 1))"
    ]


def _sample(source: Source, priors: Priors, plan: Plan) -> Fit:
    """A fit with its groups and its mixing checked, but no notes on the data."""
    family, reduced, encoding = source.family, source.reduced, source.reduced.encoding
    size = 8 * plan.chains * plan.draws * (16 + 4 * int(encoding.always.sum()))
    checks.fits_in_memory("the draws", size, "lower draws or chains")
    free = np.flatnonzero(~encoding.always)
    names = [encoding.terms[j] for j in free.tolist()]
    odds = np.array([priors.odds.get(name, 1.0) for name in names]) if priors.odds else None
    draws = sample_hierarchical(
        reduced.design,
        family.likelihood(reduced, priors),
        slab=SLABS[priors.slab],
        q=priors.q,
        slab_sd=in_units_of(reduced.share, priors.slab_sd),
        plan=plan,
        prior_odds=odds,
    )
    table, traces = DrawTable(_of_terms(draws, reduced), plan.chains), draws.traces
    effects = _effects(draws, reduced, plan)
    sds = effects.named_sds(encoding) if effects else {}
    concerns = mixing_concerns(table, names, _watched(draws, reduced, priors) | sds)

    ranked = np.argsort(-table.inclusion, kind="stable")[:KEPT]
    signed = reduced.correlations_of(ranked)
    absolute = np.minimum(np.abs(signed, dtype=np.float32), 1)
    np.fill_diagonal(absolute, 1)
    in_paper = family.quadratic and not effects and len(free) > 0
    region = _region(draws, reduced, priors.slab, odds) if in_paper else None
    beta, baseline = _in_user_units(reduced, draws, generator_for(plan, Purpose.FLAT_COEFFICIENTS))
    units = {"sigma": reduced.noise_unit}
    return Fit(
        response=reduced.response,
        rows=reduced.rows,
        source=source.name,
        family=family.name,
        levels=reduced.levels,
        weighting=reduced.weighting,
        per_row=reduced.per_row,
        effects=effects,
        disagreement=reduced.disagreement,
        encoding=encoding,
        centres=reduced.centres,
        units=reduced.spread / reduced.scales,
        beta=beta,
        baseline=baseline.reshape(plan.chains, plan.draws),
        family_draws={name: units.get(name, 1.0) * traces[name] for name in family.parameters},
        q=traces["q"],
        slab_sd=reduced.share * traces["slab_sd"],
        priors=priors,
        sampling={
            "sampler": draws.sampler,
            **{name: getattr(plan, name) for name in ("chains", "draws", "burn_in", "thin")},
            "effort": int(draws.stats["effort"].max()),
            "seed": plan.seed.entropy,
        },
        groups=tuple(
            find_groups(
                free[ranked], signed, beta, encoding, reduced.observations, reduced.evenness
            )
        ),
        feasible=None if region is None else bool(region.feasible),
        feasibility_margin=None if region is None else region.relative_margin,
        notes=(),
        concerns=(*draws.concerns, *concerns),
        correlations=Correlations(free[ranked], np.maximum(absolute, absolute.T)),
    )


def _of_terms(draws: Draws, reduced: Reduced) -> csc_array:
    """θ. With nothing to select, the design's one column is of zeros, and is no term."""
    theta = csc_array(draws.theta)
    return theta[:, :0] if reduced.encoding.always.all() else theta


def _watched(draws: Draws, reduced: Reduced, priors: Priors) -> dict[str, Array]:
    """Whatever the chains move besides θ."""
    watched = {name: trace for name, trace in draws.traces.items() if priors.learns(name)}
    if "intercept" in draws.traces:
        watched["the intercept"] = draws.traces["intercept"]
        for k, j in enumerate(np.flatnonzero(reduced.encoding.always)):
            watched[f"the forced term {reduced.encoding.terms[j]}"] = draws.traces["forced"][..., k]
    return watched


def _effects(draws: Draws, reduced: Reduced, plan: Plan) -> DrawnEffects | None:
    if not reduced.effects.sizes:
        return None
    sds, kept = draws.traces["batch_sd"], draws.traces["effects"]
    places = draws.stats["stride"][0].astype(int) * np.arange(1, kept.shape[1] + 1) - 1
    at = (plan.draws * np.arange(plan.chains)[:, None] + places).ravel()
    values = kept.reshape(len(at), -1)
    if reduced.background is not None:
        levels, rng = sum(reduced.effects.sizes[:-1]), generator_for(plan, Purpose.BACKGROUND)
        small = np.zeros((len(at), len(reduced.scales)))
        drawn = reduced.background(values[:, levels:], sds[..., -1].ravel()[at], rng)
        small[:, ~reduced.encoding.always] = drawn
        values = np.hstack([values[:, :levels], small / reduced.scales])
    return DrawnEffects(reduced.unit * sds, at, reduced.unit * values)


def _region(draws: Draws, reduced: Reduced, slab: str, odds: Array | None) -> Feasibility | None:
    """The paper's condition at the posterior medians. It needs one prior for all terms."""
    if odds is not None and np.ptp(odds) > 0:
        return None
    sigma, q, slab_sd = (float(np.median(draws.traces[n])) for n in ("sigma", "q", "slab_sd"))
    if odds is not None:  # equal odds only stand for another q
        q = float(np.clip(odds[0] * q / (1 - q + odds[0] * q), 1e-300, 1 - 1e-16))
    low, high = np.array(reduced.design.extreme_eigenvalues()) / sigma**2
    return spectrum_feasibility(low, high, SpikeSlab(q, SLABS[slab].with_sd(slab_sd)))


def _in_user_units(
    reduced: Reduced, draws: Draws, rng: np.random.Generator
) -> tuple[csc_array, Array]:
    """Each draw's coefficients, always-included ones too, and its linear predictor at the centre.

    θ can be very large, so it is rescaled in place.
    """
    always, beta = reduced.encoding.always, _of_terms(draws, reduced)
    mu = np.zeros(beta.shape[0])
    if reduced.flat is not None:
        mu, alpha = reduced.flat.draw(draws, rng)
        if always.any():
            order = np.argsort(np.argsort(always, kind="stable"))
            beta = hstack([beta, csc_array(alpha)], "csc")[:, order]
    beta.data *= np.repeat(reduced.unit / reduced.scales, np.diff(beta.indptr))
    return beta, reduced.origin + reduced.unit * mu
