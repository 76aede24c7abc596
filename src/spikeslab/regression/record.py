"""`Record`: what a fit holds, in the user's units, and the tables that follow from it."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csc_array, hstack

from spikeslab import checks
from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.data.encoding import INTERCEPT, Encoding
from spikeslab.regression.data.predictors import Predictors
from spikeslab.regression.data.roles import Weighting
from spikeslab.regression.estimates.credible import find_sets
from spikeslab.regression.estimates.effects import DrawnEffects, contrasts_of
from spikeslab.regression.estimates.goodness import Discounted, Goodness
from spikeslab.regression.estimates.groups import Correlations, Group, any_included
from spikeslab.regression.estimates.mixture import COMPONENTS, Mixture, mixture_of
from spikeslab.regression.families.registry import DEFAULT, FAMILIES
from spikeslab.regression.priors import Priors
from spikeslab.regression.reduced import Disagreement
from spikeslab.tables.messages import named

# A dense array of draws, for ArviZ, has at most this many numbers unless the user asks for more.
_DENSE_CELLS = 5_000_000
_IN_UNITS = ["mean", "sd", "lower", "upper", "mean_if_included"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Record:
    """The checks and the outputs read this. Users get its subclass, `Fit`.

    Attributes:
        source: "rows", or "summary" for a fit of summary statistics. That is in standard units,
            and has no intercept and no `predict`.
        levels: What a response of 0 and of 1 stand for, if it was coded from two levels.
        weighting: The `column` that held the weights and their `mean`, if there were any.
        per_row: Any "frequency", "trials" or "exposure" of the rows, each with its column or None.
        effects: The draws behind `random_effects`, if there are any.
        disagreement: For summary statistics, the kind of `statistic`, the `error_sd` of each z,
            the `inflation` of the noise's variance, and the terms that look `flipped`.
        beta: The coefficients, sparse: a row per draw, chain after chain, and a column per term.
        baseline: Draws of the linear predictor where each term is at its mean, `centres`.
        family_draws: Draws of the family's own parameters, by name. Like `baseline`, `q` and
            `slab_sd`, each is (chains, draws).
        discounted: The rows that Student's noise gave under a tenth of the usual weight.
        units: What a standardised coefficient of 1 is for each term.
        groups: Terms that are collinear or strongly correlated, and so share one effect.
        feasible: Whether the paper's condition holds at the posterior medians; None for a model
            that the paper does not cover.
        sampling: The arguments that size the run, the seed, the `sampler` that ran, and the
            factor `effort` by which it raised `thin`.
        notes: What the `DataWarning`s said.
        remarks: What was done to the data, or found in it, that needs no remedy.
        concerns: Signs that the chains have not mixed.
        correlations: Those of the most probable terms, from which credible sets are found.
        goodness: R² and the rows that the page plots. Like `correlations`, it is None for a fit
            that was saved in format 1.
    """

    response: str
    rows: int
    source: str = "rows"
    family: str = DEFAULT
    levels: tuple[str, ...] | None = None
    weighting: Weighting | None = None
    per_row: dict[str, str | None] = field(default_factory=dict)
    effects: DrawnEffects | None = None
    disagreement: Disagreement | None = None
    encoding: Encoding
    centres: Array
    units: Array
    beta: csc_array
    baseline: Array
    family_draws: dict[str, Array]
    q: Array
    slab_sd: Array
    priors: Priors
    sampling: dict[str, Any]
    groups: tuple[Group, ...]
    feasible: bool | None
    feasibility_margin: float | None
    notes: tuple[str, ...]
    remarks: tuple[str, ...] = ()
    concerns: tuple[str, ...]
    correlations: Correlations | None = None
    goodness: Goodness | None = None
    discounted: tuple[Discounted, ...] = ()

    def __repr__(self) -> str:
        level = f" = {self.levels[1]!r}" if self.levels else ""
        source = "summary statistics of " if self.source == "summary" else ""
        family = "" if self.family == DEFAULT else f", {self.family}"
        return (
            f"<Fit of {self.response!r}{level} on {len(self.terms):,} terms, "
            f"from {source}{self.rows:,} rows{family}>"
        )

    @property
    def sigma(self) -> Array | None:
        """Draws of the noise's scale at weight 1; None for a family that has none."""
        return self.family_draws.get("sigma")

    @property
    def df(self) -> Array | None:
        """Draws of Student's degrees of freedom; None for the other families."""
        return self.family_draws.get("df")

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
        """For each column, curve or product, the probability that any of its terms is included."""
        variables, owners = self.encoding.wholes
        share, sizes = np.zeros(len(variables)), np.bincount(owners, minlength=len(variables))
        share[owners] = np.diff(self.beta.indptr) / self.beta.shape[0]
        for j in np.flatnonzero(sizes > 1):
            share[j] = any_included(self.beta, np.flatnonzero(owners == j))
        return pd.Series(share, pd.Index(variables, name="variable"), name="pip")[sizes > 0]

    @property
    def formula(self) -> str | None:
        return self.encoding.derivation.text if self.encoding.derivation else None

    def _bayes_factors(self) -> pd.Series:
        """The prior probability is the posterior mean of that given q."""
        odds = np.array([self.priors.odds.get(term, 1.0) for term in self.encoding.terms])
        distinct, which = np.unique(odds, return_inverse=True)
        q = np.quantile(self.q, np.arange(0.001, 1, 0.002)) if len(distinct) > 50 else self.q
        prior = np.array([np.mean(x * q / (1 - q + x * q)) for x in distinct])[which]
        return (self.pip / (1 - self.pip) * (1 - prior) / prior).mask(self.encoding.always)

    @property
    def coefficients(self) -> Array:
        """The posterior mean of each term's coefficient."""
        return np.asarray(self.beta.sum(axis=0)) / self.beta.shape[0]

    @property
    def intercept(self) -> Array:
        """Draws of the linear predictor where every term is zero."""
        self._needs_rows("an intercept")
        return self.baseline - (self.beta @ self.centres).reshape(self.baseline.shape)

    @property
    def model_size(self) -> Indices:
        """Draws of the number of selected terms. Always-included terms do not count."""
        nonzero = np.bincount(self.beta.indices, minlength=self.beta.shape[0])
        return nonzero.reshape(self.q.shape) - self.encoding.always.sum()

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """A row per term and one for any intercept, with central `level` intervals."""
        if self.source == "summary":
            table = self._summarise(self.beta.copy(), self.terms, self.units, level)
        else:
            draws = hstack([self.beta, csc_array(self.intercept.reshape(-1, 1))], "csc")
            units = np.append(self.units, np.abs(self.intercept).max())
            table = self._summarise(draws, [*self.terms, INTERCEPT], units, level)
        return table.assign(bayes_factor=self._bayes_factors())

    def random_effects(self, level: float = 0.95) -> pd.DataFrame:
        """The `mean`, `sd`, `lower` and `upper` of each random intercept, by `group` and `level`.

        Each term's small effect is in the group "(background)".
        """
        if self.effects is None:
            raise ValueError("this fit has no random effects; they need random or background")
        return self.effects.table(self.encoding, checks.fraction("level", level))

    def contrasts(self, column: str, level: float = 0.95) -> pd.DataFrame:
        """The `mean`, `sd`, `lower` and `upper` of each later level of a factor, less its first.

        They are in the coefficients' units, and average over all models.
        """
        level = checks.fraction("level", level)
        return contrasts_of(self.beta, self.encoding, self.effects, str(column), level)

    def odds_ratios(self, level: float = 0.95) -> pd.DataFrame:
        """Each term's `pip` and `odds_ratio`, its `lower` and `upper` ends, and it `if_included`.

        They are the exponentials of `summary`'s columns, per unit of the term.
        """
        if not FAMILIES[self.family].in_log_odds:
            raise ValueError(f"odds ratios need the binomial family; this fit's is {self.family}")
        return as_odds_ratios(self.summary(level)[:-1])

    def parameters(self, level: float = 0.95) -> pd.DataFrame:
        """The same summary for q, the slab's sd, the model size, and the family's parameters.

        Random effects add "sd[factor]" and "background_sd".
        """
        sds = self.effects.named_sds(self.encoding) if self.effects else {}
        traces = self._parameters() | sds
        draws = csc_array(np.column_stack([trace.ravel() for trace in traces.values()]))
        units = np.array([x.max() if name in ("sigma", *sds) else 1 for name, x in traces.items()])
        table = self._summarise(draws, list(traces), units, level)
        return table.drop(columns=["pip", "mean_if_included"]).rename_axis("parameter")

    def _parameters(self) -> dict[str, Array]:
        return self.family_draws | {n: getattr(self, n) for n in ("q", "slab_sd", "model_size")}

    def _needs_rows(self, what: str) -> None:
        if self.source == "summary":
            raise ValueError(
                f"{what} needs the columns' means and sds, which a fit of summary statistics lacks"
            )

    def _summarise(
        self, draws: csc_array, names: list[str], units: Array, level: float
    ) -> pd.DataFrame:
        """Summaries are taken near unit scale, where no square overflows or vanishes."""
        from spikeslab.samplers.draw_table import DrawTable

        units = np.ldexp(1.0, np.frexp(units)[1])  # powers of two, so that dividing is exact
        draws.data = draws.data / np.repeat(units, np.diff(draws.indptr))
        table = DrawTable(draws, len(self.q)).summary(names, level)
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
            rows.append((self._named(model), len(model), count / self.q.size))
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

    def linear_predictor(self, predictors: Predictors) -> Array:
        """Its posterior mean, at rows that are already encoded."""
        return self.mixture(1).linear(predictors)

    def mixture(self, count: int = COMPONENTS) -> Mixture:
        """At most `count` draws, evenly spaced along the chains."""
        draws = self.beta, self.baseline.ravel(), self.family_draws, self.centres
        return mixture_of(*draws, self.encoding, self.effects, count)

    def dense_draws(self, terms: list[str] | None = None) -> tuple[list[str], dict[str, Array]]:
        """Some terms, and every quantity's draws as arrays whose first axes are (chain, draw).

        By default these are all the terms or, for a wide fit, the most probable that fit in 40 MB.
        """
        pip = self.pip
        if terms is None:
            most = max(1, _DENSE_CELLS // self.q.size)
            columns = np.sort(np.argsort(-pip.to_numpy(), kind="stable")[:most])
        else:
            terms = [terms] if isinstance(terms, str) else list(terms)
            columns = pip.index.get_indexer(terms)
            if unknown := [term for term, j in zip(terms, columns, strict=True) if j < 0]:
                raise ValueError(f"terms: the fit has no term {named(unknown)}")
        checks.fits_in_memory("these draws", 8 * self.q.size * len(columns), "name fewer terms")
        beta = self.beta[:, columns].toarray().reshape(*self.q.shape, len(columns))
        names = () if self.source == "summary" else ("intercept", "baseline")
        others = {name: getattr(self, name) for name in names} | self._parameters()
        others |= {"batch_sd": self.effects.sds} if self.effects else {}
        return list(pip.index[columns]), {"beta": beta} | others


def as_odds_ratios(summary: pd.DataFrame) -> pd.DataFrame:
    """Rows of a summary of log odds, as `Fit.odds_ratios` gives them."""
    names = {"mean": "odds_ratio", "mean_if_included": "if_included"}
    with np.errstate(over="ignore"):
        ratios = summary[["mean", "lower", "upper", "mean_if_included"]].apply(np.exp)
    return pd.concat([summary["pip"], ratios.rename(columns=names)], axis=1)
