"""The report: one HTML page with inline SVG, no script and nothing to fetch."""

from importlib import resources
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from spikeslab import __version__
from spikeslab.checks import Array
from spikeslab.regression.data.encoding import INTERCEPT
from spikeslab.regression.data.matrices import spaced
from spikeslab.regression.estimates.goodness import DISCOUNTED
from spikeslab.regression.estimates.groups import CORRELATED
from spikeslab.regression.families.registry import FAMILIES
from spikeslab.regression.output.digest import Digest
from spikeslab.regression.output.scatter import place
from spikeslab.regression.output.terminal import (
    clearest,
    effect_titles,
    evidence,
    figure,
    leading,
    ratio,
)
from spikeslab.regression.record import Record, as_odds_ratios
from spikeslab.tables.messages import counted, listed

_TERMS = 40
_BARS, _EFFECTS, _LEVELS = 30, 10, 15
_TRACE_POINTS = 200


def render(fit: Record, digest: Digest) -> str:
    """The page for a fit. Every name is escaped."""
    summary, family = digest.summary, FAMILIES[fit.family]
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(figure=figure, ratio=ratio, counted=counted, listed=listed)
    environment.filters["evidence"] = evidence
    source = resources.files(__package__).joinpath("report.html.jinja").read_text("utf-8")
    terms, zero = _terms(fit, summary)
    traced = {
        title.capitalize(): fit.family_draws[name] for name, title in family.parameters.items()
    }
    traced |= {family.wording.baseline: fit.baseline, "Model size": fit.model_size.astype(float)}
    sds, effects = fit.effects.named_sds(fit.encoding) if fit.effects else {}, digest.effects
    traced |= {title: sds[name] for name, title in effect_titles(fit).items()}
    if effects is not None:
        effects = clearest(effects, _EFFECTS)
    means = {name: figure(mean) for name, mean in digest.parameters["mean"].items()}
    medians = {name: np.median(draws) for name, draws in fit.family_draws.items()}
    plots = family.plots(fit.goodness, medians, bool(fit.weighting)) if fit.goodness else []
    return environment.from_string(source).render(
        fit=fit,
        family=family,
        noise=family.wording.noise.format(**means),
        version=__version__,
        terms=terms,
        zero=zero,
        intercept=summary.loc[INTERCEPT].to_dict() if fit.source == "rows" else None,
        ratios=_ratios(summary) if family.in_log_odds else [],
        forced=int(fit.encoding.always.sum()),
        likely=int((fit.pip[~fit.encoding.always] > 0.5).sum()),
        references=[(v.name, v.reference) for v in fit.encoding.variables if v.reference],
        factors=digest.factors.reset_index().to_dict("records"),
        contrasts=[
            (name, first, clearest(table, _LEVELS).reset_index().to_dict("records"), len(table))
            for (name, first), table in digest.contrasts.items()
        ],
        sets=None if digest.sets is None else digest.sets.to_dict("records"),
        plots=list(map(place, plots)),
        parameters=digest.parameters.to_dict("index"),
        sizes=_histogram(fit.model_size.ravel()),
        models=fit.models().to_dict("records"),
        groups=digest.groups,
        effect_titles=effect_titles(fit),
        effects=[] if effects is None else effects.reset_index().to_dict("records"),
        correlated=CORRELATED,
        traces={title: _trace(trace) for title, trace in traced.items() if title},
        least_discount=DISCOUNTED,
    )


def _terms(fit: Record, summary: pd.DataFrame) -> tuple[list[dict[str, Any]], float]:
    """The leading terms with their standardised intervals as percentages of an axis; its zero."""
    shown = leading(summary, _TERMS)
    columns = summary.index.get_indexer(shown.index)
    ends = shown[["lower", "mean", "upper"]].to_numpy() / fit.units[columns, None]
    low, high = ends.min(initial=0), ends.max(initial=0)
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
    picks = spaced(values.shape[1], _TRACE_POINTS)
    low, high = values[:, picks].min(), values[:, picks].max()
    heights = (values[:, picks] - low) / ((high - low) or 1.0)
    xs = np.linspace(0, 100, len(picks))
    lines = [
        " ".join(f"{x:.1f},{100 * (1 - y):.0f}" for x, y in zip(xs, chain, strict=True))
        for chain in heights[:8]
    ]
    return {"low": low, "high": high, "lines": lines}
