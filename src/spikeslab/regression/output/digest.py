"""The tables that the terminal, the page and the saved folder share, each computed once."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spikeslab.arrays import Indices
from spikeslab.regression.estimates.groups import Group
from spikeslab.regression.record import Record

# The outputs show the contrasts of this many factors.
_CONTRASTED = 10


@dataclass(frozen=True, eq=False)
class Digest:
    summary: pd.DataFrame
    parameters: pd.DataFrame
    # None for a fit that was saved in format 1, or has nothing to select.
    sets: pd.DataFrame | None
    # Columns with several terms under selection: `terms`, `pip`, and the same by `chance`.
    factors: pd.DataFrame
    # By a factor's name and its first level, for those that matter and have no reference.
    contrasts: dict[tuple[str, str], pd.DataFrame]
    # The groups that no credible set speaks for.
    groups: list[Group]
    # None for a fit without random effects.
    effects: pd.DataFrame | None

    @classmethod
    def of(cls, fit: Record) -> "Digest":
        sets = (
            None if fit.correlations is None or fit.encoding.always.all() else fit.credible_sets()
        )
        in_sets = set() if sets is None else {term for terms in sets["terms"] for term in terms}
        groups = [g for g in fit.groups if in_sets.isdisjoint(g.terms)]
        effects = fit.effects and fit.random_effects()
        factors = _factors(fit)
        contrasts = _contrasts(fit, factors)
        return cls(fit.summary(), fit.parameters(), sets, factors, contrasts, groups, effects)


def _factors(fit: Record) -> pd.DataFrame:
    wholes, owners = fit.encoding.wholes
    sizes = np.bincount(owners[~fit.encoding.always])
    several = np.flatnonzero(sizes > 1)
    names = [wholes[j] for j in several]
    table = fit.variable_pip.loc[names].to_frame().assign(terms=sizes[several])
    table["chance"] = [_chance(fit, np.flatnonzero(owners == j)) for j in several]
    return table.sort_values("pip", ascending=False, kind="stable")


def _contrasts(fit: Record, factors: pd.DataFrame) -> dict[tuple[str, str], pd.DataFrame]:
    """With a term for every level, each one's interval can hold zero though they surely differ."""
    variables = (fit.encoding.variables[j] for j in fit.encoding.exhaustive)
    firsts = {v.name: v.levels[0] for v in variables if v.levels}
    matter = factors.index[factors["pip"] > factors["chance"].clip(lower=0.5, upper=0.95)]
    names = [name for name in matter if name in firsts][:_CONTRASTED]
    return {(name, firsts[name]): fit.contrasts(name) for name in names}


def _chance(fit: Record, terms: Indices) -> float:
    """The probability that any of the terms is included, given q and their prior odds alone."""
    odds = Counter(fit.priors.odds.get(fit.encoding.terms[j], 1.0) for j in terms)
    absent = [((1 - fit.q) / (1 - fit.q + x * fit.q)) ** count for x, count in odds.items()]
    return float(1 - np.prod(absent, axis=0).mean())
