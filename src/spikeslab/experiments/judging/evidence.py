"""Look up what a run measured on the paper's own cells."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, Self

import numpy as np
import pandas as pd

from spikeslab.checks import Array
from spikeslab.experiments.judging.verdicts import Estimate, Inconclusive
from spikeslab.experiments.scores.ordered import LEVEL
from spikeslab.experiments.settings import RHOS, STEPS, Setting
from spikeslab.experiments.table_files import as_in_paper, with_implied

TWO_STAGE = ("mala", "hmc")
Rhos = float | Sequence[float] | None  # one cell; or the mean over several, by default all

# The options under which a row counts, as the `options` column writes them. The baselines follow
# the R package, which the paper used, and WBB reweights the prior, as the paper describes it.
_TWO_STAGE = {"gamma_offset": "0.1", "retry": "False", "mass": "identity"}
_CORRECTED = {"acceptance_test": "corrected"}
_RELAXED = {"lambda0": "100", "lambda1": "None"}
_OPTIONS = {
    "mala": _TWO_STAGE | {"step_size": "0.2"},
    "hmc": _TWO_STAGE | _CORRECTED | {"leapfrog_steps": "10"},
    "ssvs": _RELAXED | {"indicator_given": "tau"},
    "wbb": _RELAXED | {"search": "local", "prior_weight": "random"},
    "bbssl": _RELAXED | {"search": "local", "alpha": "3"},
}


@dataclass(frozen=True)
class Arm:
    """A method as the paper runs it, apart from the differences named here."""

    method: str
    wrong_slab: bool = False
    thin: int = 1
    options: Mapping[str, str] = field(default_factory=dict)
    burn_in: int | None = None  # any


def _cell(row: Any) -> tuple[object, ...]:
    return row.n, row.d, row.q, row.slab, f"{row.sigma:.6g}"


class Evidence:
    """A run's tables. Whatever it lacks is reported as a missing estimate."""

    def __init__(self, tables: Mapping[str, pd.DataFrame]) -> None:
        self.tables = tables
        self.rhos: Sequence[float] = RHOS
        self._changes: Mapping[str, Mapping[str, str]] = {}
        scores = tables["replicates"].sort_values(["row", "replicate"])
        # Both have the same mean. The count stands in where the reference chains did not mix.
        sharp = scores.reindex(columns=["expected_coverage"]).squeeze(axis=1)
        scores["coverage"] = np.where(sharp.isna(), scores["coverage"], sharp)
        self._scores = {name: column.to_numpy() for name, column in scores.items()}
        self._places = scores.groupby("row").indices
        self._rows = defaultdict(list)
        rows = with_implied(tables["coverage"])
        best_last = {"draws": True, "replicates": True, "burn_in": False}
        rows = rows[as_in_paper(rows)].sort_values([*best_last], ascending=[*best_last.values()])
        for row in rows.itertuples():
            if row.replicates:
                pairs = (pair.partition("=")[::2] for pair in row.options.split(", "))
                options = _CORRECTED | dict(pairs)
                key = (_cell(row), row.rho, row.method, row.assumed_slab != row.slab, row.thin)
                self._rows[key].append((row, options))

    def under(self, methods: Sequence[str], option: str, value: str, rhos: Sequence[float]) -> Self:
        """The same run, read at `rhos` and with one option of some methods changed."""
        other = copy(self)
        changes = {method: {**self._changes.get(method, {}), option: value} for method in methods}
        other.rhos, other._changes = rhos, {**self._changes, **changes}
        return other

    def changed(self, method: str, option: str) -> str | None:
        """The value that `under` gave to an option."""
        return self._changes.get(method, {}).get(option)

    def values(self, methods: Sequence[str], option: str) -> set[str]:
        """Every value with which the run used an option."""
        rows = (pair for found in self._rows.values() for pair in found)
        return {options[option] for row, options in rows if row.method in methods}

    def _find(self, setting: Setting, arm: Arm, rho: float) -> Any:
        """The largest row that matches, or None."""
        wanted = {"step_size": f"{setting.hmc_step:g}"} if arm.method == "hmc" else {}
        for options in (_OPTIONS.get(arm.method), self._changes.get(arm.method), arm.options):
            wanted |= options or {}
        key = (_cell(setting), rho, arm.method, arm.wrong_slab, arm.thin)
        for row, options in reversed(self._rows.get(key, ())):
            if wanted.items() <= options.items() and arm.burn_in in (None, row.burn_in):
                return row
        return None

    def _paired(
        self, score: str, setting: Setting, arms: Sequence[Arm], rho: float
    ) -> tuple[type[Estimate], Array]:
        """The standing of some arms' scores, and each one's scores on the data sets that all have.

        Only the acceptance rate can be judged from a chain that is shorter than the paper's.
        """
        rows = [self._find(setting, arm, rho) for arm in arms]
        if None in rows:
            return Estimate, np.empty((len(arms), 0))
        places, replicate = [self._places[row.Index] for row in rows], self._scores["replicate"]
        shared = reduce(np.intersect1d, (replicate[each] for each in places))
        kept = [each[np.isin(replicate[each], shared)] for each in places]
        short = score != "acceptance" and any(
            row.draws < STEPS or (row.method in TWO_STAGE and row.burn_in < STEPS * row.thin)
            for row in rows
        )
        scores = np.array([self._scores[score][each] for each in kept], dtype=float)
        return Inconclusive if short else Estimate, scores

    def _estimate(
        self,
        quantity: Callable[..., Array],
        score: str,
        setting: Setting,
        arms: Sequence[Arm],
        rhos: Rhos,
    ) -> Estimate:
        """The mean of `quantity`, which is given each arm's scores in one cell."""
        cells = [
            self._paired(score, setting, arms, rho)
            for rho in np.atleast_1d(self.rhos if rhos is None else rhos)
        ]
        kind = Inconclusive if any(kind is Inconclusive for kind, _ in cells) else Estimate
        return kind.pooled([kind.mean(quantity(*scores)) for _, scores in cells])

    def mean(
        self, setting: Setting, arm: Arm, rhos: Rhos = None, score: str = "coverage"
    ) -> Estimate:
        """A score of `arm`."""
        return self._estimate(np.asarray, score, setting, [arm], rhos)

    def gain(
        self, setting: Setting, arm: Arm, other: Arm, rhos: Rhos = None, score: str = "coverage"
    ) -> Estimate:
        """A score of `arm` less that of `other`, paired on the same data sets."""
        return self._estimate(np.subtract, score, setting, [arm, other], rhos)

    def further_from_nominal(
        self, setting: Setting, arm: Arm, other: Arm, rhos: Rhos = None
    ) -> Estimate:
        """How much further the coverage of `arm` is from 0.95 than that of `other`, paired."""

        def further(*scores: Array) -> Array:
            ours, theirs = (np.copysign(1, each.sum()) * each for each in np.array(scores) - LEVEL)
            return ours - theirs

        return self._estimate(further, "coverage", setting, [arm, other], rhos)
