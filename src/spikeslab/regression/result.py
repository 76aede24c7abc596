"""`Fit`: a fitted regression, in the user's units."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csc_array, hstack

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.regression.encoding import INTERCEPT, Encoding, complete_rows
from spikeslab.regression.prediction import predictive_interval, predictive_mean
from spikeslab.regression.priors import Priors
from spikeslab.regression.structure import Group, count_models
from spikeslab.tables.messages import named, warn
from spikeslab.tables.reading import Data, as_table
from spikeslab.tables.table import Indices

# A dense array of draws, for ArviZ, has at most this many numbers unless the user asks for more.
_DENSE_CELLS = 5_000_000
_PREDICTION_CELLS = 4_000_000
_IN_UNITS = ["mean", "sd", "lower", "upper", "mean_if_included"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """What `fit` and `load_fit` return.

    Attributes:
        beta: The coefficients, sparse: a row per draw, chain after chain, and a column per term.
        baseline: Draws of the mean response where each term is at its mean, `centres`.
        sigma: Draws of the noise sd. Like `baseline`, `q` and `slab_sd`, it is (chains, draws).
        units: What a standardised coefficient of 1 is for each term.
        groups: Terms that are collinear or strongly correlated, and so share one effect.
        feasible: Whether the paper's condition holds at the posterior medians.
        sampling: The arguments that size the run, the seed, and the factor `effort` by which the
            sampler raised `thin`.
        notes: What the `DataWarning`s said.
        concerns: Signs that the chains have not mixed.
    """

    response: str
    rows: int
    encoding: Encoding
    centres: Array
    units: Array
    beta: csc_array
    baseline: Array
    sigma: Array
    q: Array
    slab_sd: Array
    priors: Priors
    sampling: dict[str, Any]
    groups: tuple[Group, ...]
    feasible: bool
    feasibility_margin: float
    notes: tuple[str, ...]
    concerns: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Fit of {self.response!r} on {len(self.terms):,} terms, from {self.rows:,} rows>"

    @property
    def terms(self) -> list[str]:
        """The names of the columns of `beta`."""
        return list(self.encoding.terms)

    @property
    def pip(self) -> pd.Series:
        """Each term's posterior probability of inclusion."""
        share = np.diff(self.beta.indptr) / self.beta.shape[0]
        return pd.Series(share, pd.Index(self.terms, name="term"), name="pip")

    @property
    def intercept(self) -> Array:
        """Draws of the mean response where every term is zero."""
        return self.baseline - (self.beta @ self.centres).reshape(self.baseline.shape)

    @property
    def model_size(self) -> Indices:
        """Draws of the number of selected terms. Always-included terms do not count."""
        nonzero = np.bincount(self.beta.indices, minlength=self.beta.shape[0])
        return nonzero.reshape(self.sigma.shape) - self.encoding.always.sum()

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """A row per term and one for the intercept, with central `level` intervals."""
        draws = hstack([self.beta, csc_array(self.intercept.reshape(-1, 1))], "csc")
        units = np.append(self.units, np.abs(self.intercept).max())
        return self._summarise(draws, [*self.terms, INTERCEPT], units, level)

    def parameters(self, level: float = 0.95) -> pd.DataFrame:
        """The same summary for σ, q, the slab's sd and the model size."""
        names = ["sigma", "q", "slab_sd", "model_size"]
        draws = csc_array(np.column_stack([getattr(self, name).ravel() for name in names]))
        table = self._summarise(draws, names, np.array([self.sigma.max(), 1, 1, 1]), level)
        return table.drop(columns=["pip", "mean_if_included"]).rename_axis("parameter")

    def _summarise(
        self, draws: csc_array, names: list[str], units: Array, level: float
    ) -> pd.DataFrame:
        """Summaries are taken near unit scale, where no square overflows or vanishes."""
        from spikeslab.samplers.table import DrawTable

        units = np.ldexp(1.0, np.frexp(units)[1])  # powers of two, so that dividing is exact
        draws.data = draws.data / np.repeat(units, np.diff(draws.indptr))
        table = DrawTable(draws, len(self.sigma)).summary(names, level)
        table[_IN_UNITS] = table[_IN_UNITS].mul(units, axis=0)
        return table

    def models(self, top: int = 10) -> pd.DataFrame:
        """The most probable sets of selected terms: `terms`, `size` and `probability`."""
        free = np.flatnonzero(~self.encoding.always)
        common = count_models(self.beta[:, free]).most_common(checks.count("top", top))
        terms = self.terms
        rows = [
            (tuple(terms[free[j]] for j in model), len(model), draws / self.sigma.size)
            for model, draws in common
        ]
        return pd.DataFrame(rows, columns=["terms", "size", "probability"])

    def predict(
        self,
        data: Data,
        level: float = 0.95,
        *,
        encoding: str | None = None,
        decimal: str | None = None,
        sheet: str | None = None,
    ) -> pd.DataFrame:
        """The `mean` of a new response, and its interval from `lower` to `upper`, for each row.

        Columns are matched by name. A row with a missing predictor gets NaN, so the result lines
        up with `data`. The interval includes the noise. The other arguments are those of `fit`.
        """
        level = checks.fraction("level", level)
        names = [variable.name for variable in self.encoding.variables]
        table = as_table(data, names, encoding=encoding, decimal=decimal, sheet=sheet)
        values, notes = self.encoding.read(table)
        rows, incomplete = complete_rows(names, values)
        warn(table.notes + notes + ([f"no prediction for {incomplete}"] if incomplete else []))

        result = np.full((len(table), 3), np.nan)
        baseline, sigma = self.baseline.ravel(), self.sigma.ravel()
        step = max(1, _PREDICTION_CELLS // len(self.centres))
        for start in range(0, len(rows), step):
            block = rows[start : start + step]
            centred = self.encoding.matrix(values, block) - self.centres
            result[block, 0] = predictive_mean(centred, self.beta, baseline)
            result[block, 1:] = predictive_interval(centred, self.beta, baseline, sigma, level)
        index = data.index if isinstance(data, pd.DataFrame) else None
        return pd.DataFrame(result, index, columns=["mean", "lower", "upper"])

    def dense_draws(self, terms: list[str] | None = None) -> tuple[list[str], dict[str, Array]]:
        """Some terms, and every quantity's draws as arrays whose first axes are (chain, draw).

        By default these are all the terms or, for a wide fit, the most probable that fit in 40 MB.
        """
        pip = self.pip
        if terms is None:
            most = max(1, _DENSE_CELLS // self.sigma.size)
            columns = np.sort(np.argsort(-pip.to_numpy(), kind="stable")[:most])
        else:
            terms = [terms] if isinstance(terms, str) else list(terms)
            columns = pip.index.get_indexer(terms)
            if unknown := [term for term, j in zip(terms, columns, strict=True) if j < 0]:
                raise ValueError(f"terms: the fit has no term {named(unknown)}")
        checks.fits_in_memory("these draws", 8 * self.sigma.size * len(columns), "name fewer terms")
        beta = self.beta[:, columns].toarray().reshape(*self.sigma.shape, len(columns))
        others = ("intercept", "baseline", "sigma", "q", "slab_sd", "model_size")
        return list(pip.index[columns]), {"beta": beta} | {n: getattr(self, n) for n in others}

    def to_arviz(self, terms: list[str] | None = None) -> Any:
        """The draws of `dense_draws` as ArviZ's `InferenceData` or, from ArviZ 1.0, `DataTree`."""
        import arviz

        terms, posterior = self.dense_draws(terms)
        labels: dict[str, Any] = {"coords": {"term": terms}, "dims": {"beta": ["term"]}}
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(posterior=posterior, **labels)
        return arviz.from_dict({"posterior": posterior}, **labels)

    def save(self, folder: str | Path) -> None:
        """Write the summary, the draws and the report to a folder that `load_fit` opens."""
        from spikeslab.regression.output.folder import save_fit

        save_fit(self, folder)
