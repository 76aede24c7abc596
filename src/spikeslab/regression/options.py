"""The keywords of `fit`, in groups. Each has its default and its flag's help here, once.

`fit` documents them. The command reads this module for its flags, so it imports nothing heavy.
"""

# ruff: noqa: RUF009 (`_option` returns a dataclass field)

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple


class Flag(NamedTuple):
    help: str
    metavar: str = "NAME"
    # What the flag's text is read as. A list, a tuple and a dict are separated by commas.
    kind: type = str


def _option(default: Any, *flag: Any) -> Any:
    return field(default=default, metadata={"flag": Flag(*flag)})


@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    """The model."""

    formula: str | None = _option(
        None, "the response and the terms, as in 'y ~ . + a:b + log(x)'", "TEXT"
    )
    family: str | None = _option(
        None,
        "such as student (heavy tails), binomial (logistic), negative_binomial (counts) or tobit "
        "(a floor or ceiling); by default binomial for a response of two words, such as yes and "
        "no, and otherwise gaussian",
    )
    limits: Any = _option(
        None, "the floor and ceiling of a tobit response, as in 0,None", "LOW,HIGH", tuple
    )
    weights: Any = _option(None, "a column that divides the variance of each row's noise")
    frequency: Any = _option(None, "a column that says how many rows each one stands for")
    # From an estimator, a `PerRow`. It is like `frequency`, but can hold fractions.
    sample_weight: Any = None
    trials: Any = _option(None, "a column of the trials whose successes the response counts")
    exposure: Any = _option(
        None, "a column of the time or area over which the response was counted"
    )
    background: bool = _option(False, "give every term a small effect as well", "", bool)


@dataclass(frozen=True, kw_only=True)
class ColumnOptions:
    """The columns."""

    random: Any = _option(
        None, "factors whose levels get intercepts with a learned sd, such as subjects", "A,B", list
    )
    always: Any = _option(None, "columns that are in every model", "A,B", list)
    drop: Any = _option(None, "columns to ignore", "A,B", list)
    factors: Any = _option(
        None, "columns to code as factors even if they hold numbers", "A,B", list
    )
    reference: Mapping[str, Any] | None = _option(
        None,
        "compare a factor's other levels with this one (default: a term for every level); for a "
        "response with two levels, the one that counts as 0",
        "A=LEVEL",
        dict,
    )
    missing: str = _option("drop", "drop leaves out rows with gaps; impute fills the gaps", "HOW")
    missing_values: Any = _option(
        None, "codes that stand for a gap, as in --missing-values=-9", "A,B", list
    )


@dataclass(frozen=True, kw_only=True)
class PriorOptions:
    """The priors. Each parameter is learned unless it is fixed."""

    slab: str = _option("gaussian", "gaussian or laplace")
    sigma: Any = _option(None, "fix the noise sd, in the response's units", "X", float)
    q: Any = _option(None, "fix the prior probability of inclusion", "X", float)
    slab_sd: Any = _option(None, "fix the slab's sd, in response sds per predictor sd", "X", float)
    df: Any = _option(None, "fix the degrees of freedom of the student family", "X", float)
    prior_odds: Any = _option(
        None, "two columns: a term, and what multiplies its prior odds of inclusion", "FILE"
    )


@dataclass(frozen=True, kw_only=True)
class SamplingOptions:
    """The run."""

    draws: int = _option(5_000, "draws kept per chain", "N", int)
    burn_in: int = _option(2_000, "steps discarded per chain", "N", int)
    thin: int = _option(1, "steps per draw kept", "N", int)
    chains: int = _option(4, "independent chains", "N", int)
    seed: int | None = _option(None, "fixes the draws (default 0)", "N", int)
    threads: int | None = _option(None, "chains run at once (default one per core)", "N", int)
    progress: bool | None = None


@dataclass(frozen=True, kw_only=True)
class ReadingOptions:
    """How to read a file. These are needed only where it is ambiguous."""

    encoding: str | None = _option(None, "such as cp1251 or gbk")
    decimal: str | None = _option(None, "the decimal mark: . or ,", "MARK")
    sheet: str | None = _option(None, "the sheet of a workbook")
    transpose: bool = _option(False, "the file has a row for each variable", "", bool)


class Options(NamedTuple):
    model: ModelOptions
    columns: ColumnOptions
    priors: PriorOptions
    sampling: SamplingOptions
    reading: ReadingOptions

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Options":
        """The options among a call's arguments, with defaults for those that it lacks."""
        own = (
            group(**{f.name: arguments[f.name] for f in fields(group) if f.name in arguments})
            for group in GROUPS
        )
        return cls(*own)


GROUPS: tuple[Any, ...] = tuple(Options.__annotations__.values())
