"""`fit`: from a user's table to draws in the user's units."""

import warnings
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array, hstack

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.model.feasibility import feasibility
from spikeslab.model.hyperpriors import Beta
from spikeslab.model.prior import SLABS, SpikeSlab
from spikeslab.regression.priors import Priors, ScalePrior
from spikeslab.regression.reduction import Reduced, reduce
from spikeslab.regression.result import Fit
from spikeslab.regression.screening import Dataset, screen
from spikeslab.regression.structure import find_groups
from spikeslab.samplers.base import Plan
from spikeslab.samplers.diagnostics import MixingWarning, mixing_concerns
from spikeslab.samplers.hierarchical import sample_hierarchical
from spikeslab.samplers.table import DrawTable
from spikeslab.sampling import make_plan
from spikeslab.tables.messages import named, warn
from spikeslab.tables.reading import Data, as_table

Names = str | Iterable[str] | None

# The sampler keeps a learned σ above about 1e-5 of the response's spread. This is close to that.
_NOISELESS = 3e-5


def fit(
    data: Data,
    response: str,
    *,
    always: Names = None,
    drop: Names = None,
    factors: Names = None,
    slab: str = "gaussian",
    sigma: ScalePrior | None = None,
    q: float | Beta | None = None,
    slab_sd: ScalePrior | None = None,
    draws: int = 5_000,
    burn_in: int = 2_000,
    thin: int = 1,
    chains: int = 4,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Fit:
    """Regress one column of a table on the others, learning the noise and the sparsity.

    Whatever is left out of the table is named in a `DataWarning`, and chains that have not mixed
    give a `MixingWarning`.

    Args:
        data: A data frame, or the path of a CSV, TSV, xlsx or Parquet file.
        response: The column to explain.
        always: Columns that are in every model, with a flat prior.
        drop: Columns to ignore.
        factors: Columns to code as factors even if they hold numbers.
        slab: "gaussian" or "laplace".
        sigma: The noise sd in the response's units: a number fixes it. By default it is
            half-normal, with the response's sd as its scale.
        q: The prior probability of inclusion: a number fixes it. By default it is
            Beta(1, max(1, d/10 − 1)) for d terms.
        slab_sd: The slab's sd, in response sds per predictor sd: a number fixes it. By default
            it is LogNormal(0.5, 0.75).
        draws: Draws kept per chain.
        burn_in: Steps discarded at the start of each chain.
        thin: Steps per draw kept. The sampler takes more if it finds that it mixes slowly.
        chains: Independent chains.
        seed: Fixes the draws. By default one is chosen, and recorded in `Fit.sampling`.
        threads: Chains run at once; by default one per core.
        progress: Show a progress bar. By default a terminal gets one after two seconds.
        encoding: A text file's encoding, where it is neither Unicode nor Windows-1252.
        decimal: A file's decimal mark, "." or ",", where its numbers leave that open.
        sheet: The sheet to read, where several in a workbook have the response.
    """
    checks.choice("slab", slab, SLABS)
    plan = make_plan(
        draws=draws,
        burn_in=burn_in,
        chains=chains,
        seed=None if seed is None else checks.count("seed", seed, 0),
        thin=thin,
        threads=threads,
        progress=progress,
    )
    dataset = screen(
        as_table(data, [str(response)], encoding=encoding, decimal=decimal, sheet=sheet),
        response,
        always=_names(always),
        drop=_names(drop),
        factors=_names(factors),
    )
    reduced = reduce(dataset)
    priors = Priors.with_defaults(
        slab, sigma, q, slab_sd, terms=reduced.X.shape[1], response_sd=float(reduced.scales[-1])
    )
    # Said before sampling, so that a user who disagrees need not wait.
    warn(early := dataset.notes + reduced.notes)
    result = _sample(dataset, reduced, priors, plan)
    warn(result.notes[len(early) :])
    if result.concerns:
        found = "; ".join(result.concerns)
        message = f"These draws may not represent the posterior: {found}. Raise draws or thin."
        warnings.warn(message, MixingWarning, stacklevel=2)
    return result


def _names(names: Names) -> list[str]:
    if names is None:
        return []
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]


def _sample(dataset: Dataset, reduced: Reduced, priors: Priors, plan: Plan) -> Fit:
    encoding, response_sd = reduced.encoding, float(reduced.scales[-1])
    checks.fits_in_memory(
        "the draws",
        8 * plan.chains * plan.draws * (16 + 4 * int(encoding.always.sum())),
        "lower draws or chains",
    )
    draws = sample_hierarchical(
        reduced.X,
        reduced.y,
        observations=reduced.observations,
        slab=SLABS[priors.slab],
        sigma=priors.standardised_sigma(response_sd),
        q=priors.q,
        slab_sd=priors.slab_sd,
        plan=plan,
    )
    theta = DrawTable(draws.theta, plan.chains).sparse()
    sigma, q, slab_sd = (draws.traces[name] for name in ("sigma", "q", "slab_sd"))
    # The sampler has used one stream per chain, and the next for q.
    rng = plan.generator(plan.chains + 1)
    beta, baseline = _in_user_units(reduced, theta, sigma.ravel(), rng)

    selectable = [
        t for t, always in zip(encoding.terms, encoding.always, strict=True) if not always
    ]
    groups = find_groups(reduced.X, theta, selectable, reduced.observations)
    fitted = SpikeSlab(float(np.median(q)), SLABS[priors.slab].with_sd(float(np.median(slab_sd))))
    region = feasibility(reduced.X, fitted, float(np.median(sigma)))

    notes = dataset.notes + reduced.notes
    notes += [
        f"{named(group.terms)} are collinear, so they share their inclusion probability"
        for group in groups
        if group.collinear
    ]
    unexplained = np.median(sigma) * np.sqrt(reduced.observations) / np.linalg.norm(reduced.y)
    if not isinstance(priors.sigma, float) and unexplained < _NOISELESS:
        notes.append(
            "the predictors determine the response almost exactly, so sigma is only an upper "
            "bound; check that none of them was computed from it"
        )
    result = Fit(
        response=dataset.response,
        rows=reduced.rows,
        encoding=encoding,
        centres=reduced.centres[:-1],
        units=response_sd / reduced.scales[:-1],
        beta=beta,
        baseline=baseline.reshape(sigma.shape),
        sigma=response_sd * sigma,
        q=q,
        slab_sd=slab_sd,
        priors=priors,
        sampling={
            "chains": plan.chains,
            "draws": plan.draws,
            "burn_in": plan.burn_in,
            "thin": plan.thin,
            "effort": int(draws.stats["effort"].max()),
            "seed": plan.seed.entropy,
        },
        groups=tuple(groups),
        feasible=bool(region.feasible),
        feasibility_margin=region.relative_margin,
        notes=tuple(notes),
        concerns=(),
    )
    learned = [name for name in draws.traces if not isinstance(getattr(priors, name, 0.0), float)]
    watched = hstack([theta, *(csc_array(draws.traces[n].reshape(-1, 1)) for n in learned)], "csc")
    concerns = mixing_concerns(DrawTable(watched, plan.chains), selectable + learned)
    return replace(result, concerns=(*draws.concerns, *concerns))


def _in_user_units(
    reduced: Reduced, theta: csc_array, sigma: Array, rng: np.random.Generator
) -> tuple[csc_array, Array]:
    """Each draw's coefficients, always-included ones too, and its mean response at the centre."""
    always, response_sd = reduced.encoding.always, reduced.scales[-1]
    mu, alpha = reduced.draw_flat(theta @ reduced.overlap[:, :-1].T, sigma, rng)
    order = np.argsort(np.argsort(always, kind="stable"))
    beta = hstack([theta, csc_array(alpha)], "csc")[:, order]
    beta.data *= np.repeat(response_sd / reduced.scales[:-1], np.diff(beta.indptr))
    return beta, reduced.centres[-1] + response_sd * mu
