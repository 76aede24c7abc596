"""The report: one HTML page with inline SVG, no script and nothing to fetch."""

from importlib import resources
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from spikeslab import __version__
from spikeslab.checks import Array
from spikeslab.regression.encoding import INTERCEPT
from spikeslab.regression.fitted import DISCOUNTED
from spikeslab.regression.groups import CORRELATED
from spikeslab.regression.output.digest import Digest
from spikeslab.regression.output.scatter import plots
from spikeslab.regression.output.terminal import figure, leading, ratio
from spikeslab.regression.priors import FORCED_SD
from spikeslab.regression.result import Fit, as_odds_ratios
from spikeslab.tables.messages import counted, listed

_TERMS = 40
_BARS = 30
_TRACE_POINTS = 200


def render(fit: Fit, digest: Digest) -> str:
    """The page for a fit. Every name is escaped."""
    summary = digest.summary
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(figure=figure, ratio=ratio, counted=counted, listed=listed)
    source = resources.files(__package__).joinpath("report.html.jinja").read_text("utf-8")
    terms, zero = _terms(fit, summary)
    traced = {
        "Noise sd" if fit.df is None else "Noise scale": fit.sigma,
        "Degrees of freedom": fit.df,
        "Log odds at the means": fit.baseline if fit.family == "binomial" else None,
        "Model size": fit.model_size.astype(float),
    }
    return environment.from_string(source).render(
        fit=fit,
        version=__version__,
        terms=terms,
        zero=zero,
        intercept=summary.loc[INTERCEPT].to_dict() if fit.source == "rows" else None,
        ratios=_ratios(summary) if fit.family == "binomial" else [],
        likely=int((fit.pip[~fit.encoding.always] > 0.5).sum()),
        references=[(v.name, v.reference) for v in fit.encoding.variables if v.reference],
        factors=digest.factors.reset_index().to_dict("records"),
        sets=None if digest.sets is None else digest.sets.to_dict("records"),
        plots=plots(fit),
        parameters=digest.parameters.to_dict("index"),
        sizes=_histogram(fit.model_size.ravel()),
        models=fit.models().to_dict("records"),
        groups=digest.groups,
        correlated=CORRELATED,
        traces={title: _trace(trace) for title, trace in traced.items() if trace is not None},
        forced_sd=FORCED_SD,
        least_discount=DISCOUNTED,
    )


def _terms(fit: Fit, summary: pd.DataFrame) -> tuple[list[dict[str, Any]], float]:
    """The leading terms with their standardised intervals as percentages of an axis; its zero."""
    shown = leading(summary, _TERMS)
    columns = summary.index.get_indexer(shown.index)
    ends = shown[["lower", "mean", "upper"]].to_numpy() / fit.units[columns, None]
    low, high = min(ends.min(), 0), max(ends.max(), 0)
    span = (high - low) or 1.0
    left, middle, right = (3 + 94 * (ends - low) / span).round(1).T
    shown = shown.assign(left=left, middle=middle, right=right, always=fit.encoding.always[columns])
    return shown.reset_index().to_dict("records"), round(3 - 94 * low / span, 1)


def _ratios(summary: pd.DataFrame) -> list[dict[str, Any]]:
    return as_odds_ratios(leading(summary, _TERMS)).reset_index().to_dict("records")


def _histogram(sizes: np.ndarray) -> list[dict[str, Any]]:
    """Bars for the model size; neighbouring sizes share one if there are many."""
    least = sizes.min()
    width = (sizes.max() - least) // _BARS + 1
    shares = np.bincount((sizes - least) // width) / len(sizes)
    return [
        {"first": least + k * width, "last": least + (k + 1) * width - 1, "share": share}
        for k, share in enumerate(shares)
    ]


def _trace(values: Array) -> dict[str, Any]:
    """Each chain as the points of a line in a 100 × 100 box."""
    picks = np.unique(np.linspace(0, values.shape[1] - 1, _TRACE_POINTS).astype(int))
    low, high = values[:, picks].min(), values[:, picks].max()
    heights = (values[:, picks] - low) / ((high - low) or 1.0)
    xs = np.linspace(0, 100, len(picks))
    lines = [
        " ".join(f"{x:.1f},{100 * (1 - y):.0f}" for x, y in zip(xs, chain, strict=True))
        for chain in heights[:8]
    ]
    return {"low": low, "high": high, "lines": lines}
