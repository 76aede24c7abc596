"""`fit_summary`: from marginal statistics and correlations to a `Fit`."""

from dataclasses import replace

import numpy as np

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.model.design import Design
from spikeslab.model.hyperpriors import Beta, ScalePrior
from spikeslab.regression.drawing import draw, is_noiseless, warn_if_unmixed
from spikeslab.regression.encoding import Encoding, Variable
from spikeslab.regression.groups import collinear_note
from spikeslab.regression.odds import OddsSource
from spikeslab.regression.prior_choices import PriorChoices
from spikeslab.regression.reduced import Reduced
from spikeslab.regression.result import Fit
from spikeslab.regression.summary.conflicts import refuse_conflict
from spikeslab.regression.summary.doubts import guarded
from spikeslab.regression.summary.inputs import Source, read_statistics
from spikeslab.regression.summary.rows import Rows, scores
from spikeslab.regression.summary.spectrum import Spectrum
from spikeslab.sampling import make_plan
from spikeslab.tables.messages import warn


def fit_summary(
    z: Source,
    R: Source,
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
    if family != "gaussian":
        raise ValueError(f"family={family!r} needs the rows; fit_summary is Gaussian only")
    choices = PriorChoices.checked(
        slab=slab, sigma=sigma, q=q, slab_sd=slab_sd, prior_odds=prior_odds
    )
    n, same_rows = checks.count("n", n, 3), checks.flag("same_rows", same_rows)
    plan = make_plan(
        draws=draws,
        burn_in=burn_in,
        chains=chains,
        seed=None if seed is None else checks.count("seed", seed, 0),
        thin=thin,
        threads=threads,
        progress=progress,
    )
    names, statistics, matrix, notes = read_statistics(z, R, encoding=encoding, decimal=decimal)
    spectrum = Spectrum.of(matrix, names)
    rows = Rows.of(statistics, spectrum, n)
    refuse_conflict(statistics, spectrum, rows, n, names)
    if not same_rows:
        rows, doubts = guarded(rows, scores(statistics, n), names)
        notes += doubts
        if doubts and matrix.min() >= 0:
            notes.append("R has no negative entry; if it holds r² or |r|, the findings are false")
    reduced = _reduced(rows, matrix, names, n)
    priors = choices.completed(reduced)
    early = notes + choices.odds.notes
    warn(early)
    result = draw(reduced, priors, plan)

    late = collinear_note(result.groups)
    if is_noiseless(result, reduced):
        late.append(
            "the predictors determine the response almost exactly; check n, and that z and R "
            "come from the same rows"
        )
    warn(late)
    warn_if_unmixed(result)
    return replace(result, notes=(*early, *late))


def _reduced(rows: Rows, R: Array, names: list[str], n: int) -> Reduced:
    X, y = rows.stacked()
    return Reduced(
        design=Design(X),
        y=y,
        observations=rows.observations,
        response="y",
        rows=n,
        encoding=Encoding(tuple(Variable(name) for name in names)),
        centres=np.zeros(len(names)),
        scales=np.ones(len(names)),
        correlations=R,
    )
