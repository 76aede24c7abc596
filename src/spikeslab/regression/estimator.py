"""`fit` as a scikit-learn estimator."""

from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.model.hyperpriors import Beta
from spikeslab.regression.fitting import fit
from spikeslab.regression.priors import ScalePrior
from spikeslab.regression.screening import LEAST_ROWS
from spikeslab.tables.cells import tidy

try:
    from joblib import effective_n_jobs
    from sklearn.base import BaseEstimator, RegressorMixin
    from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data
except ImportError as error:
    raise ImportError(
        "SpikeSlabRegressor needs scikit-learn 1.6 or later: pip install 'scikit-learn>=1.6'"
    ) from error


class SpikeSlabRegressor(RegressorMixin, BaseEstimator):
    """Linear regression with a spike-and-slab prior, averaged over models.

    X must be numeric and complete. `always` lists columns, by position or name, that are
    in every model. `random_state` is scikit-learn's name for the seed, and `n_jobs` for the
    threads. The other parameters are those of `spikeslab.fit`.

    Attributes:
        coef_: The posterior mean of each coefficient.
        intercept_: The posterior mean of the intercept.
        pip_: Each column's probability of inclusion; 0 for one that a warning left out.
        sigma_: The posterior mean of the noise sd.
        fit_: The `Fit`, whose terms are called x0, x1, … unless X had column names.
    """

    def __init__(
        self,
        *,
        always: Any = (),
        slab: str = "gaussian",
        sigma: ScalePrior | None = None,
        q: float | Beta | None = None,
        slab_sd: ScalePrior | None = None,
        draws: int = 5_000,
        burn_in: int = 2_000,
        thin: int = 1,
        chains: int = 4,
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.always = always
        self.slab = slab
        self.sigma = sigma
        self.q = q
        self.slab_sd = slab_sd
        self.draws = draws
        self.burn_in = burn_in
        self.thin = thin
        self.chains = chains
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Sample the posterior."""
        X, y = validate_data(
            self, X, y, dtype=np.float64, y_numeric=True, ensure_min_samples=LEAST_ROWS
        )
        names, response = self._names(), "y"
        while response in names:
            response += "_"
        seed = self.random_state
        if not isinstance(seed, Integral):
            seed = check_random_state(seed).randint(2**31 - 1)
        self.fit_ = fit(
            pd.DataFrame(np.column_stack([X, y]), columns=[*names, response]),
            response,
            always=[self._name(column) for column in np.atleast_1d(np.array(self.always, object))],
            slab=self.slab,
            sigma=self.sigma,
            q=self.q,
            slab_sd=self.slab_sd,
            draws=self.draws,
            burn_in=self.burn_in,
            thin=self.thin,
            chains=self.chains,
            seed=int(seed),
            threads=effective_n_jobs(self.n_jobs),
            progress=False,
        )
        means = pd.Series(self.fit_.beta.mean(axis=0), self.fit_.terms)
        self.coef_ = means.reindex(names, fill_value=0.0).to_numpy(copy=True)
        self.pip_ = self.fit_.pip.reindex(names, fill_value=0.0).to_numpy(copy=True)
        self.intercept_ = float(self.fit_.intercept.mean())
        self.sigma_ = float(self.fit_.sigma.mean())
        return self

    def predict(self, X: Any) -> Array:
        """The posterior mean of the response at each row."""
        return self._checked(X) @ self.coef_ + self.intercept_

    def predict_interval(self, X: Any, level: float = 0.95) -> Array:
        """The central interval of a new response at each row, of shape (rows, 2)."""
        frame = pd.DataFrame(self._checked(X), columns=self._names())
        return self.fit_.predict(frame, level)[["lower", "upper"]].to_numpy()

    def _checked(self, X: Any) -> Array:
        check_is_fitted(self, "fit_")
        return validate_data(self, X, dtype=np.float64, reset=False)

    def _names(self) -> list[str]:
        if hasattr(self, "feature_names_in_"):
            return [tidy(name) for name in self.feature_names_in_]
        return [f"x{j}" for j in range(self.n_features_in_)]

    def _name(self, column: Any) -> str:
        if isinstance(column, str):
            return column
        if checks.count("a position in always", column, 0) >= self.n_features_in_:
            raise ValueError(f"always: X has no column {column}")
        return self._names()[column]
