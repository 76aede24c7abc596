"""`fit` and `fit_summary`. Each checks its arguments, and hands a source to the pipeline."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spikeslab import checks
from spikeslab.model.hyperpriors import Beta, Gamma, ScalePrior
from spikeslab.regression.data.matrices import Matrix, as_matrix, is_matrix
from spikeslab.regression.data.odds import OddsSource
from spikeslab.regression.data.screening import ColumnRoles, screen, screen_matrix
from spikeslab.regression.data.weights import column_or_values
from spikeslab.regression.families.registry import (
    DEFAULT,
    FAMILIES,
    family_named,
    inferred,
    refuse_foreign,
)
from spikeslab.regression.pipeline import run_pipeline
from spikeslab.regression.priors import PriorArguments
from spikeslab.regression.result import Fit
from spikeslab.regression.sources.row_source import RowSource
from spikeslab.regression.sources.summary.inputs import Input, read_statistics
from spikeslab.regression.sources.summary_source import SummarySource
from spikeslab.samplers.base import Plan
from spikeslab.sampling import make_plan
from spikeslab.tables.labels import warn_if_reordered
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
    family: str | None = None,
    weights: str | ArrayLike | None = None,
    slab: str = "gaussian",
    sigma: ScalePrior | None = None,
    q: float | Beta | None = None,
    slab_sd: ScalePrior | None = None,
    df: float | Gamma | None = None,
    prior_odds: OddsSource | None = None,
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
            factor with three or more levels has a term for each. For a response with two levels,
            the one that counts as 0.
        missing: "drop" leaves out each row with a gap. "impute" fills a numeric column's gaps
            with its mean, and gives a factor's gaps a level of their own.
        family: "gaussian", "student" for heavy-tailed noise, or "binomial" for logistic
            regression. By default a boolean response, or text with two levels, is binomial, and
            any other is Gaussian.
        weights: A column, or a value for each row. Row i has noise of scale σ/√wᵢ, and a weight
            of zero leaves it out.
        slab: "gaussian" or "laplace".
        sigma: The noise sd in the response's units: a number fixes it. By default it is
            half-normal, with the sd of what `always` leaves of the response as its scale.
        q: The prior probability of inclusion: a number fixes it. By default it is
            Beta(1, max(1, d/10 − 1)) for d terms.
        slab_sd: The slab's sd, in response sds per predictor sd: a number fixes it. By default
            it is LogNormal(0.5, 0.75), times the share of the response's sd that `always` leaves.
            For the binomial family it is in log odds per predictor sd.
        df: Student's degrees of freedom: a number fixes them. By default they are Gamma(2, 0.1).
        prior_odds: What multiplies the prior odds of inclusion of some terms or columns: a
            mapping, or the path of a file with a name and a number on each line.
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
    priors = PriorArguments.checked(
        slab=slab, sigma=sigma, q=q, slab_sd=slab_sd, df=df, prior_odds=prior_odds
    )
    chosen = family_named(DEFAULT if family is None else family)
    if family is not None:
        refuse_foreign(chosen, priors.given)
    plan = _plan(
        seed,
        draws=draws,
        burn_in=burn_in,
        thin=thin,
        chains=chains,
        threads=threads,
        progress=progress,
    )
    if not isinstance(reference, Mapping | None):
        raise TypeError(f"reference must map each column to a level; got {reference!r}")
    impute = checks.choice("missing", missing, ("drop", "impute")) == "impute"
    columns = as_list(always), as_list(drop), as_list(factors)
    roles = ColumnRoles(*columns, reference or {}, impute, column_or_values(weights))
    if is_matrix(data):
        dataset = screen_matrix(as_matrix(data, transpose), response, roles, chosen.read)
    else:
        # A tuple can be the name of a column, in a frame with several header rows.
        by_name = isinstance(response, tuple) or np.ndim(response) == 0
        wanted = [str(response)] if by_name else []
        table = as_table(
            data, wanted, encoding=encoding, decimal=decimal, sheet=sheet, transpose=transpose
        )
        dataset = screen(table, wanted[0] if by_name else response, roles, chosen.read)
        warn_if_reordered(data, response)
        warn_if_reordered(data, weights, "weights")
    source = RowSource(dataset, inferred(dataset) if family is None else chosen)
    return run_pipeline(source, priors, plan)


def fit_summary(
    z: Input,
    R: Input,
    n: int,
    *,
    same_rows: bool = False,
    family: str = "gaussian",
    slab: str = "gaussian",
    sigma: ScalePrior | None = None,
    q: float | Beta | None = None,
    slab_sd: ScalePrior | None = None,
    prior_odds: OddsSource | None = None,
    draws: int = 5_000,
    burn_in: int = 2_000,
    thin: int = 1,
    chains: int = 4,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Fit:
    """Fit the model of `fit` from statistics alone. Coefficients and σ are in standard units.

    Statistics that no one sample could have given are refused. Those that one probably did not
    give are discounted, with a `DataWarning`. Both name the suspect terms.

    Args:
        z: The t statistic of each predictor in a regression of the response on it alone: a
            series, a mapping, a vector or the path of a file.
        R: The predictors' correlations in the same rows: a frame, a matrix or the path of a file.
            If both have names they are matched by name, and otherwise by position.
        n: The number of rows.
        same_rows: Whether z and R are known to come from the same rows. Nothing is then discounted.
        family: Only "gaussian": the others need the rows.

    The other arguments are those of `fit`.
    """
    if family not in FAMILIES or not FAMILIES[family].quadratic:
        raise ValueError(f"family={family!r} needs the rows; fit_summary is Gaussian only")
    priors = PriorArguments.checked(
        slab=slab, sigma=sigma, q=q, slab_sd=slab_sd, prior_odds=prior_odds
    )
    n, same_rows = checks.count("n", n, 3), checks.flag("same_rows", same_rows)
    plan = _plan(
        seed,
        draws=draws,
        burn_in=burn_in,
        thin=thin,
        chains=chains,
        threads=threads,
        progress=progress,
    )
    statistics = read_statistics(z, R, encoding=encoding, decimal=decimal)
    return run_pipeline(SummarySource(statistics, n, same_rows, FAMILIES[family]), priors, plan)


def _plan(seed: int | None, **sizes: Any) -> Plan:
    """Unlike that of `sample`, the seed must be a number, since the fit records it."""
    return make_plan(seed=None if seed is None else checks.count("seed", seed, 0), **sizes)


def as_list(names: Names) -> list[Any]:
    """One column, several or none, as a list."""
    if names is None:
        return []
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
