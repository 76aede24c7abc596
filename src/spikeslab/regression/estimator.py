"""`fit` as scikit-learn estimators."""

from dataclasses import replace
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from scipy.special import expit

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.model.hyperpriors import Beta, Gamma, ScalePrior
from spikeslab.regression.api import fit_rows
from spikeslab.regression.data.matrices import Matrix, as_matrix
from spikeslab.regression.data.odds import OddsSource
from spikeslab.regression.data.predictors import Predictors
from spikeslab.regression.data.roles import PerRow
from spikeslab.regression.data.screening import LEAST_ROWS, is_constant
from spikeslab.regression.families.additive import AdditiveFamily
from spikeslab.regression.families.binomial import BinomialFamily, log_odds
from spikeslab.regression.families.registry import FAMILIES, family_named
from spikeslab.regression.options import Options, PriorOptions, SamplingOptions
from spikeslab.regression.result import Fit
from spikeslab.tables.cells import tidy
from spikeslab.tables.messages import warn, warn_if_reordered

try:
    from joblib import effective_n_jobs
    from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
    from sklearn.utils.multiclass import check_classification_targets, type_of_target
    from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data
except ImportError as error:
    raise ImportError(
        "spikeslab's estimators need scikit-learn 1.6 or later: pip install 'scikit-learn>=1.6'"
    ) from error


class _Estimator(BaseEstimator):
    """What the two share. Each declares its own parameters, as scikit-learn requires."""

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def predict_interval(self, X: Any, level: float = 0.95) -> Array:
        """The central interval at each row, of shape (rows, 2).

        It is that of a new response or, for the classifier, of the probability of `classes_[1]`.
        """
        X = self._checked(X)
        if self.fit_ is None:
            return np.full((X.shape[0], 2), self.intercept_)
        return self.fit_.predict(X, level)[["lower", "upper"]].to_numpy()

    def _fitted(self, X: Any, y: Array, family: str, counts: Array | None) -> Fit:
        """As `spikeslab.fit` fits a matrix, with scikit-learn's names for three of its options."""
        seed = self.random_state
        if not isinstance(seed, Integral):
            seed = check_random_state(seed).randint(2**31 - 1)
        own = {"seed": int(seed), "threads": effective_n_jobs(self.n_jobs)}
        own |= {"family": family, "sample_weight": PerRow("sample_weight", counts)}
        options = Options.among(self.get_params() | own | {"progress": False})
        names = None
        if hasattr(self, "feature_names_in_"):
            names = [tidy(name) for name in self.feature_names_in_]
        return fit_rows(X, y, options, names, depth=3)

    def _by_feature(self, fit: Fit) -> Array:
        """The coefficients and the inclusion probabilities, 0 for a feature that was left out."""
        columns = np.delete(np.arange(self.n_features_in_), list(fit.encoding.unused or ()))
        found = np.zeros((2, self.n_features_in_))
        found[:, columns[fit.encoding.owners]] = fit.coefficients, fit.pip
        return found

    def _checked(self, X: Any) -> Matrix:
        check_is_fitted(self, "fit_")
        return as_matrix(validate_data(self, X, accept_sparse="csc", reset=False))


class SpikeSlabRegressor(RegressorMixin, _Estimator):
    """Linear regression with a spike-and-slab prior, averaged over models.

    X must be numeric and complete, and can be sparse. Every column that varies is used, whatever
    its name. `always` lists columns, by position or name, that are in every model, and
    `prior_odds` names them in the same way. `family` is "gaussian" or "student".
    `random_state` is scikit-learn's name for the seed, and `n_jobs` for the
    threads. The other parameters are those of `spikeslab.fit`.

    Attributes:
        coef_: The posterior mean of each coefficient.
        intercept_: The posterior mean of the intercept.
        pip_: Each column's probability of inclusion; 0 for one that a warning left out.
        sigma_: The posterior mean of the noise's sd or, for Student's noise, its scale.
        fit_: The `Fit`, whose terms are called x0, x1, … unless X had column names. It is None
            if y was constant.
    """

    def __init__(
        self,
        *,
        always: Any = (),
        family: str = "gaussian",
        slab: str = PriorOptions.slab,
        sigma: ScalePrior | None = None,
        q: float | Beta | None = None,
        slab_sd: ScalePrior | None = None,
        df: float | Gamma | None = None,
        prior_odds: OddsSource | None = None,
        draws: int = SamplingOptions.draws,
        burn_in: int = SamplingOptions.burn_in,
        thin: int = SamplingOptions.thin,
        chains: int = SamplingOptions.chains,
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.always = always
        self.family = family
        self.slab = slab
        self.sigma = sigma
        self.q = q
        self.slab_sd = slab_sd
        self.df = df
        self.prior_odds = prior_odds
        self.draws = draws
        self.burn_in = burn_in
        self.thin = thin
        self.chains = chains
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Sample the posterior. A row counts as `sample_weight` rows."""
        family = _additive(self.family)
        warn_if_reordered(X, y)
        warn_if_reordered(X, sample_weight, "sample_weight")
        X, y = validate_data(
            self, X, y, accept_sparse="csc", y_numeric=True, ensure_min_samples=LEAST_ROWS
        )
        y = np.asarray(y, dtype=np.float64)
        counts, seen = _counts(sample_weight, y)
        if is_constant(seen):  # as it can be in one fold of a search
            warn(["y is constant, so the estimator predicts that value and selects nothing"])
            self.coef_, self.pip_ = np.zeros((2, self.n_features_in_))
            self.fit_, self.intercept_, self.sigma_ = None, float(seen[0]), 0.0
            return self
        self.fit_ = fit = self._fitted(X, y, family.name, counts)
        assert fit.sigma is not None
        self.coef_, self.pip_ = self._by_feature(fit)
        self.intercept_, self.sigma_ = float(fit.intercept.mean()), float(fit.sigma.mean())
        return self

    def predict(self, X: Any, return_std: bool = False) -> Array | tuple[Array, Array]:
        """The mean of a new response at each row and, if asked for, its sd, noise included."""
        X, fit = self._checked(X), self.fit_
        if fit is None:
            mean = np.full(X.shape[0], self.intercept_)
            return (mean, np.zeros_like(mean)) if return_std else mean
        mean = fit.linear_predictor(rows := _encoded(fit, X))
        if return_std:
            return mean, _additive(fit.family).predictive_sd(rows, fit.mixture())
        return mean


class SpikeSlabClassifier(ClassifierMixin, _Estimator):
    """Logistic regression for two classes with a spike-and-slab prior, averaged over models.

    The data and the parameters are as for `SpikeSlabRegressor`.

    Attributes:
        classes_: The two labels, sorted. The second counts as 1.
        coef_: The posterior mean of each coefficient in log odds, of shape (1, features).
        intercept_: The same for the intercept, of shape (1,).
        pip_: Each column's probability of inclusion; 0 for one that a warning left out.
        fit_: The `Fit`.
    """

    def __init__(
        self,
        *,
        always: Any = (),
        slab: str = PriorOptions.slab,
        q: float | Beta | None = None,
        slab_sd: ScalePrior | None = None,
        prior_odds: OddsSource | None = None,
        draws: int = SamplingOptions.draws,
        burn_in: int = SamplingOptions.burn_in,
        thin: int = SamplingOptions.thin,
        chains: int = SamplingOptions.chains,
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.always = always
        self.slab = slab
        self.q = q
        self.slab_sd = slab_sd
        self.prior_odds = prior_odds
        self.draws = draws
        self.burn_in = burn_in
        self.thin = thin
        self.chains = chains
        self.n_jobs = n_jobs
        self.random_state = random_state

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Sample the posterior. A row counts as `sample_weight` rows, a whole number."""
        warn_if_reordered(X, y)
        warn_if_reordered(X, sample_weight, "sample_weight")
        X, y = validate_data(self, X, y, accept_sparse="csc", ensure_min_samples=LEAST_ROWS)
        check_classification_targets(y)
        if (kind := type_of_target(y, input_name="y")) != "binary":
            raise ValueError(
                f"Only binary classification is supported. The type of the target is {kind}; "
                "wrap the estimator in OneVsRestClassifier"
            )
        counts, seen = _counts(sample_weight, y)
        if len(classes := np.unique(seen)) < 2:
            raise ValueError(f"y has one class, {classes[0]}, so there is nothing to explain")
        fit = self._fitted(X, (y == classes[1]).astype(float), BinomialFamily.name, counts)
        fit = replace(fit, levels=tuple(map(str, classes)))
        self.fit_, self.classes_, (slopes, self.pip_) = fit, classes, self._by_feature(fit)
        self.coef_, self.intercept_ = slopes[None], np.array([fit.intercept.mean()])
        return self

    def decision_function(self, X: Any) -> Array:
        """The log odds of `classes_[1]`. They average probabilities, so are not linear in X."""
        X, fit = self._checked(X), self.fit_
        return log_odds(_encoded(fit, X), fit.mixture())

    def predict_proba(self, X: Any) -> Array:
        """The posterior probability of each class, of shape (rows, 2)."""
        return expit(self.decision_function(X)[:, None] * [-1, 1])

    def predict(self, X: Any) -> np.ndarray:
        """The more probable class."""
        second = self.decision_function(X) > 0
        return self.classes_[second.astype(int)]


def _additive(name: str) -> AdditiveFamily:
    suited = {key: family for key, family in FAMILIES.items() if isinstance(family, AdditiveFamily)}
    if family_named(name).name not in suited:
        raise ValueError(
            f"family cannot be {name} in a regressor; use SpikeSlabClassifier for two classes, or "
            "spikeslab.fit"
        )
    return suited[checks.choice("family", name, suited)]


def _counts(sample_weight: Any, y: np.ndarray) -> tuple[Array | None, np.ndarray]:
    """`sample_weight`, checked, and the responses that it keeps."""
    if sample_weight is None:
        return None, y
    if isinstance(sample_weight, Real) or getattr(sample_weight, "ndim", None) == 0:
        sample_weight = np.full(len(y), sample_weight)
    counts = checks.array("sample_weight", sample_weight, 1)
    if len(counts) != len(y):
        raise ValueError(f"sample_weight has {len(counts):,} values and y has {len(y):,}")
    if counts.min() < 0:
        raise ValueError(f"sample_weight[{counts.argmin()}] is negative")
    if not counts.any():
        raise ValueError("every sample_weight is zero")
    return counts, y[counts > 0]


def _encoded(fit: Fit, X: Matrix) -> Predictors:
    return fit.encoding.predictors(X, fit.encoding.locate(X))
