"""`fit`: from a user's arguments and data to a checked `Fit`."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.model.hyperpriors import Beta
from spikeslab.model.prior import SLABS
from spikeslab.regression import goodness
from spikeslab.regression.assumptions import review
from spikeslab.regression.dataset import Dataset
from spikeslab.regression.drawing import draw, is_noiseless
from spikeslab.regression.groups import collinear_note
from spikeslab.regression.matrices import Matrix, as_matrix, is_matrix
from spikeslab.regression.priors import Priors, ScalePrior
from spikeslab.regression.reduction import reduce
from spikeslab.regression.result import Fit
from spikeslab.regression.screening import Choices, screen, screen_matrix
from spikeslab.samplers.base import Plan
from spikeslab.samplers.diagnostics import MixingWarning
from spikeslab.sampling import make_plan
from spikeslab.tables.labels import warn_if_reordered
from spikeslab.tables.messages import warn
from spikeslab.tables.reading import Data, as_table

Names = str | int | Iterable[str | int] | None


def fit(
    data: Data | Matrix,
    response: str | ArrayLike,
    *,
    always: Names = None,
    drop: Names = None,
    factors: Names = None,
    reference: Mapping[str, Any] | None = None,
    missing: str = "drop",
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
    transpose: bool = False,
) -> Fit:
    """Regress a response on the columns of a table or matrix, learning the noise and the sparsity.

    Whatever is left out of the data, or is at odds with the model, is named in a `DataWarning`.
    Chains that have not mixed give a `MixingWarning`.

    Args:
        data: A data frame, the path of a text, xlsx or Parquet table, or a matrix: a NumPy array
            of any numeric type or a SciPy sparse matrix, whose columns are called x0, x1, ….
        response: The column to explain, or a value for each row.
        always: Columns that are in every model, with a flat prior.
        drop: Columns to ignore.
        factors: Columns to code as factors even if they hold numbers.
        reference: For some factors, the level with which the others are compared. By default a
            factor with three or more levels has a term for each.
        missing: "drop" leaves out each row with a gap. "impute" fills a numeric column's gaps
            with its mean, and gives a factor's gaps a level of their own.
        slab: "gaussian" or "laplace".
        sigma: The noise sd in the response's units: a number fixes it. By default it is
            half-normal, with the sd of what `always` leaves of the response as its scale.
        q: The prior probability of inclusion: a number fixes it. By default it is
            Beta(1, max(1, d/10 − 1)) for d terms.
        slab_sd: The slab's sd, in response sds per predictor sd: a number fixes it. By default
            it is LogNormal(0.5, 0.75), times the share of the response's sd that `always` leaves.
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
        transpose: Whether the data has a row for each variable and a column for each observation.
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
    if not isinstance(reference, Mapping | None):
        raise TypeError(f"reference must map each column to a level; got {reference!r}")
    impute = checks.choice("missing", missing, ("drop", "impute")) == "impute"
    choices = Choices(as_list(always), as_list(drop), as_list(factors), reference or {}, impute)
    if is_matrix(data):
        dataset = screen_matrix(as_matrix(data, transpose), _vector(response), choices)
    else:
        # A tuple can be the name of a column, in a frame with several header rows.
        by_name = isinstance(response, tuple) or np.ndim(response) == 0
        wanted = [str(response)] if by_name else []
        table = as_table(
            data, wanted, encoding=encoding, decimal=decimal, sheet=sheet, transpose=transpose
        )
        dataset = screen(table, wanted[0] if by_name else _vector(response), choices)
        warn_if_reordered(data, response)
    return fit_dataset(dataset, plan, slab, sigma, q, slab_sd)


def fit_dataset(
    dataset: Dataset,
    plan: Plan,
    slab: str,
    sigma: ScalePrior | None,
    q: float | Beta | None,
    slab_sd: ScalePrior | None,
) -> Fit:
    """Sample, check and warn. The warnings point at the call of the function that calls this."""
    reduced = reduce(dataset)
    priors = Priors.with_defaults(
        checks.choice("slab", slab, SLABS),
        sigma,
        q,
        slab_sd,
        terms=reduced.design.shape[1],
        response_sd=dataset.response_moments[1],
        left_sd=reduced.unit,
    )
    # Said before sampling, so that a user who disagrees need not wait.
    warn(early := dataset.notes + reduced.notes + review.before_sampling(dataset), depth=2)
    result = draw(reduced, priors, plan)

    fitted, late = result.mean_response(reduced.predictors), collinear_note(result.groups)
    if is_noiseless(result, reduced):
        late.append(
            "the predictors determine the response almost exactly, so sigma is only an upper "
            "bound; check that none of them was computed from it"
        )
    else:
        late += review.after_sampling(result, reduced, fitted)
    warn(late, depth=2)
    if result.concerns:
        found = "; ".join(result.concerns)
        message = f"These draws may not represent the posterior: {found}. Raise draws or thin."
        warnings.warn(message, MixingWarning, stacklevel=3)
    mixture = result.mixture(goodness.DRAWS)
    measured = goodness.measure(dataset.y, fitted, reduced.predictors, result.centres, mixture)
    return replace(result, notes=(*early, *late), goodness=measured)


def as_list(names: Names) -> list[Any]:
    """One column, several or none, as a list."""
    if names is None:
        return []
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]


def _vector(response: Any) -> Array:
    """A response given by its values, with NaN for those that are missing."""
    if np.ndim(response) == 0:
        raise TypeError(f"with a matrix, the response is a value for each row; got {response!r}")
    values = np.ma.asarray(response)
    if values.ndim != 1 and values.shape[1:] != (1,):
        raise ValueError(f"y must have one value for each row; got shape {values.shape}")
    try:
        if values.dtype.kind not in "biufO":
            raise TypeError(f"its type is {values.dtype}")
        missing = np.ma.getmaskarray(values) | pd.isna(values.data)
        y = np.where(missing, np.nan, values.data).astype(np.float64).ravel()
    except (TypeError, ValueError) as error:
        raise TypeError(f"the response must be numeric: {error}") from None
    if (infinite := np.isinf(y)).any():
        raise ValueError(f"y[{infinite.argmax()}] is infinite")
    return y
