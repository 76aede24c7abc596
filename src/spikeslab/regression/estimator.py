"""`fit` as a scikit-learn estimator."""

from numbers import Integral
from typing import Any, Self

import numpy as np

from spikeslab.checks import Array
from spikeslab.model.hyperpriors import Beta
from spikeslab.regression.fitting import as_list, fit_dataset
from spikeslab.regression.matrices import Matrix, as_matrix
from spikeslab.regression.prediction import predictive_sd
from spikeslab.regression.priors import ScalePrior
from spikeslab.regression.screening import LEAST_ROWS, Choices, is_constant, screen_matrix
from spikeslab.sampling import make_plan
from spikeslab.tables.cells import tidy
from spikeslab.tables.labels import warn_if_reordered
from spikeslab.tables.messages import warn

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

    X must be numeric and complete, and can be sparse. Every column that varies is used, whatever
    its name. `always` lists columns, by position or name, that are in every model.
    `random_state` is scikit-learn's name for the seed, and `n_jobs` for the
    threads. The other parameters are those of `spikeslab.fit`.

    Attributes:
        coef_: The posterior mean of each coefficient.
        intercept_: The posterior mean of the intercept.
        pip_: Each column's probability of inclusion; 0 for one that a warning left out.
        sigma_: The posterior mean of the noise sd.
        fit_: The `Fit`, whose terms are called x0, x1, … unless X had column names. It is None
            if y was constant.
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

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def fit(self, X: Any, y: Any) -> Self:
        """Sample the posterior."""
        warn_if_reordered(X, y)
        X, y = validate_data(
            self, X, y, accept_sparse="csc", y_numeric=True, ensure_min_samples=LEAST_ROWS
        )
        y, names, seed = np.asarray(y, dtype=np.float64), self._names(), self.random_state
        self.coef_, self.pip_ = np.zeros((2, len(names)))
        if is_constant(y):  # as it can be in one fold of a search
            warn(["y is constant, so the estimator predicts that value and selects nothing"])
            self.fit_, self.intercept_, self.sigma_ = None, float(y[0]), 0.0
            return self
        if not isinstance(seed, Integral):
            seed = check_random_state(seed).randint(2**31 - 1)
        plan = make_plan(
            draws=self.draws,
            burn_in=self.burn_in,
            thin=self.thin,
            chains=self.chains,
            seed=int(seed),
            threads=effective_n_jobs(self.n_jobs),
            progress=False,
        )
        dataset = screen_matrix(as_matrix(X), y, Choices(always=as_list(self.always)), names)
        self.fit_ = fit = fit_dataset(dataset, plan, self.slab, self.sigma, self.q, self.slab_sd)
        used = dataset.columns[fit.encoding.owners]
        self.coef_[used], self.pip_[used] = fit.coefficients, fit.pip
        self.intercept_, self.sigma_ = float(fit.intercept.mean()), float(fit.sigma.mean())
        return self

    def predict(self, X: Any, return_std: bool = False) -> Array | tuple[Array, Array]:
        """The mean of a new response at each row and, if asked for, its sd, noise included."""
        X, fit = self._checked(X), self.fit_
        if fit is None:
            mean = np.full(X.shape[0], self.intercept_)
            return (mean, np.zeros_like(mean)) if return_std else mean
        predictors = fit.encoding.predictors(X, fit.encoding.locate(X))
        mean = fit.mean_response(predictors)
        return (mean, predictive_sd(predictors, fit.centres, fit.mixture())) if return_std else mean

    def predict_interval(self, X: Any, level: float = 0.95) -> Array:
        """The central interval of a new response at each row, of shape (rows, 2)."""
        X = self._checked(X)
        if self.fit_ is None:
            return np.full((X.shape[0], 2), self.intercept_)
        return self.fit_.predict(X, level)[["lower", "upper"]].to_numpy()

    def _checked(self, X: Any) -> Matrix:
        check_is_fitted(self, "fit_")
        return as_matrix(validate_data(self, X, accept_sparse="csc", reset=False))

    def _names(self) -> list[str]:
        if hasattr(self, "feature_names_in_"):
            return [tidy(name) for name in self.feature_names_in_]
        return [f"x{j}" for j in range(self.n_features_in_)]
