"""`fit` and `fit_summary`. Each packs its keywords, and hands a source to the pipeline."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spikeslab import checks
from spikeslab.model.hyperpriors import Beta, Gamma, ScalePrior
from spikeslab.regression.data.formulas.parsing import Formula
from spikeslab.regression.data.intake import read_dataset
from spikeslab.regression.data.matrices import Matrix, is_matrix
from spikeslab.regression.data.odds import OddsSource
from spikeslab.regression.data.roles import ColumnRoles, PerRow
from spikeslab.regression.families.registry import FAMILIES, family_named, inferred, refuse_foreign
from spikeslab.regression.families.tobit import checked_limits
from spikeslab.regression.options import (
    ColumnOptions,
    Options,
    PriorOptions,
    SamplingOptions,
)
from spikeslab.regression.pipeline import run_pipeline
from spikeslab.regression.priors import PriorArguments
from spikeslab.regression.result import Fit
from spikeslab.regression.sources.row_source import RowSource
from spikeslab.regression.sources.summary.inputs import Input, read_statistics
from spikeslab.regression.sources.summary.statistic_kinds import KINDS
from spikeslab.regression.sources.summary_source import SummarySource
from spikeslab.samplers.base import Plan
from spikeslab.sampling import make_plan
from spikeslab.tables.messages import reordered, warn
from spikeslab.tables.reading import Data

Names = str | int | Iterable[str | int] | None


def fit(
    data: Data | Matrix,
    response: str | ArrayLike | None = None,
    *,
    formula: str | None = None,
    random: Names = None,
    background: bool = False,
    always: Names = None,
    drop: Names = None,
    factors: Names = None,
    reference: Mapping[str, Any] | None = None,
    missing: str = ColumnOptions.missing,
    missing_values: str | float | Iterable[str | float] | None = None,
    family: str | None = None,
    limits: tuple[float | None, float | None] | None = None,
    weights: str | ArrayLike | None = None,
    frequency: str | ArrayLike | None = None,
    trials: str | ArrayLike | None = None,
    exposure: str | ArrayLike | None = None,
    slab: str = PriorOptions.slab,
    sigma: ScalePrior | None = None,
    q: float | Beta | None = None,
    slab_sd: ScalePrior | None = None,
    df: float | Gamma | None = None,
    prior_odds: OddsSource | None = None,
    draws: int = SamplingOptions.draws,
    burn_in: int = SamplingOptions.burn_in,
    thin: int = SamplingOptions.thin,
    chains: int = SamplingOptions.chains,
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
        formula: The response and the terms, such as "y ~ . + a:b + I(x**2)". With no left side,
            `response` gives the response.
        random: Factors whose levels each get an intercept, with a learned sd.
        background: Whether every term also has a small effect, with a learned sd.
        always: Columns, or terms of the formula, that are in every model, with a flat prior.
        drop: Columns to ignore.
        factors: Columns to code as factors even if they hold numbers.
        reference: For some factors, the level with which the others are compared. By default a
            factor with three or more levels has a term for each. For a response with two levels,
            the one that counts as 0.
        missing: "drop" leaves out each row with a gap. "impute" fills a numeric column's gaps
            with its mean, and gives a factor's gaps a level of their own.
        missing_values: Numbers or words that stand for a gap, in any column, such as −9.
        family: "gaussian", "student" for heavy-tailed noise, "binomial" for logistic regression,
            "negative_binomial" for counts, or "tobit" for a response that is cut off at a limit.
            By default it follows from `trials`, `exposure` or `limits`; a boolean response, or text
            with two levels, is binomial; and any other is Gaussian.
        limits: The floor and the ceiling of a tobit response, such as (0, None). By default each
            end is one if more rows tie there than chance explains.
        weights: A column, or a value for each row. Row i has noise of scale σ/√wᵢ, and a weight
            of zero leaves it out.
        frequency: Likewise, how many rows each one stands for.
        trials: Likewise, the number of trials whose successes the response counts.
        exposure: Likewise, the time or area over which the response was counted.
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
    return fit_rows(data, response, Options.among(locals()))


def fit_rows(
    data: Any, response: Any, options: Options, names: Sequence[str] | None = None, depth: int = 2
) -> Fit:
    """What `fit` and the estimators share.

    `names` are those of a matrix's columns. The user's own call is `depth` calls up.
    """
    model, priors = options.model, PriorArguments.checked(options.priors)
    formula = None if model.formula is None else Formula.parse(model.formula)
    roles = _roles(options, formula)
    limits = checked_limits(model.limits)
    family = family_named(model.family, roles.size.role, limited=limits is not None)
    if stated := model.family is not None or bool(roles.size.role or limits):
        refuse_foreign(family, priors.given)
    plan, background = _plan(options.sampling), checks.flag("background", model.background)
    outcome, reading = _response(response, formula), asdict(options.reading)
    dataset = read_dataset(data, outcome, roles, family.read, formula, names, **reading)
    if not is_matrix(data):
        paired = [("y", response), *roles.per_row]
        warn(filter(None, (reordered(data, given, role) for role, given in paired)), depth)
    source = RowSource(dataset, family if stated else inferred(dataset), background, limits)
    return run_pipeline(source, priors, plan, depth + 1)


def _roles(options: Options, formula: Formula | None) -> ColumnRoles:
    model, columns = options.model, options.columns
    if not isinstance(columns.reference, Mapping | None):
        raise TypeError(f"reference must map each column to a level; got {columns.reference!r}")
    roles = ColumnRoles(
        always=as_list(columns.always),
        drop=as_list(columns.drop),
        factors=as_list(columns.factors),
        reference=columns.reference or {},
        impute=checks.choice("missing", columns.missing, ("drop", "impute")) == "impute",
        weights=_either(
            model.sample_weight or PerRow("weights", None),
            weights=model.weights,
            frequency=model.frequency,
        ),
        size=_either(PerRow("", None), trials=model.trials, exposure=model.exposure),
        random=as_list(columns.random),
        missing_values=tuple(str(code).strip() for code in as_list(columns.missing_values)),
    )
    return roles.with_those_of(formula) if formula else roles


def _either(default: PerRow, **arguments: Any) -> PerRow:
    """The one of these arguments that was given."""
    given = [PerRow.of(role, value) for role, value in arguments.items() if value is not None]
    if len(given) > 1:
        raise ValueError(f"{given[0].role} and {given[1].role} cannot be used together")
    return given[0] if given else default


def _response(response: Any, formula: Formula | None) -> Any:
    """A column's name as text, or the values. None if the formula has it."""
    # A tuple can be the name of a column, in a frame with several header rows.
    by_name = isinstance(response, tuple) or np.ndim(response) == 0
    if formula and formula.response:
        if response is not None and not (by_name and str(response) in formula.response_columns):
            raise ValueError("the formula names the response already; give one or the other")
        return None
    if response is None:
        raise TypeError("give a response, or a formula that names it")
    return str(response) if by_name else response


def fit_summary(
    z: Input,
    R: Input,
    n: int | ArrayLike | Mapping[str, float] | None = None,
    *,
    statistic: str | None = None,
    panel_size: int | None = None,
    variants: Data | Iterable[str] | None = None,
    same_rows: bool = False,
    family: str = "gaussian",
    slab: str = PriorOptions.slab,
    sigma: ScalePrior | None = None,
    q: float | Beta | None = None,
    slab_sd: ScalePrior | None = None,
    prior_odds: OddsSource | None = None,
    draws: int = SamplingOptions.draws,
    burn_in: int = SamplingOptions.burn_in,
    thin: int = SamplingOptions.thin,
    chains: int = SamplingOptions.chains,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Fit:
    """Fit the model of `fit` from statistics alone. Coefficients and σ are in standard units.

    The fit learns how far z and R disagree, allows for it, and reports it in `Fit.disagreement`.

    Args:
        z: Each predictor's statistic in a regression of the response on it alone: a series, a
            mapping, a vector, or a frame or file in a format of the guide, such as PLINK's.
            It can hold a whole study, of which only R's variants are read.
        R: The predictors' signed correlations: a frame, a matrix, or a text, .npy, .npz or PLINK
            binary file. If both have names they are matched by name, and otherwise by position.
        n: The number of rows, or one for each predictor. By default it is read from z's table.
        statistic: "t", "score" or "logistic". By default z's table tells, or else it is t.
        panel_size: The number of people in the panel that R comes from, if that is not the study.
        variants: A .bim or .pvar that names R's rows and the alleles that it counts; or names.
        same_rows: Whether z and R are known to come from the same rows. The noise is then never
            inflated, and a sign that looks flipped is kept if those rows could have given it.
        family: Only "gaussian": the others need the rows.

    The other arguments are those of `fit`.
    """
    options = Options.among(locals())
    if family not in FAMILIES or not FAMILIES[family].quadratic:
        raise ValueError(f"family={family!r} needs the rows; fit_summary is Gaussian only")
    priors = PriorArguments.checked(options.priors)
    statistic = None if statistic is None else checks.choice("statistic", statistic, KINDS)
    panel_size = None if panel_size is None else checks.count("panel_size", panel_size, 3)
    if checks.flag("same_rows", same_rows) and panel_size:
        raise ValueError("same_rows says that R is from the study, and panel_size that it is not")
    plan = _plan(options.sampling)
    statistics = read_statistics(z, R, n, variants, encoding=encoding, decimal=decimal)
    source = SummarySource(statistics, FAMILIES[family], statistic, panel_size, same_rows)
    return run_pipeline(source, priors, plan, depth=2)


def _plan(options: SamplingOptions) -> Plan:
    """Unlike that of `sample`, the seed must be a number, since the fit records it."""
    if options.seed is not None:
        checks.count("seed", options.seed, 0)
    return make_plan(**vars(options))


def as_list(names: Any) -> list[Any]:
    """One column, several or none, as a list."""
    if names is None:
        return []
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
