"""`Fit`: a fitted regression, in the user's units."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csc_array, csr_array, hstack

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.regression.credible import find_sets
from spikeslab.regression.encoding import INTERCEPT, Encoding
from spikeslab.regression.goodness import Goodness
from spikeslab.regression.groups import Correlations, Group, any_included
from spikeslab.regression.matrices import Matrix
from spikeslab.regression.new_rows import read_new_rows
from spikeslab.regression.prediction import COMPONENTS, Mixture, predictive_interval
from spikeslab.regression.predictors import Predictors
from spikeslab.regression.priors import Priors
from spikeslab.tables.messages import named, warn
from spikeslab.tables.reading import Data
from spikeslab.tables.table import Indices

# A dense array of draws, for ArviZ, has at most this many numbers unless the user asks for more.
_DENSE_CELLS = 5_000_000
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
        sampling: The arguments that size the run, the seed, the `sampler` that ran, and the
            factor `effort` by which it raised `thin`.
        notes: What the `DataWarning`s said.
        concerns: Signs that the chains have not mixed.
        correlations: Those of the most probable terms, from which credible sets are found.
        goodness: R² and the rows that the page plots. Like `correlations`, it is None for a fit
            that was saved in format 1.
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
    correlations: Correlations | None = None
    goodness: Goodness | None = None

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
    def variable_pip(self) -> pd.Series:
        """For each column of the table, the probability that any of its terms is included."""
        variables, owners = self.encoding.variables, self.encoding.owners
        share, sizes = np.zeros(len(variables)), np.bincount(owners, minlength=len(variables))
        share[owners] = np.diff(self.beta.indptr) / self.beta.shape[0]
        for j in np.flatnonzero(sizes > 1):
            share[j] = any_included(self.beta, np.flatnonzero(owners == j))
        names = pd.Index([variable.name for variable in variables], name="variable")
        return pd.Series(share, names, name="pip")[sizes > 0]

    @property
    def coefficients(self) -> Array:
        """The posterior mean of each term's coefficient."""
        return np.asarray(self.beta.sum(axis=0)) / self.beta.shape[0]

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
        draws = self.beta[:, free].tocsr()
        counts = Counter(draws.indices[a:b].tobytes() for a, b in pairwise(draws.indptr.tolist()))
        rows = []
        for key, count in counts.most_common(checks.count("top", top)):
            model = free[np.frombuffer(key, draws.indices.dtype)]
            rows.append((self._named(model), len(model), count / self.sigma.size))
        return pd.DataFrame(rows, columns=["terms", "size", "probability"])

    def credible_sets(self, level: float = 0.95, purity: float = 0.5) -> pd.DataFrame:
        """Small disjoint sets of terms, each holding an effect with probability `level` or more.

        The columns are `terms` (most probable first), `probability` and `purity`, the least
        absolute correlation between two of the terms. No set has less than the `purity` asked for.
        """
        level = checks.fraction("level", level)
        if not 0 <= checks.number("purity", purity) <= 1:
            raise ValueError(f"purity must be from 0 to 1; got {purity}")
        if self.correlations is None:
            raise ValueError(
                "credible sets need the terms' correlations, which a fit saved in format 1 lacks; "
                "fit the data again"
            )
        sets = find_sets(self.beta, self.correlations, level, purity)
        rows = [(self._named(terms), probability, least) for terms, probability, least in sets]
        return pd.DataFrame(rows, columns=["terms", "probability", "purity"])

    def _named(self, terms: Indices) -> tuple[str, ...]:
        return tuple(self.encoding.terms[j] for j in terms)

    def predict(
        self,
        data: Data | Matrix,
        level: float = 0.95,
        *,
        encoding: str | None = None,
        decimal: str | None = None,
        sheet: str | None = None,
        transpose: bool = False,
    ) -> pd.DataFrame:
        """The `mean` of a new response, and its interval from `lower` to `upper`, for each row.

        A table's columns are matched by name and a matrix's by position. A row with a missing
        predictor is filled if the fit's rows were; otherwise it gets NaN, so the result lines up
        with `data`. The interval includes the noise. The other arguments are those of `fit`.
        """
        level = checks.fraction("level", level)
        predictors, unknown, notes = read_new_rows(
            data, self.encoding, transpose, encoding=encoding, decimal=decimal, sheet=sheet
        )
        warn(notes)
        ends = predictive_interval(predictors, self.centres, self.mixture(), level)
        result = np.column_stack([self.mean_response(predictors), ends])
        result[unknown] = np.nan
        index = data.index if isinstance(data, pd.DataFrame) and not transpose else None
        return pd.DataFrame(result, index, columns=["mean", "lower", "upper"])

    def mean_response(self, predictors: Predictors) -> Array:
        """The posterior mean of the response at rows that are already encoded."""
        slopes = csr_array(self.coefficients[None])
        return self.baseline.mean() + predictors.times(slopes, self.centres, slice(None))[0]

    def mixture(self, count: int = COMPONENTS) -> Mixture:
        """At most `count` draws, evenly spaced along the chains."""
        picks = np.linspace(0, self.sigma.size - 1, min(self.sigma.size, count)).astype(int)
        beta = csr_array(self.beta[picks])
        return Mixture(beta, self.baseline.ravel()[picks], self.sigma.ravel()[picks])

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
