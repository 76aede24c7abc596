"""Look up what a run measured on the paper's own cells."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spikeslab.experiments.verdicts import Estimate, Share

RHOS = (0.0, 0.3, 0.6, 0.9)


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
        return {
            "mala": shared | {"step_size=0.2"},
            "hmc": shared | {f"step_size={setting.hmc_step}", "leapfrog_steps=10"},
            "wbb": {"prior_weight=fixed"},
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

    def _values(self, score: str, setting: Setting, arm: Arm, rhos: Sequence[float]) -> pd.Series:
        """A score by (ρ, replicate); empty unless every ρ ran. The largest matching row is used."""
        found = {}
        for rho in rhos:
            rows = self._rows(setting, rho, arm.wrong_slab)
            rows = rows[(rows["method"] == arm.method) & (rows["thin"] == arm.thin)]
            matching = [
                number
                for number, row in rows.sort_values(["draws", "replicates"]).iterrows()
                if row["replicates"] and arm.options(setting) <= set(row["options"].split(", "))
            ]
            if not matching:
                return pd.Series(dtype=float)
            found[rho] = self._scores[matching[-1]][score]
        return pd.concat(found)

    def acceptance(self, setting: Setting, arm: Arm, rho: float) -> Estimate:
        return Estimate.mean(self._values("acceptance", setting, arm, [rho]))

    def coverage(self, setting: Setting, arm: Arm, rhos: Sequence[float] = RHOS) -> Estimate:
        return Estimate.mean(self._values("coverage", setting, arm, rhos), 1 / setting.d)

    def gain(
        self, setting: Setting, arm: Arm, other: Arm, rhos: Sequence[float] = RHOS
    ) -> Estimate:
        """The coverage of `arm` less that of `other`, paired on the same data sets."""
        first, second = (self._values("coverage", setting, each, rhos) for each in (arm, other))
        if first.empty or second.empty:
            return Estimate()
        return Estimate.mean((first - second).dropna(), 1 / setting.d)

    def feasible(self, setting: Setting, rho: float) -> Estimate:
        rows = self._rows(setting, rho)
        if rows.empty:
            return Estimate()
        row = rows.loc[rows["designs"].idxmax()]
        return Share.of(round(row["feasible_share"] * row["designs"]), int(row["designs"]))
