"""The R packages BBSSL and susieR as sampling methods."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from spikeslab import checks
from spikeslab.baselines import r_bridge
from spikeslab.baselines.lasso_prior import BBSSLOptions, LassoMethod, WBBOptions
from spikeslab.checks import Array
from spikeslab.model.problem import Problem
from spikeslab.samplers.base import Draws, Method, Plan

# Gibbs has no option to fix q, so its Beta prior pins it. Row 1 of its output is the start.
_GIBBS = """function(X, y, sigma, q, lambda0, lambda1, burn_in, steps) {
    fit <- BBSSL::Gibbs(y, X, a = 1e6 * q, b = 1e6 * (1 - q), lambda = c(lambda0, lambda1),
                        maxiter = steps + 1, burn.in = burn_in + 1,
                        initial.beta = numeric(ncol(X)), sigma = sigma)
    matrix(fit$beta, ncol = ncol(X))
}"""

# BB_SSL squares sigma and hands it to a solver that squares it again, hence the root.
_BOOTSTRAP = """function(X, y, sigma, q, lambda0, lambda1, ladder, method, alpha, draws) {
    path <- BBSSL::SSLASSO_2(X, y, initial.beta = numeric(ncol(X)), penalty = "separable",
                             lambda1 = lambda1, lambda0 = ladder, theta = q, sigma = sigma)
    BBSSL::BB_SSL(y, X, method = method, lambda = c(lambda0, lambda1), NSample = draws,
                  a = 1, b = 1, alpha = alpha, sigma = sqrt(sigma), penalty = "separable",
                  theta = q, initial.beta = path$beta[, length(ladder)])$beta
}"""

# The result is (effects, d, 3): where each effect lies, and its first two moments there.
_SUSIE = """function(X, y, sigma, slab_sd, effects) {
    fit <- susieR::susie(X, y, L = effects, scaled_prior_variance = slab_sd^2 / var(y),
                         residual_variance = sigma^2, estimate_residual_variance = FALSE,
                         estimate_prior_variance = FALSE, standardize = FALSE, intercept = FALSE,
                         coverage = NULL, max_iter = 1000)
    if (!fit$converged) stop("susie did not converge in 1000 iterations")
    array(c(fit$alpha, fit$mu, fit$mu2), c(dim(fit$alpha), 3))
}"""


@dataclass(frozen=True, kw_only=True)
class _RMethod(Method):
    """A method that runs in R, one chain after another, each within `timeout` seconds."""

    timeout: float = 3600.0

    packages: ClassVar[tuple[str, ...]]

    @classmethod
    def unavailable(cls) -> str | None:
        reason = r_bridge.missing(*cls.packages)
        return reason and f"{cls.name} cannot run, because {reason}"

    @abstractmethod
    def _chain(self, problem: Problem, plan: Plan, rng: np.random.Generator) -> r_bridge.Result:
        """One chain's draws, of shape (draws, d)."""

    def _call(
        self, source: str, problem: Problem, rng: np.random.Generator, **arguments: Any
    ) -> r_bridge.Result:
        data = {"X": problem.X, "y": problem.y, "sigma": problem.sigma}
        seed = int(rng.integers(2**31 - 1))
        return r_bridge.call(source, data | arguments, seed=seed, timeout=self.timeout)

    def run(self, problem: Problem, plan: Plan) -> Draws:
        if problem.n < 2 or problem.d < 2:
            raise ValueError(f"{self.name} needs X to have at least 2 rows and 2 columns")
        theta, seconds = plan.allocate(problem.d), np.empty(plan.chains)
        for chain in range(plan.chains):
            theta[chain], seconds[chain] = self._chain(problem, plan, plan.generator(chain))
            if not np.isfinite(theta[chain]).all():
                raise r_bridge.RError("R returned draws that are NA or infinite")
        return Draws(theta, stats={"r_seconds": seconds})


@dataclass(frozen=True, kw_only=True)
class _BBSSLMethod(_RMethod, LassoMethod):
    """A function of the BBSSL package. The package centres X and y."""

    # BBSSL loads without the packages that it calls, and would fail only once it ran.
    packages = ("BBSSL", "svMisc", "mvnfast", "rmutil", "greybox", "statmod", "Matrix")

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.positive("timeout", self.timeout)

    def _bootstrap(
        self, problem: Problem, plan: Plan, rng: np.random.Generator, method: int, alpha: float
    ) -> r_bridge.Result:
        prior = self.relax(problem.prior)
        options = {"ladder": prior.ladder(), "method": method, "alpha": alpha, "draws": plan.draws}
        return self._call(_BOOTSTRAP, problem, rng, **prior._asdict(), **options)


@dataclass(frozen=True, kw_only=True)
class RSSVS(_BBSSLMethod):
    """SSVS by `BBSSL::Gibbs`, started at zero."""

    name: ClassVar[str] = "r_ssvs"
    label: ClassVar[str] = "SSVS in R"
    colour: ClassVar[str] = "#80CFB9"
    step_seconds: ClassVar[float] = 1.7e-3

    def _chain(self, problem: Problem, plan: Plan, rng: np.random.Generator) -> r_bridge.Result:
        prior = self.relax(problem.prior)._asdict()
        result = self._call(_GIBBS, problem, rng, **prior, burn_in=plan.burn_in, steps=plan.steps)
        return result._replace(value=result.value[plan.thin - 1 :: plan.thin])


@dataclass(frozen=True, kw_only=True)
class RWBB(_BBSSLMethod, WBBOptions):
    """WBB by `BBSSL::BB_SSL`. It ignores `burn_in` and `thin`."""

    name: ClassVar[str] = "r_wbb"
    label: ClassVar[str] = "WBB in R"
    colour: ClassVar[str] = "#E6BCD3"
    step_seconds: ClassVar[float] = 7e-4

    def _chain(self, problem: Problem, plan: Plan, rng: np.random.Generator) -> r_bridge.Result:
        method = {"fixed": 1, "random": 2}[self.prior_weight]
        return self._bootstrap(problem, plan, rng, method, alpha=1.0)


@dataclass(frozen=True, kw_only=True)
class RBBSSL(_BBSSLMethod, BBSSLOptions):
    """BB-SSL by `BBSSL::BB_SSL`. It ignores `burn_in` and `thin`."""

    name: ClassVar[str] = "r_bbssl"
    label: ClassVar[str] = "BB-SSL in R"
    colour: ClassVar[str] = "#9991C4"
    step_seconds: ClassVar[float] = 7e-4

    def _chain(self, problem: Problem, plan: Plan, rng: np.random.Generator) -> r_bridge.Result:
        return self._bootstrap(problem, plan, rng, method=3, alpha=self.alpha)


@dataclass(frozen=True, kw_only=True)
class RSusie(_RMethod):
    """Draws from the variational posterior of `susieR::susie`. It ignores `burn_in` and `thin`.

    θ is a sum of `effects` single effects, each Gaussian with the slab's variance.
    `effects=None` takes q·d, the expected number of nonzero coefficients.
    """

    effects: int | None = None

    name: ClassVar[str] = "r_susie"
    label: ClassVar[str] = "SuSiE in R"
    colour: ClassVar[str] = "#999933"
    step_seconds: ClassVar[float] = 2e-6
    packages = ("susieR",)

    def __post_init__(self) -> None:
        checks.positive("timeout", self.timeout)
        if self.effects is not None:
            checks.count("effects", self.effects)

    def _chain(self, problem: Problem, plan: Plan, rng: np.random.Generator) -> r_bridge.Result:
        if np.ptp(problem.y) == 0:
            raise ValueError("r_susie needs a y that is not constant")
        effects = self.effects or max(1, round(problem.prior.fixed_q * problem.d))
        result = self._call(_SUSIE, problem, rng, slab_sd=problem.prior.slab.sd, effects=effects)
        return result._replace(value=_draw_effects(result.value, plan.draws, rng))


def _draw_effects(fit: Array, draws: int, rng: np.random.Generator) -> Array:
    """Draw sums of independent single effects, from the output of `_SUSIE`."""
    d = fit.shape[1]
    theta = np.zeros((draws, d))
    for probability, mean, square in fit.transpose(0, 2, 1):
        j = rng.choice(d, size=draws, p=probability)
        sd = np.sqrt(np.maximum(square - mean**2, 0))
        theta[np.arange(draws), j] += rng.normal(mean[j], sd[j])
    return theta
