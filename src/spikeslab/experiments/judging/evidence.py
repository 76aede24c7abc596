"""Look up what a run measured on the paper's own cells."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spikeslab.experiments.judging.verdicts import Estimate, Inconclusive, Share

RHOS = (0.0, 0.3, 0.6, 0.9)
STEPS = 10_000  # the paper's draws, and its least burn-in


@dataclass(frozen=True)
class Setting:
    title: str
    n: int
    d: int
    q: float
    slab: str
    sigma: float
    hmc_step: float


# These are written out, not read from the config: an altered experiment says nothing of a claim.
SETTING_1 = Setting("Setting I", 100, 50, 0.2, "gaussian", 3 * math.sqrt(50), 0.4)
SETTING_2 = Setting("Setting II", 100, 30, 0.7, "laplace", 3 * math.sqrt(30), 0.5)
INSIDE = (SETTING_1, SETTING_2)
OUTSIDE = (
    Setting("n = 5, Gaussian slab", 5, 20, 0.2, "gaussian", 1.0, 0.4),
    Setting("n = 5, Laplace slab", 5, 20, 0.2, "laplace", 1.0, 0.5),
)


@dataclass(frozen=True)
class Arm:
    """A method as the paper runs it, apart from the differences named here."""

    method: str
    wrong_slab: bool = False
    thin: int = 1
    retry: bool = False
    mass: str = "identity"

    def options(self, setting: Setting) -> set[str]:
        """What the `options` column must include."""
        shared = {"gamma_offset=0.1", f"retry={self.retry}", f"mass={self.mass}"}
        relaxed = {"lambda0=100", "lambda1=None"}
        return {
            "mala": shared | {"step_size=0.2"},
            "hmc": shared | {f"step_size={setting.hmc_step}", "leapfrog_steps=10"},
            "ssvs": relaxed | {"indicator_given=beta"},
            "wbb": relaxed | {"search=global", "prior_weight=fixed"},
            "bbssl": relaxed | {"search=global", "alpha=3"},
        }.get(self.method, set())


class Evidence:
    """A run's tables. Whatever it lacks is reported as a missing estimate."""

    def __init__(self, tables: Mapping[str, pd.DataFrame]) -> None:
        self.tables = tables
        self._scores = dict(list(tables["replicates"].set_index("replicate").groupby("row")))

    def _rows(self, setting: Setting, rho: float, wrong_slab: bool = False) -> pd.DataFrame:
        table = self.tables["coverage"]
        numbers = [setting.n, setting.d, setting.q, setting.sigma, rho]
        same = np.isclose(table[["n", "d", "q", "sigma", "rho"]], numbers).all(axis=1)
        wrong = table["assumed_slab"] != table["slab"]
        return table[same & (table["slab"] == setting.slab) & (wrong == wrong_slab)]

    def _find(self, setting: Setting, arm: Arm, rhos: Sequence[float]) -> dict[float, int]:
        """The largest matching row at each ρ; none unless every ρ ran."""
        found = {}
        for rho in rhos:
            rows = self._rows(setting, rho, arm.wrong_slab)
            rows = rows[(rows["method"] == arm.method) & (rows["thin"] == arm.thin)]
            for row in sorted(rows.itertuples(), key=lambda row: (row.draws, row.replicates)):
                if row.replicates and arm.options(setting) <= set(row.options.split(", ")):
                    found[rho] = row.Index
        return found if len(found) == len(rhos) else {}

    def _coverages(self, found: Mapping[float, int]) -> pd.Series:
        return pd.concat({rho: self._scores[row]["coverage"] for rho, row in found.items()})

    def _kind(self, *numbers: int) -> type[Estimate]:
        """Coverage depends on a chain's length: one shorter than the paper's settles nothing."""
        rows = self.tables["coverage"].loc[list(numbers)]
        cold = rows["method"].isin(["mala", "hmc"]) & (rows["burn_in"] < STEPS * rows["thin"])
        return Inconclusive if (cold | (rows["draws"] < STEPS)).any() else Estimate

    def acceptance(self, setting: Setting, arm: Arm, rho: float) -> Estimate:
        found = self._find(setting, arm, [rho])
        return Estimate.mean(self._scores[found[rho]]["acceptance"]) if found else Estimate()

    def coverage(self, setting: Setting, arm: Arm, rhos: Sequence[float] = RHOS) -> Estimate:
        found = self._find(setting, arm, rhos)
        if not found:
            return Estimate()
        return self._kind(*found.values()).mean(self._coverages(found), 1 / setting.d)

    def gain(
        self, setting: Setting, arm: Arm, other: Arm, rhos: Sequence[float] = RHOS
    ) -> Estimate:
        """The coverage of `arm` less that of `other`, paired on the same data sets."""
        first, second = self._find(setting, arm, rhos), self._find(setting, other, rhos)
        if not (first and second):
            return Estimate()
        differences = (self._coverages(first) - self._coverages(second)).dropna()
        return self._kind(*first.values(), *second.values()).mean(differences, 1 / setting.d)

    def feasible(self, setting: Setting, rho: float) -> Estimate:
        rows = self._rows(setting, rho)
        if rows.empty:
            return Estimate()
        row = rows.loc[rows["designs"].idxmax()]
        return Share.of(round(row["feasible_share"] * row["designs"]), int(row["designs"]))
