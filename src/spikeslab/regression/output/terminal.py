"""A fit as a short table for the terminal, and the number formats that the page shares."""

import math

import numpy as np
import pandas as pd

from spikeslab.regression.data.encoding import INTERCEPT
from spikeslab.regression.estimates.groups import WORTH_REPORTING
from spikeslab.regression.families.registry import FAMILIES
from spikeslab.regression.output.digest import Digest
from spikeslab.regression.record import Record, as_odds_ratios
from spikeslab.tables.messages import counted, listed

_SHOWN, _GROUPS, _LEVELS = 20, 5, 6
_ENDS = ["mean", "lower", "upper"]


def figure(value: float) -> str:
    """Three significant digits, in fixed notation for everyday sizes."""
    if math.isnan(value):
        return "-"
    if 100 <= abs(value) < 1e7:
        return f"{value:,.0f}"
    return "0" if value == 0 else f"{value:#.3g}".rstrip(".")


def ratio(value: float) -> str:
    """An odds ratio. One near 1 gets the decimals that show its distance from 1."""
    if not 0 < abs(value - 1) < 0.1:
        return "1" if value == 1 else figure(value)
    return f"{value:.{3 if abs(value - 1) >= 0.01 else 4}f}"


def evidence(bayes_factor: float) -> str:
    """Beyond 1,000, too few draws leave the term out to say more."""
    return ">1,000" if bayes_factor > 1000 else figure(bayes_factor)


def leading(summary: pd.DataFrame, count: int) -> pd.DataFrame:
    """The rows of the most probable terms; among equals, the clearest effect first."""
    terms = summary.drop(index=INTERCEPT, errors="ignore")
    clarity = (terms["mean"] / terms["sd"]).abs()
    return terms.assign(clarity=clarity).nlargest(count, ["pip", "clarity"])[summary.columns]


def short_table(fit: Record, digest: Digest) -> str:
    """The leading terms, the noise, the model size, R², the factors and the credible sets."""
    summary = digest.summary
    shown = pd.concat([leading(summary, _SHOWN), summary[len(fit.terms) :]])
    table = shown[["mean", "sd", "lower", "upper"]].map(figure)
    table.insert(0, "pip", shown["pip"].map("{:.3f}".format))
    table["Bayes factor"] = shown["bayes_factor"].map(evidence)
    if FAMILIES[fit.family].in_log_odds:
        table["odds ratio"] = [*as_odds_ratios(shown[:-1])["odds_ratio"].map(ratio), "-"]
    table.index = pd.Index([_printable(term) for term in shown.index])
    table.columns.name = "term"
    lines = [*_heading(fit), "", table.to_string(col_space=8)]
    if len(fit.terms) > _SHOWN:
        lines.append(f"({counted(len(fit.terms) - _SHOWN, 'less probable term')} not shown)")
    lines += ["", _parameters(fit, digest.parameters), *_goodness(fit)]
    if len(digest.factors):
        factors = (f"{_printable(name)} {pip:.3f}" for name, pip in digest.factors["pip"].items())
        what = "any term" if fit.formula else "factors, any level"
        lines.append(f"{what} included: {listed(factors, _GROUPS)}")
    lines += _contrasts(digest)
    if digest.sets is not None:
        lines += ["", *_credible_sets(digest.sets)]
    lines += [
        f"{'collinear' if group.collinear else 'correlated'}: "
        f"{listed(map(_printable, group.terms), 6)} (at least one included: {group.pip:.3f})"
        for group in digest.groups[:_GROUPS]
        if group.pip >= WORTH_REPORTING
    ]
    lines += [f"remark: {_printable(remark, 400)}" for remark in fit.remarks]
    return "\n".join(lines)


def _heading(fit: Record) -> list[str]:
    """What was fitted, and a line for each way in which it is not a plain Gaussian regression."""
    source = "summary statistics of " if fit.source == "summary" else ""
    lines = [
        f"{_printable(fit.response)} on {counted(len(fit.terms), 'term')}, "
        f"from {source}{counted(fit.rows, 'row')}; intervals are 95%"
    ]
    if fit.source == "summary":
        lines.append("coefficients are in sds of the response per sd of the term")
    if fit.formula:
        lines.append(f"formula: {_printable(fit.formula, 200)}")
    if per_row := [
        f"{role}: {_printable(name or 'as given')}" for role, name in fit.per_row.items()
    ]:
        lines.append("; ".join(per_row))
    if fit.levels:
        zero, one = (f"{_printable(fit.response)} = {_printable(level)}" for level in fit.levels)
        lines.append(f"{one} counts as 1, and {zero} as 0")
    if remark := FAMILIES[fit.family].wording.remark:
        lines.append(remark)
    if fit.weighting:
        column = f" by {_printable(fit.weighting.column)}" if fit.weighting.column else ""
        lines.append(f"rows are weighted{column}, with mean weight {figure(fit.weighting.mean)}")
    if fit.priors.odds:
        odds = (f"{_printable(term)} {x:g}" for term, x in fit.priors.odds.items())
        lines.append(f"prior odds multiplied: {listed(odds, _GROUPS)}")
    return lines


def effect_titles(fit: Record) -> dict[str, str]:
    """For the sds of any random effects, by their names among the parameters."""
    titles = [
        f"sd between the {len(v.levels or ()):,} levels of {v.name}" for v in fit.encoding.random
    ]
    names = fit.effects.named_sds(fit.encoding) if fit.effects else ()
    return dict(zip(names, [*titles, "sd of the background"], strict=False))


def _parameters(fit: Record, parameters: pd.DataFrame) -> str:
    size = parameters.loc["model_size"]
    titles = dict(FAMILIES[fit.family].parameters)
    if fit.weighting:
        titles["sigma"] += " at weight 1:"
    titles |= {name: _printable(title, 80) for name, title in effect_titles(fit).items()}
    parts = [
        "{} {} ({} to {})".format(title, *parameters.loc[name, _ENDS].map(figure))
        for name, title in titles.items()
    ]
    parts.append(f"terms selected {size['mean']:.1f} ({size['lower']:.0f} to {size['upper']:.0f})")
    return "; ".join(parts)


def _goodness(fit: Record) -> list[str]:
    lines = []
    if fit.discounted:
        rows = (f"{_printable(row.row)} ({row.observed:g})" for row in fit.discounted)
        lines.append(f"discounted, and not counted in R-squared: {listed(rows, _GROUPS)}")
    if fit.goodness is not None:
        crossed, auc = fit.goodness.r_squared_cv, fit.goodness.auc
        left_out = "" if crossed is None else f"; {crossed:.3f} for a row left out"
        ranking = "" if auc is None else f"; AUC on the fitted rows {auc:.3f}"
        lines.append(f"R-squared {fit.goodness.r_squared:.3f}{left_out}{ranking}")
    return lines


def clearest(table: pd.DataFrame, count: int) -> pd.DataFrame:
    """The rows whose means are the most sds from zero, in their own order."""
    clarity = (table["mean"] / table["sd"]).abs().to_numpy()
    return table.iloc[np.sort(np.argsort(-clarity, kind="stable")[:count])]


def _contrasts(digest: Digest) -> list[str]:
    lines = []
    for (name, first), table in list(digest.contrasts.items())[:_GROUPS]:
        lines += ["", f"levels of {_printable(name)}, against {_printable(first)}:"]
        for level, (mean, lower, upper) in clearest(table, _LEVELS)[_ENDS].map(figure).iterrows():
            lines.append(f"  {_printable(str(level))}: {mean} ({lower} to {upper})")
        if len(table) > _LEVELS:
            lines.append(f"  ({counted(len(table) - _LEVELS, 'less clear level')} not shown)")
    return lines


def _credible_sets(sets: pd.DataFrame) -> list[str]:
    if sets.empty:
        return ["no credible set: no term or set of correlated terms reaches probability 0.95"]
    single = [f"{{{_printable(terms[0])}}}" for terms in sets["terms"] if len(terms) == 1]
    larger = [
        f"  {{{listed(map(_printable, terms), 6)}}}: probability {probability:.3f}, "
        f"|correlation| at least {purity:.2f}"
        for terms, probability, purity in sets.itertuples(index=False)
        if len(terms) > 1
    ]
    lines = [f"{counted(len(sets), 'credible set')}, each with probability 0.95 of an effect:"]
    lines += [f"  {listed(single, 8)}"] if single else []
    more = [f"  and {len(larger) - _GROUPS} more"] if len(larger) > _GROUPS else []
    return lines + larger[:_GROUPS] + more


def _printable(name: str, limit: int = 40) -> str:
    """A name that cannot break the table's lines or send codes to the terminal."""
    name = name if name.isprintable() else repr(name)[1:-1]
    return name if len(name) <= limit else f"{name[: limit // 2 - 3]}...{name[-limit // 2 :]}"
