"""A fit as a short table for the terminal, and the number formats that the page shares."""

import math

import pandas as pd

from spikeslab.regression.encoding import INTERCEPT
from spikeslab.regression.result import Fit
from spikeslab.tables.messages import counted, listed

_SHOWN = 20


def figure(value: float) -> str:
    """Three significant digits, in fixed notation for everyday sizes."""
    if math.isnan(value):
        return "-"
    if 100 <= abs(value) < 1e7:
        return f"{value:,.0f}"
    return "0" if value == 0 else f"{value:#.3g}".rstrip(".")


def leading(summary: pd.DataFrame, count: int) -> pd.DataFrame:
    """The rows of the most probable terms; among equals, the clearest effect first."""
    terms = summary.drop(index=INTERCEPT)
    clarity = (terms["mean"] / terms["sd"]).abs()
    return terms.assign(clarity=clarity).nlargest(count, ["pip", "clarity"])[summary.columns]


def short_table(fit: Fit, summary: pd.DataFrame) -> str:
    """The leading terms, the noise, the model size and any groups."""
    shown = pd.concat([leading(summary, _SHOWN), summary.loc[[INTERCEPT]]])
    table = shown[["mean", "sd", "lower", "upper"]].map(figure)
    table.insert(0, "pip", shown["pip"].map("{:.3f}".format))
    table.index = pd.Index([_printable(term) for term in shown.index])
    table.columns.name = "term"
    lines = [
        f"{_printable(fit.response)} on {counted(len(fit.terms), 'term')}, "
        f"from {counted(fit.rows, 'row')}; intervals are 95%",
        "",
        table.to_string(col_space=8),
    ]
    if len(fit.terms) > _SHOWN:
        lines.append(f"({counted(len(fit.terms) - _SHOWN, 'less probable term')} not shown)")
    parameters = fit.parameters()
    noise, size = parameters.loc["sigma"], parameters.loc["model_size"]
    lines += [
        "",
        f"noise sd {figure(noise['mean'])} ({figure(noise['lower'])} to {figure(noise['upper'])}); "
        f"terms selected {size['mean']:.1f} ({size['lower']:.0f} to {size['upper']:.0f})",
    ]
    lines += [
        f"{'collinear' if group.collinear else 'correlated'}: "
        f"{listed(map(_printable, group.terms), 6)} (at least one included: {group.pip:.3f})"
        for group in fit.groups[:5]
    ]
    return "\n".join(lines)


def _printable(name: str, limit: int = 40) -> str:
    """A name that cannot break the table's lines or send codes to the terminal."""
    name = name if name.isprintable() else repr(name)[1:-1]
    return name if len(name) <= limit else f"{name[: limit // 2 - 3]}...{name[-limit // 2 :]}"
